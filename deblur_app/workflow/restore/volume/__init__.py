"""Restoring z-stacks in 3-D: one volume, and all the volumes of a file."""
