"""Slow work off the window's thread: one job, the kinds of job, and the queue that runs them."""
