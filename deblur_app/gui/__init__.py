"""The window: a thin front over `workflow`, and the only importer of Qt. Internal."""
