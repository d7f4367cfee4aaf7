"""Turning arrays into what a screen shows: regions, layers, contrast and difference maps."""
