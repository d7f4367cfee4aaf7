"""Reading and writing PSF files, and correcting the usual faults of measured and typed ones."""
