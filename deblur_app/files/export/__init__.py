"""Writing pictures: which format can hold what, and how values become samples."""
