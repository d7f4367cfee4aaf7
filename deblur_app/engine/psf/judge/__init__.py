"""Predicting, without the sharp original, how much a restoration has gained over its input."""
