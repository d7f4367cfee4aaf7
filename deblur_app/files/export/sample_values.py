"""Scaling and rounding pixel values to a file's samples, and the notes that report what this changes."""

import math

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.bands import bands
from deblur_app.files.display import display_levels
from deblur_app.files.export.targets import FITS, TIFF, ExportFormat
from deblur_app.files.picture import Picture

Levels = tuple[float, float]
"""The pixel values that are stored as 0 and as `white_sample`."""
_BLOCK = 8
_SLIGHT = {False: (0.1, 0.02), True: (0.01, 0.0)}
"""For photographs and for measurements: how far beyond black or white a value may lie, as a share of the
range, and the share of the values that may lie further, before clipping is worth a note."""
_DITHER_MARGIN = 0.01
"""A value this near a whole count is never dithered away from it. It far exceeds float32's error."""


def white_sample(dtype: np.dtype) -> int:
    """Return the sample of this type that stands for white."""
    return 1 if dtype.kind == "f" else int(np.iinfo(dtype).max)


def full_scale(picture: Picture) -> int | None:
    """Return the count in the picture's file that the pixel value 1 stands for, or None for floats.

    If a FITS picture does not record it, as in an old session, it follows from the type of the samples.
    """
    if picture.full_scale or not (picture.white and picture.fits_header):
        return picture.full_scale
    return white_sample(np.dtype(picture.sample_type or ("u1" if picture.depth == "8" else "u2")))


def fit_levels(picture: Picture, pixels: Array, dtype: np.dtype, target: ExportFormat) -> tuple[Levels, str]:
    """Return the levels for storing `pixels` as `dtype`, and a note on any rescaling, or "".

    Measured counts keep their values in TIFF and FITS. Data that would come out blank are stretched.
    """
    scale, white = full_scale(picture), white_sample(dtype)
    if dtype.itemsize < {"8": 1, "16": 2, "float": 4}[picture.depth]:
        low, high = display_levels(picture)
        if high > 2 or low < -0.5 or high <= 1 / 16:  # other units, or very dim: it would come out blank
            low, high = (low, high) if dtype.itemsize == 1 else _finite_range(pixels)
            low, high = (low, high) if low < high else (min(low, 0.0), max(high, 1.0))
            ends = f"{low * (scale or 1):.6g} to {high * (scale or 1):.6g}"
            return (low, high), f"Values from {ends} are scaled to run from black to white."
    if not scale or scale in (1, white) or not _holds_counts(picture):
        return (0.0, 1.0), ""
    measured = not (picture.gamma_coded or picture.icc_profile)
    if measured and target in (TIFF, FITS) and (dtype.kind == "f" or scale < white):
        return (0.0, white / scale), f"The counts keep their values, so the input's white is {scale}."
    return (0.0, 1.0), f"The values are rescaled: the input's {scale} becomes {white}."


def range_notes(
    picture: Picture, pixels: Array, levels: Levels, dtype: np.dtype, *, marks_gaps: bool = False
) -> list[str]:
    """Return notes on the `pixels` of `picture` that `dtype` cannot hold: clipped ones, and unmarked NaN.

    Sharpening overshoots a little at every bright edge, so slight clipping is passed over.
    """
    (low, high), limits = levels, np.iinfo(dtype)
    step, (beyond, few) = (high - low) / limits.max, _SLIGHT[_holds_counts(picture)]
    slack = beyond * (high - low)
    floor, ceiling = np.float64(low + limits.min * step - slack), np.float64(high + slack)
    clipped, missing, notes = 0, 0, []
    for rows in bands(pixels):
        band = pixels[rows]
        clipped += int(np.count_nonzero(band < floor) + np.count_nonzero(band > ceiling))
        missing += int(np.count_nonzero(np.isnan(band)))
    if clipped > few * pixels.size:
        share = 100 * clipped / pixels.size
        amount = f"{share:.3g} %" if share >= 0.01 else "Under 0.01 %"
        notes.append(
            f"{amount} of the values are far beyond black or white and are clipped. Floats keep them."
        )
    if missing and not marks_gaps:
        notes.append(f"Missing values (NaN) become black: {missing:,} of {pixels.size:,}.")
    return notes


def rounding_loses_light(picture: Picture, pixels: Array, levels: Levels, dtype: np.dtype) -> bool:
    """Whether plain rounding would noticeably change the light in the faint blocks of the picture.

    In a channel that spans few counts, light is measured from the darkest block, which may be an offset.
    """
    if picture.lossy or min(pixels.shape[:2]) < _BLOCK:
        return False
    rows, columns = (length // _BLOCK for length in pixels.shape[:2])
    step = max(1, math.isqrt(pixels.size // 500_000))
    blocks = pixels[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK, -1)
    with np.errstate(all="ignore"):
        counts = (blocks[::step, :, ::step].astype(np.float64) - levels[0]) / (levels[1] - levels[0])
        counts = np.nan_to_num(counts * white_sample(dtype)).clip(np.iinfo(dtype).min, white_sample(dtype))
    if not _holds_counts(picture) and counts.max() > white_sample(dtype) / 4:
        return False  # a photograph, whose shadows may be rounded plainly
    light, error = counts.mean(axis=(1, 3)), np.abs((counts - np.rint(counts)).mean(axis=(1, 3)))
    light -= np.where(np.ptp(counts, axis=(0, 1, 2, 3)) < 64, np.rint(light.min(axis=(0, 1))), 0)
    return bool(((error > 0.05) & (error > 0.1 * np.abs(light))).mean(axis=(0, 1)).max() > 0.01)


def quantised(values: Array, dtype: np.dtype, *, dither_from_row: int | None = None) -> Array:
    """Scale and round `values`, H × W × C with white at 1, to the range of `dtype`. It may overwrite them.

    To dither, give the picture's row at which `values` begin. A value is then rounded up as often as its
    fraction says, which keeps local sums. The thresholds are Roberts' R2 sequence, which covers any patch
    evenly.
    """
    if dtype.kind == "f":
        return values
    values *= white_sample(dtype)
    values[np.isnan(values)] = 0
    if dither_from_row is not None:
        y, x = np.ogrid[dither_from_row : dither_from_row + len(values), : values.shape[1]]
        offsets = (0.7548776662 * x + 0.5698402910 * y) % 1 - 0.5
        values += offsets.clip(_DITHER_MARGIN - 0.5, 0.5 - _DITHER_MARGIN)[..., None]
    return np.rint(values, out=values).clip(np.iinfo(dtype).min, white_sample(dtype), out=values)


def snapped_to_integers(counts: Array, precision: np.dtype) -> Array:
    """Round those `counts` that are whole but for the rounding error of floats of that `precision`."""
    whole = np.rint(counts)
    return np.where(np.abs(counts - whole) <= 2 * np.finfo(precision).eps * np.abs(whole), whole, counts)


def _holds_counts(picture: Picture) -> bool:
    """Whether the values are measurements. Scientific cameras also write those to 16-bit grey PNG and PGM."""
    return not picture.gamma_coded or (
        picture.pixels.ndim == 2 and picture.depth == "16" and not picture.lossy
    )


def _finite_range(pixels: Array) -> Levels:
    low, high = math.inf, -math.inf
    for rows in bands(pixels):
        finite = pixels[rows][np.isfinite(pixels[rows])]
        low, high = float(finite.min(initial=low)), float(finite.max(initial=high))
    return low, high
