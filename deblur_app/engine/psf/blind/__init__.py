"""Finding the blur from the blurred image alone."""
