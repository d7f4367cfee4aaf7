"""The state of the session, and the controllers that change it through workers."""
