"""Finding out whether a PSF has other pixels than the picture, and resampling it."""

import math
import re

import numpy as np

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture

_NUMBER = r"(\d{1,9}(?:\.\d{0,20})?(?:e[-+]?\d{1,2})?)"
_FACTOR_CARDS = (
    "DET_SAMP",
    "OVERSAMP",
    "(?:O|OV|OVR|OVER|UP|SUB|SUP|SUPER)_?(?:SAMP?|SMP)(?:L|LE)?",
    "O(?:S|V|VS|VER)_?FAC(?:T|TOR)?",
    "SAMPLING",
)
"""Patterns for the FITS cards that state an oversampling, in order of precedence. None is standard."""
_SCALE_CARDS = ("PIXELSCL", "PIXSCALE", "PIXSCAL1", "SECPIX", "SECPIX1")
_SAMPLED = r"(?:over|sub|super)[- ]?sampl(?:ed|ing|e)"
_PHRASES = (
    rf"(?<![\w.]){_NUMBER}[- ]?(?:x|×|times|fold) {_SAMPLED}",
    rf"{_SAMPLED}(?:[ _:=,'x]|by|a\b|factor|of){{1,16}}{_NUMBER}",
)
_MICROSCOPIC_DPI = 5000
"""A resolution below this is meant for printing, and says nothing about the size of a pixel in the scene."""


def header_text(picture: Picture | None) -> str:
    """Return the picture's FITS header with a card on each line, or "" if it has none."""
    return "\n".join(re.findall(".{1,80}", (picture and picture.fits_header) or ""))


def remarks_of(picture: Picture) -> str:
    """Return the picture's FITS header, or else the text in its TIFF description, EXIF data and comments."""
    blocks = [picture.exif or b"", *(extra.data for extra in picture.extras)]
    return header_text(picture) or b"\n".join(blocks)[:10_000].replace(b"\0", b" ").decode("latin-1")


def hints_at_sampling(name: str) -> bool:
    """Whether a file's name mentions oversampling. That proves nothing, as the picture may share it."""
    return bool(re.search(r"(over|sub|super|up)[-_ ]?samp|(?<![a-z])ov?s[-_]?[2-9]", name, re.IGNORECASE))


def stated_factor(remarks: str) -> float | None:
    """Return the samples per detector pixel that a FITS header or a text file's comments state, or None."""
    if _card(remarks, "OVERSAMP") == 1 or re.search(r"^EXTNAME *= *'DET_", remarks, re.MULTILINE):
        return 1
    if factor := next(filter(None, (_card(remarks, name) for name in _FACTOR_CARDS)), None):
        return factor
    if step := _card(remarks, "PSF_SAMP"):
        return 1 / step
    found = next(filter(None, (re.search(phrase, remarks, re.IGNORECASE) for phrase in _PHRASES)), None)
    return float(found[1]) if found else None


def scale_ratio(stored: Picture | None, picture: Picture | None) -> float | None:
    """How many of the PSF's pixels span one of the picture's, where both files give their size."""
    ours, theirs = _arcseconds(header_text(stored)), _arcseconds(header_text(picture))
    if ours and theirs:
        return theirs / ours
    if not (stored and stored.dpi and picture and picture.dpi):
        return None
    return stored.dpi[0] / picture.dpi[0] if min(*stored.dpi, *picture.dpi) > _MICROSCOPIC_DPI else None


def includes_pixel(remarks: str) -> bool:
    """Whether the PSF was made from detector images, so that it already includes the width of a pixel."""
    return bool(re.search(r"drizzl|\be-?PSF\b|\bPRF\b|effective PSF|PSF_SAMP", remarks, re.IGNORECASE))


def resampled(weights: Array, centre: Array, factor: float, width: float) -> Array:
    """Return the weights on a grid of odd size, whose pixels are `factor` samples apart around `centre`.

    Each new pixel sums the light in a square of `width` samples. `centre` is a row and a column of `weights`.
    """
    from scipy.interpolate import CubicSpline

    least = min(weights.min(), 0)
    for middle in centre:
        length = len(weights)
        reach = max(math.ceil((max(middle + 0.5, length - middle - 0.5) - width / 2) / factor - 1e-9), 0)
        psf.check_size(2 * reach + 1, 1)
        places = middle + 0.5 + factor * np.arange(-reach, reach + 1)
        total = CubicSpline(np.arange(length + 1), np.pad(weights.cumsum(axis=0), ((1, 0), (0, 0))))
        before, after = (total((places + side * width / 2).clip(0, length)) for side in (-1, 1))
        weights = (after - before).T
    return weights if least else weights.clip(0)


def _card(header: str, name: str) -> float | None:
    """Return the absolute value of the card whose keyword matches the pattern `name`, or None."""
    found = re.search(rf"^(?:#|HIERARCH)? ?{name} *+= *+'?[-+]?{_NUMBER}", header, re.MULTILINE | re.I)
    return float(found[1]) if found else None


def _arcseconds(header: str) -> float | None:
    """Return the size of a pixel in seconds of arc, or None if the header does not give it."""
    if re.search(r"^CTYPE1 *= *'(RA|.LON)|^CUNIT1 *= *'deg", header, re.MULTILINE):
        cd, pc = (math.hypot(*(_card(header, f"{m}{i}_1") or 0 for i in (1, 2))) for m in ("CD", "PC"))
        degrees = cd or (_card(header, "CDELT1") or 0) * (pc or 1)
        if 0 < degrees < 1:
            return 3600 * degrees
    return next(filter(None, (_card(header, name) for name in _SCALE_CARDS)), None)
