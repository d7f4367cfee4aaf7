"""Runs and blurs put into words and tables."""
