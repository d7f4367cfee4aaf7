"""The parts that only the Lab layout shows."""
