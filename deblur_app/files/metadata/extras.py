"""What a file holds that only one export format can take, or none."""

from collections.abc import Iterable
from typing import NamedTuple


class Extra(NamedTuple):
    """A piece of a file. An export writes it back if it can, and otherwise names it as lost."""

    name: str
    """As it reads after "this picture's". Empty if something else that is exported says the same."""
    format: str = ""
    """The name of the export format that holds it, if any does."""
    key: str = ""
    """Where that format's writer puts it."""
    data: bytes = b""
    of_counts: bool = False
    """Whether it is true only while the samples keep their type and scale."""


def under(extras: Iterable[Extra], key: str) -> list[bytes]:
    """The data with that key."""
    return [extra.data for extra in extras if extra.key == key]
