"""Metadata that only one export format can hold, or that none can."""

from collections.abc import Iterable
from typing import NamedTuple


class Extra(NamedTuple):
    """One piece of a file's metadata. An export writes it back if it can, or else reports its loss."""

    name: str
    """Completes "written without this picture's …". It is empty if the loss needs no report."""
    format: str = ""
    """The name of the export format that holds it, if any does."""
    key: str = ""
    """Tells that format's encoder where to put `data`."""
    data: bytes = b""
    of_counts: bool = False
    """Whether it stays valid only while the samples keep their type and scale."""


def listing(what: str, names: Iterable[object]) -> list[str]:
    """Return the name of one loss that lists the first few `names`, or an empty list if there are none."""
    unique = list(dict.fromkeys(map(str, names)))
    return [f"{what} ({', '.join(unique[:6])}{', …' * (len(unique) > 6)})"] if unique else []


def data_for(extras: Iterable[Extra], key: str) -> list[bytes]:
    """Return the data of each of the `extras` that has this `key`."""
    return [extra.data for extra in extras if extra.key == key]
