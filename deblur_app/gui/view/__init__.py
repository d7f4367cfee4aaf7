"""Showing images: reduced on a worker, and painted with one linked zoom."""
