"""The window in which one of the paper's experiments runs."""
