"""PSFs that are sampled on other pixels than the picture's."""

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
"""Patterns, in order of precedence. There is no standard card."""
_SCALE_CARDS = ("PIXELSCL", "PIXSCALE", "PIXSCAL1", "SECPIX", "SECPIX1")
_SAMPLED = r"(?:over|sub|super)[- ]?sampl(?:ed|ing|e)"
_PHRASES = (
    rf"(?<![\w.]){_NUMBER}[- ]?(?:x|×|times|fold) {_SAMPLED}",
    rf"{_SAMPLED}(?:[ _:=,'x]|by|a\b|factor|of){{1,16}}{_NUMBER}",
)
_MICROSCOPIC_DPI = 5000
"""Coarser resolutions are there for printing, and say nothing of the scene."""


def header_text(picture: Picture | None) -> str:
    """Its FITS header, with a card on each line."""
    return "\n".join(re.findall(".{1,80}", (picture and picture.fits_header) or ""))


def remarks_of(picture: Picture) -> str:
    """Its FITS header, or the text in its TIFF description, EXIF data and comments."""
    blocks = [picture.exif or b"", *(extra.data for extra in picture.extras)]
    return header_text(picture) or b"\n".join(blocks)[:10_000].replace(b"\0", b" ").decode("latin-1")


def hints_at_sampling(name: str) -> bool:
    """Whether a file's name speaks of oversampling, which may be the picture's as well."""
    return bool(re.search(r"(over|sub|super|up)[-_ ]?samp|(?<![a-z])ov?s[-_]?[2-9]", name, re.IGNORECASE))


def stated_factor(remarks: str) -> float | None:
    """The samples per detector pixel, by a FITS header or a text file's comments."""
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
    if (
        stored
        and picture
        and stored.dpi
        and picture.dpi
        and min(*stored.dpi, *picture.dpi) > _MICROSCOPIC_DPI
    ):
        return stored.dpi[0] / picture.dpi[0]
    return None


def includes_pixel(remarks: str) -> bool:
    """Whether it was made from detector images, so that a pixel's own width has blurred it already."""
    return bool(re.search(r"drizzl|\be-?PSF\b|\bPRF\b|effective PSF|PSF_SAMP", remarks, re.IGNORECASE))


def resampled(weights: Array, centre: Array, factor: float, width: float) -> Array:
    """The light within `width` samples of every `factor`th position from `centre`, on an odd grid."""
    from scipy.interpolate import CubicSpline

    least = min(weights.min(), 0)
    for middle in centre:
        length = len(weights)
        reach = max(math.ceil((max(middle + 0.5, length - middle - 0.5) - width / 2) / factor - 1e-9), 0)
        psf.check_size(2 * reach + 1, 1)
        places = middle + 0.5 + factor * np.arange(-reach, reach + 1)
        total = CubicSpline(np.arange(length + 1), np.pad(weights.cumsum(axis=0), ((1, 0), (0, 0))))
        weights = (
            total((places + width / 2).clip(0, length)) - total((places - width / 2).clip(0, length))
        ).T
    return weights if least else weights.clip(0)


def _card(header: str, name: str) -> float | None:
    """The magnitude of a card's value."""
    found = re.search(rf"^(?:#|HIERARCH)? ?{name} *+= *+'?[-+]?{_NUMBER}", header, re.MULTILINE | re.I)
    return float(found[1]) if found else None


def _arcseconds(header: str) -> float | None:
    if re.search(r"^CTYPE1 *= *'(RA|.LON)|^CUNIT1 *= *'deg", header, re.MULTILINE):
        cd, pc = (math.hypot(*(_card(header, f"{m}{i}_1") or 0 for i in (1, 2))) for m in ("CD", "PC"))
        degrees = cd or (_card(header, "CDELT1") or 0) * (pc or 1)
        if 0 < degrees < 1:
            return 3600 * degrees
    return next(filter(None, (_card(header, name) for name in _SCALE_CARDS)), None)
