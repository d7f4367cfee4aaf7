"""The recipe, and reading its parts from flags, files and arrays."""
