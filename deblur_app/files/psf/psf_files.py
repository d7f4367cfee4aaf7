"""Reading and writing PSF files: images, .npy, .mat and text."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.atomic import atomic_write
from deblur_app.files.export.writing import embedded_recipe, write_picture
from deblur_app.files.failures import reading, shown
from deblur_app.files.formats.decoded import to_picture
from deblur_app.files.formats.sniffing import sniff
from deblur_app.files.formats.source import Source
from deblur_app.files.picture import Picture
from deblur_app.files.psf.background import border
from deblur_app.files.psf.repairs import Stored, repaired
from deblur_app.files.psf.sampling import header_text, remarks_of
from deblur_app.files.psf.text import parse_table
from deblur_app.files.reading import READABLE_SUFFIXES, decode
from deblur_app.files.stored.recipes import recipe_text
from deblur_app.files.typed import Note, decoded, unheard

PSF_READABLE_SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".mat", *READABLE_SUFFIXES)
PSF_WRITABLE_SUFFIXES = (".npy", ".txt", ".csv", ".tsv", ".png", ".tif", ".tiff", ".fits")
_DELIMITERS = {".txt": " ", ".csv": ",", ".tsv": "\t"}
_MAX_TEXT_BYTES = 64 * psf.MAX_SIZE**2
_USUAL_NAMES = ("psf", "kernel", "ker", "k", "h", "f")
_FINAL_MARK = b"# deblur-app: use as stored\n"
"""Ends a text or .npy file that needs no repair. NumPy ignores it. A saved image holds a recipe instead."""
_VARYING, _VARYING_KEY = b"# deblur-app: varies as ", "$varying"


def read_psf(
    path: Path,
    picture: Picture | None = None,
    note: Note = unheard,
    *,
    remove_background: bool = False,
    as_stored: bool = False,
) -> Array:
    """Return the PSF in the file at `path` as a 2-D kernel that sums to 1, centred at index ⌊n/2⌋.

    The usual faults of a measured PSF are repaired, and `note` receives a sentence for each repair. `picture`
    is the blurred image, whose pixel size and row order the kernel is matched to. `remove_background`
    subtracts a background even if none is evident. `as_stored` skips every repair, and only normalises the
    sum.
    """
    path = Path(path)

    def named(sentence: str) -> None:
        note(f"PSF {shown(Path(path.name))}: {sentence}")

    with reading(path):
        stored = replace(_stored(path, named), name=path.stem)
        if as_stored or (stored.is_final and not remove_background):
            return psf.normalised(stored.weights)
        return repaired(stored, picture, named, remove_background=remove_background)


def read_varying(path: Path) -> dict[str, Any] | None:
    """Return the `varying` description that `write_psf` stored in the file at `path`, or None."""
    with reading(path), suppress(ValueError, LookupError, TypeError, RecursionError):
        if sniff(path) not in (None, "npy"):
            return dict(json.loads(embedded_recipe(path) or "")[_VARYING_KEY])
        if path.stat().st_size <= _MAX_TEXT_BYTES:
            return dict(json.loads(path.read_bytes().split(_VARYING)[1].splitlines()[0]))
    return None


def write_psf(
    path: Path,
    kernel: Array,
    picture: Picture | None = None,
    *,
    varying: dict[str, Any] | None = None,
    overwrite: bool = False,
) -> None:
    """Write `kernel` to `path` atomically, so that `read_psf` returns it exactly for the same `picture`.

    The extension chooses the format. `varying` holds JSON values that describe a blur of which `kernel` is
    only a typical part; they go where other programs ignore them. An existing file raises `FileExists` unless
    `overwrite` is true.
    """
    path = Path(path)
    kernel, suffix = psf.normalised(kernel), path.suffix.lower()
    if suffix not in PSF_WRITABLE_SUFFIXES:
        raise DeblurError(
            f"Cannot write {shown(path)}. Save a PSF as one of {', '.join(PSF_WRITABLE_SUFFIXES)}."
        )
    if suffix in (".npy", *_DELIMITERS):
        with atomic_write(path, overwrite=overwrite) as file:
            file.write(_npy(kernel) if suffix == ".npy" else _text(kernel, _DELIMITERS[suffix], picture))
            file.write(_VARYING + json.dumps(varying).encode() + b"\n" + _FINAL_MARK if varying else b"")
        return
    if suffix == ".png" and kernel.min() < -kernel.max() / 65535:
        raise DeblurError(
            f"Cannot write {shown(path)}. PNG cannot hold negative weights; use .npy, .csv or .tif."
        )
    image = Picture(kernel / kernel.max(), depth="16", white=1.0) if suffix == ".png" else Picture(kernel)
    recipe = recipe_text({"psf": {"kind": "freeform", "weights": kernel.tolist()}}, compact=True)
    if varying:
        recipe = json.dumps(json.loads(recipe) | {_VARYING_KEY: varying})
    write_picture(path, image, recipe=recipe, overwrite=overwrite)


def _npy(kernel: Array) -> bytes:
    buffer = BytesIO()
    np.save(buffer, kernel)
    return buffer.getvalue() + _FINAL_MARK


def _text(kernel: Array, delimiter: str, picture: Picture | None) -> bytes:
    """Return the kernel as a table. It is marked as final only if reading would otherwise repair it.

    The mark is a comment, which some programs cannot read.
    """
    text = "".join(delimiter.join(map(repr, row)) + "\n" for row in kernel.tolist())
    notes: list[str] = []
    with suppress(DeblurError):
        again = repaired(Stored(parse_table(text, notes.append)), picture, notes.append)
        if not notes and np.array_equal(again, kernel):
            return text.encode()
    return text.encode() + _FINAL_MARK


def _stored(path: Path, note: Note) -> Stored:
    kind, suffix = sniff(path), path.suffix.lower()
    if kind == "zip":
        raise DeblurError("It is a workbook or an archive. Save the PSF alone, as CSV or .npy.")
    if kind == "mat" or (kind is None and suffix == ".mat" and _starts_with_null(path)):
        return Stored(_from_mat(path))
    if kind is not None or suffix == ".tga":
        image = to_picture(decode(Source(path, is_psf=True)), 0)
        stored = Stored(_from_image(image, note), image, remarks_of(image))
        if kind == "npy":
            return replace(stored, is_final=path.read_bytes().endswith(_FINAL_MARK))
        return _embedded(path, stored.weights) or stored
    if path.stat().st_size > _MAX_TEXT_BYTES:
        raise DeblurError(f"It is too large for a PSF, whose limit is {psf.MAX_SIZE} on a side. Crop it.")
    text = decoded(path.read_bytes())
    is_final = _FINAL_MARK.decode().strip() in text
    return Stored(parse_table(text, note, bare=is_final), remarks=text[:10_000], is_final=is_final)


def _embedded(path: Path, weights: Array) -> Stored | None:
    """Return the exact kernel in a saved image's recipe, unless there is none or the pixels were edited."""
    with suppress(ValueError, LookupError, TypeError):
        exact = psf.normalised(json.loads(embedded_recipe(path) or "")["recipe"]["psf"]["weights"])
        as_pixels = exact / exact.max() * weights.max()
        if exact.shape == weights.shape and np.allclose(as_pixels, weights, 0, 2e-5):
            return Stored(exact, is_final=True)
    return None


def _starts_with_null(path: Path) -> bool:
    """Tell a version 4 MAT file, which has no signature, from a text file that Octave has named .mat."""
    with path.open("rb") as file:
        return 0 in file.read(4)


def _from_image(picture: Picture, note: Note) -> Array:
    """Return the weights in an image. Colours are averaged, and transparent pixels weigh nothing."""
    if picture.pages > 1 and re.search(r"^EXTNAME *= *'OVERSAMP", header_text(picture), re.MULTILINE):
        note(f"The first of its {picture.pages} images was used.")  # WebbPSF adds versions of the same PSF
    elif picture.pages > 1:
        raise DeblurError(
            f"It has {picture.pages} pages. Save the one that is in focus as a file of its own."
        )
    weights = picture.pixels.astype(np.float64)
    if weights.ndim == 3:
        if weights.shape[2] != 3:
            raise DeblurError(f"It has {weights.shape[2]} channels or slices. Save a two-dimensional PSF.")
        weights = weights.mean(axis=2)
    if picture.alpha is None:
        drawing = picture.white is not None and min(weights.shape) >= 5
        if drawing and border(weights).min() >= 0.9 * weights.max() > 1.8 * max(weights.min(), 0):
            raise DeblurError("It is dark on a light ground, but a PSF is light on dark. Invert it.")
        return weights
    drawn_in_black = picture.alpha.min() < 1 and not (weights * picture.alpha).any()
    return picture.alpha.astype(np.float64) if drawn_in_black else weights * picture.alpha


def _from_mat(path: Path) -> Array:
    from scipy import io

    with path.open("rb") as file:
        if io.matlab.matfile_version(file)[0] == 2:
            raise DeblurError("MAT files of version 7.3 are not supported. In MATLAB, save it with '-v7'.")
        shapes = {
            name: shape
            for name, shape, kind in io.whosmat(file)
            if kind.startswith(("double", "single", "int", "uint", "logical", "sparse"))
            and len(shape) == 2
            and shape[0] * shape[1] > 1
        }
        by_name = {name.lower(): name for name in shapes}
        usual = [by_name[name] for name in _USUAL_NAMES if name in by_name]
        names = usual[:1] if "psf" in by_name else usual or list(shapes)
        if len(names) != 1:
            held = f"several matrices ({', '.join(names[:8])})" if names else "no two-dimensional matrix"
            raise DeblurError(f"It holds {held}. Save the PSF as a variable named psf.")
        psf.check_size(*shapes[names[0]])
        matrix = io.loadmat(file, variable_names=names)[names[0]]
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix
