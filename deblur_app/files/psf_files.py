"""PSFs in files."""

from pathlib import Path

import numpy as np

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.atomic import atomic_write
from deblur_app.files.failures import reading, shown
from deblur_app.files.formats.decoded import to_picture
from deblur_app.files.formats.sniffing import sniff
from deblur_app.files.formats.source import Source
from deblur_app.files.picture import Picture
from deblur_app.files.psf_text import parse_table
from deblur_app.files.reading import READABLE_SUFFIXES, decode
from deblur_app.files.writing import write_picture

PSF_READABLE_SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".mat", *READABLE_SUFFIXES)
PSF_WRITABLE_SUFFIXES = (".npy", ".txt", ".csv", ".tsv", ".png", ".tif", ".tiff", ".fits")
_DELIMITERS = {".txt": " ", ".csv": ",", ".tsv": "\t"}
_MAX_TEXT_BYTES = 64 * psf.MAX_SIZE**2
_USUAL_NAMES = ("psf", "kernel", "ker", "k", "h", "f")


def read_psf(path: Path, *, remove_background: bool = False) -> Array:
    """A normalised kernel from an image, .npy, .mat or text file.

    `remove_background` is for a measured bead or star, which sits on a level of sky or dark current.
    """
    path = Path(path)
    with reading(path):
        weights = _weights(path)
        if remove_background and np.isfinite(weights).all():
            weights = _without_background(weights)
        return psf.normalised(weights)


def write_psf(path: Path, kernel: Array, *, overwrite: bool = False) -> None:
    """Write atomically, in the format of the extension. All are exact but PNG, whose peak is 65535."""
    path = Path(path)
    kernel, suffix = psf.normalised(kernel), path.suffix.lower()
    if suffix not in PSF_WRITABLE_SUFFIXES:
        raise DeblurError(
            f"Cannot write {shown(path)}. Save a PSF as one of {', '.join(PSF_WRITABLE_SUFFIXES)}."
        )
    if suffix in _DELIMITERS:
        with atomic_write(path, overwrite=overwrite) as file:
            for row in kernel.tolist():
                file.write((_DELIMITERS[suffix].join(map(repr, row)) + "\n").encode())
    elif suffix != ".png":
        write_picture(path, Picture(kernel), overwrite=overwrite)
    elif kernel.min() < -kernel.max() / 65535:
        raise DeblurError(
            f"Cannot write {shown(path)}. PNG cannot hold negative weights; use .npy, .csv or .tif."
        )
    else:
        write_picture(path, Picture(kernel / kernel.max(), depth="16", white=1.0), overwrite=overwrite)


def _weights(path: Path) -> Array:
    kind, suffix = sniff(path), path.suffix.lower()
    if kind == "zip":
        raise DeblurError("It is a workbook or an archive. Save the PSF alone, as CSV or .npy.")
    if kind == "mat" or (kind is None and suffix == ".mat" and _starts_with_null(path)):
        return _from_mat(path)
    if kind is not None or suffix == ".tga":
        return _from_image(path)
    if path.stat().st_size > _MAX_TEXT_BYTES:
        raise DeblurError(f"It is too large for a PSF, whose limit is {psf.MAX_SIZE} on a side. Crop it.")
    return parse_table(path.read_bytes())


def _starts_with_null(path: Path) -> bool:
    """Version 4 MAT files have no signature, and Octave also names its text files .mat."""
    with path.open("rb") as file:
        return 0 in file.read(4)


def _from_image(path: Path) -> Array:
    """Colours are averaged and transparent pixels weigh nothing."""
    picture = to_picture(decode(Source(path, is_psf=True)), 0)
    if picture.pages > 1:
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
        if drawing and _border(weights).min() >= 0.9 * weights.max() > 1.8 * max(weights.min(), 0):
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


def _border(weights: Array) -> Array:
    inside = np.zeros(weights.shape, bool)
    inside[tuple(slice(1, -1) if length > 2 else slice(None) for length in weights.shape)] = True
    return weights.ravel() if inside.all() else weights[~inside]


def _without_background(weights: Array) -> Array:
    """Subtract the border's median, and zero what cannot be told from the border's noise.

    Merely clipping at zero would leave half of the noise as a pedestal, which can outweigh the star.
    """
    from scipy import ndimage

    border = _border(weights)
    level = float(np.median(border))
    signal = weights.astype(np.float64) - level
    noise = float(np.percentile(np.abs(border - level), 68.3))
    if signal.max() <= 0:
        raise DeblurError("Nothing in it is brighter than its border. A PSF must be light on a dark ground.")
    regions, _ = ndimage.label(
        (ndimage.uniform_filter(signal, 3) > noise * 2 / 3) | (signal > 3 * noise), np.ones((3, 3))
    )
    bright = np.unique(regions[signal >= min(5 * noise, signal.max())])
    return (
        np.where(np.isin(regions, bright[bright > 0]), np.maximum(signal, 0), 0)
        if bright.any()
        else signal.clip(0)
    )
