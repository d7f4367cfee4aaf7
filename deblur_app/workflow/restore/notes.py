"""Notes and errors that both fronts show."""

import re

_FOR_THE_COMMAND_LINE = re.compile(r" \(on the command line, [^()]*\)")


def without_flags(text: str) -> str:
    """Return `text` for the window. A message names a flag only as " (on the command line, …)"."""
    return _FOR_THE_COMMAND_LINE.sub("", text)
