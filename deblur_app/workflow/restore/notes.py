"""Notes and errors that both fronts show."""

import re

MARK_A_PART = "with Regions in Photo or a mask in Lab (on the command line, --mask)"
"""How a note says that a part can be restored by itself."""
_FOR_THE_COMMAND_LINE = re.compile(r" \(on the command line, [^()]*\)")


def without_flags(text: str) -> str:
    """Return `text` for the window. A message names a flag only as " (on the command line, …)"."""
    return _FOR_THE_COMMAND_LINE.sub("", text)
