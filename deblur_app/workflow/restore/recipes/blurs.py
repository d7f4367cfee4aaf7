"""Reading a blur from a flag, a file or a recipe."""

import os
import re
from pathlib import Path
from typing import Any

from deblur_app.engine.psf.models import (
    BLURS,
    Blur,
    FreeForm,
    MeasuredVolume,
    PerChannel,
    VaryingPsf,
    VolumePsf,
)
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.files.typed import Note, unheard
from deblur_app.workflow.restore.recipes.blur_spelling import SPELLINGS, spelt_blur

SYNTAX = ", ".join(SPELLINGS.values()) + ", a file, or one for each channel with | between them"
_OF_VOLUMES = "widefield", "confocal", "beads"


def blur_from(
    value: Any,
    picture: Picture | None = None,
    note: Note = unheard,
    *,
    folder: Path | None = Path(),
    **options: bool,
) -> Blur:
    """Make a blur from typed text, a file's path, a saved dictionary or an array of weights.

    A list of those, or text with | between them, gives one PSF for each channel. A PSF file is adapted to
    `picture`, and `note` is called with a sentence on each guess or repair. A relative path starts at
    `folder`; if that is None, no file is opened. `options` are passed to `read_psf`.
    """
    if isinstance(value, Blur | dict):
        return saved_blur(value)
    if isinstance(value, list | tuple) and value[1:] and all(map(_is_a_whole_psf, value)):
        return PerChannel.of([blur_from(one, picture, note, folder=folder, **options) for one in value])
    if not isinstance(value, str | os.PathLike):
        return _given(value, note)
    text = os.fspath(value)
    if (
        folder is not None
        and text not in ("", "auto", "stars", *_OF_VOLUMES)
        and os.path.lexists(folder / text)
    ):
        return _from_file(folder / text, picture, note, **options)
    if "|" in text and all(parts := [part.strip() for part in text.split("|")]) and "\n" not in text:
        return PerChannel.of([blur_from(part, picture, note, folder=folder, **options) for part in parts])
    if blur := spelt_blur(text, note):
        return blur
    if re.search(r"[\[{(]\s*+[-+.\d]", text) and not re.search(r"\.[a-z]\w+$", text, re.IGNORECASE):
        return _typed_matrix(text, note)
    if re.fullmatch(r"[-+.\d/]++[,;\s][-+.\d/,;\seE]+", text):
        return _typed_matrix(text, note)
    raise DeblurError(f"The PSF {text[:200]!r} is neither a model nor an existing file. Give {SYNTAX}.")


def saved_blur(value: Any) -> Blur:
    """A blur from a recipe's dictionary. Unlike `blur_from`, it never opens a file."""
    if isinstance(value, Blur):
        return value
    if not isinstance(value, dict) or str(value.get("kind")) not in BLURS:
        raise DeblurError(f"psf must be an object whose kind is one of {', '.join(BLURS)}.")
    return BLURS[value["kind"]](**value)


def save_blur(path: Path, blur: Blur, picture: Picture | None, *, overwrite: bool = False) -> None:
    """Write `blur`, which belongs to `picture`, as a PSF file that `blur_from` reads back."""
    from deblur_app.files.psf.psf_files import write_psf
    from deblur_app.files.psf.volume_files import write_volume_psfs

    parts = [
        one for one in (blur.blurs if isinstance(blur, PerChannel) else [blur]) if isinstance(one, VolumePsf)
    ]
    if parts:
        write_volume_psfs(path, [one.volume() for one in parts], parts[0].voxel, overwrite=overwrite)
        return
    varying = blur.model_dump(mode="json") if isinstance(blur, VaryingPsf | PerChannel) else None
    write_psf(path, blur.kernel(), picture, varying=varying, overwrite=overwrite)


def _from_file(path: Path, picture: Picture | None, note: Note, **options: bool) -> Blur:
    from deblur_app.files.psf.psf_files import read_psf, read_varying
    from deblur_app.files.psf.volume_files import holds_volume, read_volume_psfs

    if holds_volume(path):
        blurs = read_volume_psfs(path, note, **options)
        return PerChannel.of(blurs) if blurs[1:] else blurs[0]
    if not any(options.values()) and (varying := read_varying(path)):
        return saved_blur(varying)
    return FreeForm.of(read_psf(path, picture, note, **options))


def _is_a_whole_psf(value: Any) -> bool:
    """Tell whether an item of a list is a channel's PSF, and not one row of a kernel."""
    return isinstance(value, str | os.PathLike | dict) or getattr(value, "ndim", 0) in (2, 3)


def _typed_matrix(text: str, note: Note) -> Blur:
    from deblur_app.files.psf.text import parse_table

    try:
        return _given(parse_table(text, note, bare=True), note)
    except DeblurError as error:
        raise DeblurError(f"Cannot read the PSF {text[:60]!r}. {error}") from None


def _given(weights: Any, note: Note) -> Blur:
    """Make a blur from `weights` without repairing them, and tell `note` of anything doubtful."""
    from deblur_app.files.psf.repairs import doubts

    if getattr(weights, "ndim", 0) == 3:
        return MeasuredVolume.of(weights)
    blur = FreeForm.of(weights)
    for doubt in doubts(blur.kernel()):
        note(doubt)
    return blur
