"""The data of a session: the picture, its settings, its runs and their undo history."""
