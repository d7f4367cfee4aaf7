"""Turning a layer into the 8-bit samples that a screen shows."""

import math

import numpy as np

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture
from deblur_app.workflow.session.display import maps
from deblur_app.workflow.session.display.contrast import Contrast
from deblur_app.workflow.session.display.layers import Layer

_OVERSAMPLING = 2.5
"""The most samples per screen pixel and axis that are read. Averaging them keeps fine patterns calm."""


def screen_samples(
    layer: Layer, like: Picture, contrast: Contrast, box: Region, scale: float = 1, limit: float | None = None
) -> Array:
    """Return `box` of `layer` as 8-bit grey, RGB or RGBA, at `scale` screen pixels per pixel (1 at most).

    The values are taken to have the coding, colour profile and alpha of `like`. Given a `limit`, they are
    differences instead, and are coloured on a scale from −`limit` to `limit`.
    """
    stride = math.ceil(1 / (_OVERSAMPLING * scale))
    pixels = layer.read(box, stride)
    samples = contrast.shown(pixels, like) if limit is None else maps.coloured(pixels, limit)
    if like.alpha is not None and limit is None:
        cover = (Layer(like.alpha).read(box, stride).clip(0, 1) * 255 + 0.5).astype(np.uint8)
        samples = np.dstack([*[samples] * (3 if samples.ndim == 2 else 1), cover])
    height, width = (max(round((span.stop - span.start) * scale), 1) for span in box)
    return samples if scale == 1 else shrunk(samples, height, width)


def shrunk(samples: Array, height: int, width: int) -> Array:
    """Return 8-bit `samples` averaged down to this size. Qt's scaling would hold the GIL and stall it."""
    from PIL import Image

    return np.asarray(Image.fromarray(samples).resize((width, height), Image.Resampling.HAMMING))
