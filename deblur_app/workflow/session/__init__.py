"""The window's model: the open picture, its settings and its runs."""
