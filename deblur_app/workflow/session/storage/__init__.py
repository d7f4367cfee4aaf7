"""Saving and loading sessions."""
