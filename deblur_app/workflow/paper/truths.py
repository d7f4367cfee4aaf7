"""The true solutions. The paper only describes those of sections 3.1, 3.2 and 3.4, so these are ours."""

from pathlib import Path

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.resources import resource
from deblur_app.errors import DeblurError
from deblur_app.files.reading import read_picture
from deblur_app.workflow.restore.scoring import peak

_LUMA = (0.2126, 0.7152, 0.0722)


def spikes(t: Array) -> Array:
    """Three spikes of width 0.01. The tallest has the height 10, which is the paper's β."""
    return _pieces(t, (0.2, 0.21, 10), (0.5, 0.51, 7), (0.75, 0.76, 5))


def steps(t: Array) -> Array:
    """Three plateaus on zero."""
    return _pieces(t, (0.15, 0.35, 0.5), (0.5, 0.7, 1), (0.7, 0.85, 0.3))


def raised_steps(t: Array) -> Array:
    """Two plateaus on 1. De-autoconvolution is best posed for a solution that is positive from t = 0."""
    return 1 + _pieces(t, (0.2, 0.45, 1), (0.65, 0.85, -0.5))


def source_term(intervals: int) -> Array:
    """A disc and a rectangle on zero, at the interior points of the unit square's grid."""
    x = np.arange(1, intervals) / intervals
    y = x[::-1, None]
    disc = np.hypot(x - 0.32, y - 0.66) <= 0.171
    rectangle = (np.abs(x - 0.68) <= 0.151) & (np.abs(y - 0.32) <= 0.171)
    return 10.0 * disc + 6.0 * rectangle


def stand_in_cameraman() -> Array:
    """scikit-image's CC0 photograph, halved to the paper's 256 × 256."""
    return grey_image(resource("samples") / "camera.png").reshape(256, 2, 256, 2).mean(axis=(1, 3))


def grey_image(path: Path) -> Array:
    """The brightness of an image file, with white at 1."""
    pixels = np.atleast_3d(read_picture(path).pixels)
    if not np.isfinite(pixels).all():
        raise DeblurError(f"{path.name} has NaN or infinite pixels, which blur would spread. Use another.")
    grey = pixels @ _LUMA if pixels.shape[2] == len(_LUMA) else pixels.mean(axis=2)
    grey = (grey / peak(np.abs(grey))).astype(np.float32)
    if np.abs(grey).max() < 1e-6:
        raise DeblurError(f"{path.name} is black all over, so there is nothing to restore. Use another.")
    return grey


def _pieces(t: Array, *pieces: tuple[float, float, float]) -> Array:
    x = np.zeros_like(t)
    for start, end, value in pieces:
        x[(t > start - 1e-9) & (t < end + 1e-9)] = value
    return x
