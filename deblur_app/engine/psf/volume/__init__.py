"""PSFs with three axes: from the optics, from a measured stack, and from beads."""
