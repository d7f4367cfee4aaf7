"""The application's own files, recipes and sessions, and the migration of their older formats."""
