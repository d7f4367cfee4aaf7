"""Measurements on a picture: its noise, defects, background and channels."""
