"""Which way up a PSF is. FITS counts its rows from the bottom, and other formats from the top."""

from dataclasses import replace

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.formats.fits_header import is_bottom_up
from deblur_app.files.picture import Picture
from deblur_app.files.typed import Note

_SIDE = 512
_LIKELY, _CERTAIN = 0.2, 0.7
"""The values of `mirror_evidence` above which an orientation is likely, and certain."""


def yet_to_blur(picture: Picture) -> Picture:
    """Return `picture` with a single pixel, to give to `read_psf` when the picture is still sharp.

    Its metadata then still set the PSF's scale, but its pixels are not searched for a blur that they lack.
    """
    return replace(picture, pixels=picture.pixels[:1, :1])


def upright(stored: Array, bottom_up: bool, picture: Picture | None, note: Note) -> Array:
    """Return the weights `stored`, which are in their file's row order, in the order that suits `picture`.

    If the two files count rows from opposite ends, the PSF may match the picture as it is shown or as it is
    stored. The blur in the picture then decides.
    """
    mixed = picture is not None and bottom_up != is_bottom_up(picture.fits_header)
    if mixed and np.array_equal(stored, stored[::-1]):
        return stored
    flipped = np.pad(stored[::-1], ((1 - len(stored) % 2, 0), (0, 0)))  # about row ⌊n/2⌋
    shown, other = (flipped, stored) if bottom_up else (stored, flipped)
    if picture is None or not _changes_when_flipped(stored):
        return shown
    evidence = mirror_evidence(shown, picture.pixels)
    if mixed and evidence < -_LIKELY:
        note("It was turned upside down to match the blur in the picture; FITS counts rows from the bottom.")
        return other
    if mixed and evidence < _LIKELY:
        note(
            "It or the picture counts rows from the bottom, as FITS does, and each was taken as a viewer "
            "shows it. If their arrays match row for row instead, save both in one format."
        )
    elif evidence < -_CERTAIN:
        note("The blur in the picture looks like its mirror image. If the result is poor, reverse its rows.")
    return shown


def mirror_evidence(kernel: Array, pixels: Array) -> float:
    """Return about 1 if `kernel` blurred `pixels`, −1 if its upside-down copy did, and 0 if it is unclear.

    For both, it takes the log power spectrum without its broad trend, and subtracts that spectrum's mirror
    image. The result is the correlation of the two differences.
    """
    from scipy import ndimage

    top, left = (max(length - _SIDE, 0) // 2 for length in pixels.shape[:2])
    grey = np.atleast_3d(pixels)[top : top + _SIDE, left : left + _SIDE].mean(axis=2, dtype=float)
    known = np.isfinite(grey)
    if min(np.subtract(grey.shape, kernel.shape)) < 16 or not known.any() or not np.ptp(grey[known]):
        return 0.0
    grey = np.where(known, grey - grey[known].mean(), 0) / np.ptp(grey[known])
    window = np.outer(*(np.hanning(length) ** 0.5 for length in grey.shape))
    scale, differences = np.divide(grey.shape, 64), []
    for signal, floor in ((grey * window, 1e-12), (kernel / kernel.sum(), 1e-3)):
        power = np.abs(np.fft.fft2(signal, grey.shape)) ** 2
        level = np.log(ndimage.gaussian_filter(power, np.maximum(scale / 2, 1), mode="wrap") + floor)
        level -= ndimage.uniform_filter(level, np.rint(12 * scale).astype(int), mode="wrap")
        differences.append(level - np.roll(level[::-1], 1, axis=0))
    band = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, grey.shape), indexing="ij")) < 0.25
    seen, expected = (difference[band] for difference in differences)
    spread = max(expected.std(), 0.3)  # a spectrum that is nearly its own mirror image proves nothing
    return float(np.mean(seen * expected) / (spread * max(seen.std(), 0.8 * spread)))


def _changes_when_flipped(weights: Array) -> bool:
    """Whether turning it upside down changes its shape, and not just its place."""
    rows = 2 * len(weights)
    overlap = np.fft.irfft((np.fft.rfft(weights, rows, axis=0) ** 2).sum(axis=1), 4 * rows) * 4
    return bool(overlap.max() < 0.97 * (weights**2).sum())
