"""What the finishing stages call."""
