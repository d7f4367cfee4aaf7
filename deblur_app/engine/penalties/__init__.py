"""Convex penalties Θ. `registry` lists those offered for images."""
