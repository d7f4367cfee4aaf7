"""Proposing blurs from the blurred picture alone."""
