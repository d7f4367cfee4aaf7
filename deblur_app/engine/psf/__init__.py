"""Point spread functions: the models, and the blind estimate."""
