"""Reading a blur from a flag, a file or a recipe."""

import os
import re
from pathlib import Path
from typing import Any

from deblur_app.engine.psf.models import BLURS, Blur, FreeForm
from deblur_app.errors import DeblurError

_SPELLINGS = {kind: model.syntax for kind, model in BLURS.items() if model.syntax}
SYNTAX = ", ".join(_SPELLINGS.values()) + ", or a file"


def blur_from(value: Any, *, remove_background: bool = False) -> Blur:
    """A blur from its command-line spelling, a file's path, a saved dictionary, or an array of weights."""
    if isinstance(value, Blur):
        return value
    if isinstance(value, dict):
        return saved_blur(value)
    if not isinstance(value, str | os.PathLike):
        return FreeForm.of(value)
    text = os.fspath(value)
    name, _, numbers = text.partition(":")
    if os.path.exists(text) and text != "auto":  # noqa: PTH110 (unlike Path.exists, it accepts any text)
        from deblur_app.files.psf_files import read_psf

        return FreeForm.of(read_psf(Path(text), remove_background=remove_background))
    if name.strip().lower() in _SPELLINGS:
        return _spelled(name.strip().lower(), numbers)
    raise DeblurError(f"The PSF {text!r} is neither a model nor an existing file. Give {SYNTAX}.")


def saved_blur(value: Any) -> Blur:
    """A blur from a recipe's dictionary. Unlike `blur_from`, it never opens a file."""
    if isinstance(value, Blur):
        return value
    if not isinstance(value, dict) or str(value.get("kind")) not in BLURS:
        raise DeblurError(f"psf must be an object whose kind is one of {', '.join(BLURS)}.")
    return BLURS[value["kind"]](**value)


def _spelled(name: str, numbers: str) -> Blur:
    spelling = _SPELLINGS[name]
    fields = [field.lower() for field in re.findall("[A-Z]+", spelling)]
    required = len(re.findall("[A-Z]+", spelling.partition("[")[0]))
    words = [word.strip().lower() for word in numbers.split(",")] if numbers.strip() else []
    try:
        values = {
            key: word if key == "model" else float(word) for key, word in zip(fields, words, strict=False)
        }
    except ValueError:
        values = {}
    if len(values) < max(required, len(words)):
        raise DeblurError(
            f"Cannot read the PSF {name}:{numbers}. Write it as {spelling}, with decimal points."
        )
    try:
        return saved_blur({"kind": name, **values})
    except DeblurError as error:
        raise DeblurError(f"In the PSF {name}:{numbers}, {error}") from None
