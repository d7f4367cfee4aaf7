"""The one exception that users are meant to read."""


class DeblurError(ValueError):
    """Bad input. The message is one line that names the cause and, where there is one, the remedy."""
