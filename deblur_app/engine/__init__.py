"""Numbers only: operators, PSFs, penalties, the iteration, stopping, noise and metrics. Internal."""
