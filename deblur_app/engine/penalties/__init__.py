"""Convex penalties Θ. `photo.regularisers` lists those offered for images."""
