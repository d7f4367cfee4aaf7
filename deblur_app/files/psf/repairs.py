"""Repairing the usual faults of a PSF from a file. A PSF without faults is only normalised."""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.formats.fits_header import is_bottom_up
from deblur_app.files.picture import Picture
from deblur_app.files.psf import sampling
from deblur_app.files.psf.background import border, has_background, may_have_background, without_background
from deblur_app.files.psf.centre import centred, is_wrapped, star_centre
from deblur_app.files.psf.rows import upright
from deblur_app.files.typed import Note


@dataclass(frozen=True, eq=False)
class Stored:
    """A PSF as its file holds it, before any repair."""

    weights: Array
    """A 2-D array with the top row first, as a viewer shows it."""
    image: Picture | None = None
    """The file as a picture, if it is an image."""
    remarks: str = ""
    """The text of the file's header or comments, which may state an oversampling."""
    is_final: bool = False
    """Whether this program saved it, so that it needs no repair."""
    name: str = ""
    """The file's name without its extension."""


def repaired(
    stored: Stored, picture: Picture | None, note: Note, *, remove_background: bool = False
) -> Array:
    """Return the kernel, summing to 1, that `stored` stands for on the pixels of `picture`.

    In order, it moves a PSF from the corners to the middle, removes a background, resamples, centres, and
    matches the picture's row order. Each step runs only if it is needed, and passes a sentence to `note`.
    `remove_background` forces that step.
    """
    weights, bottom_up = stored.weights, is_bottom_up(stored.image.fits_header if stored.image else None)
    if weights.dtype.kind not in "buif" or not np.isfinite(weights).all() or not weights.any():
        return psf.normalised(weights)  # this raises, and its message names the fault
    psf.check_size(*weights.shape)
    # A power of two scales exactly, and keeps squares within range.
    exponent = int(np.frexp(np.abs(weights.astype(float)).max())[1])
    weights = original = np.ldexp(weights.astype(float), -exponent)[:: -1 if bottom_up else 1]
    if is_wrapped(weights):
        weights = np.fft.fftshift(weights)
        note("It was centred on a corner, as for an FFT, and was moved to the middle.")
    if remove_background or has_background(weights):
        if not remove_background:
            share = np.median(border(weights)) / np.ptp(weights)
            note(f"Its background, {share:.1%} of the peak, was removed together with the noise around it.")
        weights = without_background(weights)
    elif may_have_background(weights):
        note("Its flat border was kept as part of the blur. If that is a background level, subtract it.")
    psf.normalised(weights)
    factor = _oversampling(stored, picture, note)
    if factor == 1 and bottom_up and weights is original and _peaks_in_the_middle(stored.weights):
        weights = np.pad(weights, ((1, 0), (0, 0)))  # its centre is the middle row as shown, not as stored
    weights = _on_picture_grid(weights, factor, stored, picture, note)
    weights = upright(weights, bottom_up, picture, note)
    unchanged = np.array_equal(weights, original[:: -1 if bottom_up else 1])
    return psf.normalised(stored.weights if unchanged else weights)


def doubts(kernel: Array) -> list[str]:
    """Return a sentence for the user if a normalised `kernel` looks faulty, and otherwise an empty list.

    It is for kernels that are used without repair, and finds a centre in a corner, a background, or an
    offset.
    """
    if is_wrapped(kernel):
        return ["The PSF seems centred on a corner, but was used as given. Apply fftshift to it."]
    if has_background(kernel):
        return ["The PSF seems to sit on a background level, but was used as given. Subtract the level."]
    remarks: list[str] = []
    centred(kernel, remarks.append)
    return ["The PSF is off centre, which moves the result. Centre it at index ⌊n/2⌋."] * len(remarks)


def _peaks_in_the_middle(weights: Array) -> bool:
    rows, columns = weights.shape
    peaks = np.argwhere(weights == weights.max())
    in_the_middle = rows % 2 == 0 and peaks.tolist() == [[rows // 2, columns // 2]]
    return in_the_middle and star_centre(weights) is not None


def _oversampling(stored: Stored, picture: Picture | None, note: Note) -> float:
    """Return how many of the PSF's samples span one pixel of the picture, or 1 if that is not known."""
    factor = sampling.scale_ratio(stored.image, picture) or sampling.stated_factor(stored.remarks)
    if factor is None:
        if sampling.hints_at_sampling(stored.name):
            note("It was used pixel for pixel. If it is oversampled, as its name suggests, bin it first.")
        return 1
    if not 0.2 <= factor <= min(64, max(stored.weights.shape)):
        note(f"Its header implies {factor:.3g} samples per pixel, which was ignored. Check its pixel size.")
        return 1
    return 1 if abs(factor - 1) < 0.03 else factor


def _on_picture_grid(
    weights: Array, factor: float, stored: Stored, picture: Picture | None, note: Note
) -> Array:
    """Resample the weights to the picture's pixels if `factor` is not 1, and centre them on a pixel."""
    shape = np.array(weights.shape)
    if factor != 1:
        star = star_centre(weights)
        centre = (shape - 1) / 2 if star is None else np.rint(2 * star) / 2
        width = min(factor, 1) if sampling.includes_pixel(stored.remarks) else factor
        weights = sampling.resampled(weights, centre, factor, width)
        note(
            f"It has {factor:.3g} samples per pixel by its header, and was resampled to "
            f"{weights.shape[1]} × {len(weights)} pixels."
        )
        return centred(weights, note) if star is None else weights
    is_fits = picture is not None and picture.fits_header is not None
    if is_fits and (shape % 2 == 0).any() and border(weights).max() < 0.05 * weights.max():
        star = star_centre(weights)
        if star is not None and np.abs(star - (shape - 1) / 2).max() < 0.1:
            note("It was centred between pixels, and was moved by half of one so that coordinates stay true.")
            return sampling.resampled(weights, (shape - 1) / 2, 1, 1)
    return centred(weights, note)
