"""Expanding `*`, `?` and `~` in file names, which the shells of Windows leave to the program."""

import glob
import os
from collections.abc import Sequence

import click

from deblur_app.errors import DeblurError

_OUTPUTS = ("-o", "--output", "--report", "--figure", "--save-")


def expanded(command: click.Command, words: Sequence[str]) -> list[str]:
    """Expand the wildcards in `words`, the arguments of `command`. In an output's name only ~ is expanded."""
    options = (option for option in command.params if isinstance(option, click.Option))
    takes_value = {flag for option in options if not option.is_flag for flag in option.opts}
    takes_many = any(parameter.nargs == -1 for parameter in command.params)
    result = []
    for previous, word in zip(["", *words], words, strict=False):
        if previous in takes_value:
            result.append(_with_home(word) if previous.startswith(_OUTPUTS) else only_match(word))
        else:
            result += _matches(word) if takes_many else [only_match(word)]
    return result


def only_match(word: str) -> str:
    """Return the one file that `word` matches, or the word if none does. Several raise `DeblurError`."""
    first, *others = _matches(word)
    if others:
        raise DeblurError(
            f"{word} matches {len(others) + 1} files where one is needed. Name one; only the inputs of "
            "batch may be many."
        )
    return first


def _matches(word: str) -> list[str]:
    """The matching files in order, or else the word. Brackets are part of a name, as in `scan [2].png`."""
    word = _with_home(word)
    if word.startswith("-") or not {"*", "?"} & set(word) or os.path.lexists(word):
        return [word]
    found = sorted(glob.glob(word.replace("[", "[[]"), recursive=True))  # noqa: PTH207 (it may be absolute)
    return [f"./{name}" if name.startswith("-") else name for name in found] or [word]


def _with_home(word: str) -> str:
    return os.path.expanduser(word) if word.startswith(("~/", "~\\")) or word == "~" else word  # noqa: PTH111
