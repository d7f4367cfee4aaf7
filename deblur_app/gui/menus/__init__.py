"""The commands: `entries` says how each one looks and where it is listed, and `behaviours` what it does."""
