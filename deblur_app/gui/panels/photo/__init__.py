"""The parts that only the Photo layout shows."""
