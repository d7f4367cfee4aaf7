"""Trains the networks in `resources/networks`. `python -m training --help` has the command."""
