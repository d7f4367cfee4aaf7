"""The parts that change the session's state: the state machine, and one part for each other kind of work."""
