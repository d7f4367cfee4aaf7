"""Restoring a volume: its noise, its equation, its penalties, the baseline, and blocks."""
