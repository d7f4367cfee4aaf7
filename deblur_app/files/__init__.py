"""Images, PSFs, recipes and sessions on disk. Internal."""
