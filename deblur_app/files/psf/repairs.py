"""From the weights that a file stores to the kernel that is meant. A clean PSF passes through untouched."""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture
from deblur_app.files.psf import sampling as sampling
from deblur_app.files.psf.background import border, has_background, may_have_background, without_background
from deblur_app.files.psf.centre import centred, is_wrapped, star_centre
from deblur_app.files.psf.rows import is_bottom_up, upright
from deblur_app.files.typed import Note


@dataclass(frozen=True, eq=False)
class Stored:
    """What a PSF's file holds."""

    weights: Array
    """The top row first, as a viewer shows them."""
    image: Picture | None = None
    remarks: str = ""
    """Its header or comments."""
    finished: bool = False
    """Whether this program saved it."""
    name: str = ""


def repaired(
    stored: Stored, picture: Picture | None, note: Note, *, remove_background: bool = False
) -> Array:
    """The normalised kernel for `picture`. Each change is noted."""
    weights, bottom_up = stored.weights, is_bottom_up(stored.image)
    if weights.dtype.kind not in "buif" or not np.isfinite(weights).all() or not weights.any():
        return psf.normalised(weights)  # which says what is wrong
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
    factor = _factor(stored, picture, note)
    if factor == 1 and bottom_up and weights is original and _peaks_in_the_middle(stored.weights):
        weights = np.pad(weights, ((1, 0), (0, 0)))  # centred as shown, and not as stored
    weights = _on_pixels(weights, factor, stored, picture, note)
    weights = upright(weights, bottom_up, picture, note)
    unchanged = np.array_equal(weights, original[:: -1 if bottom_up else 1])
    return psf.normalised(stored.weights if unchanged else weights)


def doubts(kernel: Array) -> list[str]:
    """What is suspect about a normalised kernel that is used as it was given."""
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
    return (
        rows % 2 == 0 and peaks.tolist() == [[rows // 2, columns // 2]] and star_centre(weights) is not None
    )


def _factor(stored: Stored, picture: Picture | None, note: Note) -> float:
    """The PSF's samples per pixel of the picture."""
    factor = sampling.scale_ratio(stored.image, picture) or sampling.stated_factor(stored.remarks)
    if factor is None:
        if sampling.hints_at_sampling(stored.name):
            note("It was used pixel for pixel. If it is oversampled, as its name suggests, bin it first.")
        return 1
    if not 0.2 <= factor <= min(64, max(stored.weights.shape)):
        note(f"Its header implies {factor:.3g} samples per pixel, which was ignored. Check its pixel size.")
        return 1
    return 1 if abs(factor - 1) < 0.03 else factor


def _on_pixels(weights: Array, factor: float, stored: Stored, picture: Picture | None, note: Note) -> Array:
    """Centred on a pixel of the picture's size."""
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
    on_the_sky = picture is not None and picture.fits_header is not None
    if on_the_sky and (shape % 2 == 0).any() and border(weights).max() < 0.05 * weights.max():
        star = star_centre(weights)
        if star is not None and np.abs(star - (shape - 1) / 2).max() < 0.1:
            note("It was centred between pixels, and was moved by half of one so that coordinates stay true.")
            return sampling.resampled(weights, (shape - 1) / 2, 1, 1)
    return centred(weights, note)
