"""Restoring many pictures by one recipe: the files of a batch, and the pages of a stack."""
