"""The brightness of a part of the picture, at any scale, in units that its contrast sets."""

import math
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from deblur_app.engine.photo import defects
from deblur_app.engine.photo.coding import srgb_to_linear
from deblur_app.engine.photo.noise import pixel_noise
from deblur_app.engine.psf.blind.regions import Box, brightness, cut, most_detailed
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array

_SPIKE_SIGMAS = 8.0
_WINDOW = (448, 704)
"""The least and the most side of a square with a view's area. Between them, it is `_SPANS` kernels."""
_SPANS = 7
_COARSE_SLOPE, _OWN_SLOPE = 0.1, 0.06
"""The typical gradients, at an eighth of the size and at a view's own scale, that the priors are set for."""


@dataclass(frozen=True, eq=False)
class View:
    """A window of the scene at one scale."""

    image: Array
    missing: Array
    clipped: Array
    noise: float
    scale: float
    """Its pixels per pixel of the picture."""
    box: Box
    """Where it lies in the scene."""


class Scene:
    """`pixels` (H × W or H × W × C) as brightness. A pixel is clipped when most of its channels are."""

    def __init__(self, pixels: Array, *, lossy: bool = False, linearize: bool = False) -> None:
        level = defects.clip_level(pixels, lossy=lossy)
        planes = np.atleast_3d(pixels).transpose(2, 0, 1)
        self.clipped: Array = np.asarray(sum(plane >= level for plane in planes)) > len(planes) / 2
        cancellation.checkpoint()
        grey = brightness(srgb_to_linear(pixels) if linearize else pixels)
        cancellation.checkpoint()
        self.shape = grey.shape
        self.box: Box = 0, 0, grey.shape[0], grey.shape[1]
        step = 1 + max(grey.shape) // 1024
        self._noise = pixel_noise(np.where(self.clipped, np.nan, grey)[::step])
        finder = defects.Defects(spike=_SPIKE_SIGMAS * max(self._noise, 0.01), steepness=3.0)
        (self.image,), (self._missing,), _ = finder.find(grey[None])
        cancellation.checkpoint()
        self._coarse_slope = _slope(_shrunk(self.image, max(1 / 8, min(1, 16 / min(self.shape)))))

    def is_featureless(self) -> bool:
        """Whether nothing but noise and smooth shading shows at a quarter of the size."""
        small = _shrunk(self.image, 1 / 4)
        detail = (small - ndimage.gaussian_filter(small, 2.0))[2:-2, 2:-2]
        detail = detail[4:-4, 4:-4] if min(detail.shape) > 16 else detail
        return self._missing.mean() > 0.9 or float(detail.std()) <= max(0.33 * self._noise, 1e-3)

    def view(self, scale: float, span: int, within: Box | None = None) -> View:
        """The most detailed window inside `within` that is worth the time, for a kernel of `span` pixels."""
        cancellation.checkpoint()
        box = within or self.box
        image, missing, clipped = (
            _shrunk(cut(a, box), scale) for a in (self.image, self._missing, self.clipped)
        )
        side = int(np.clip(_SPANS * span, *_WINDOW))
        window = most_detailed(image, (missing > 0.5) | (clipped > 0.1), max(side, 3 * span))
        image, missing, clipped = (cut(a, window) for a in (image, missing, clipped))
        if image.shape != (int(box[2] * scale), int(box[3] * scale)):
            top, left, height, width = (int(n / scale) for n in window)
            box = box[0] + top, box[1] + left, height, width
        unit = (self._coarse_slope / _COARSE_SLOPE) ** 0.7 * (_slope(image) / _OWN_SLOPE) ** 0.3
        return View(
            image / np.float32(unit), missing > 0.5, clipped > 0.1, self._noise * scale / unit, scale, box
        )


def _shrunk(image: Array, scale: float) -> Array:
    """Resampled with anti-aliasing, by exactly `scale` on both axes."""
    height, width = (max(1, int(n * scale)) for n in image.shape)
    if scale == 1:
        return image.astype(np.float32)
    if not image.any():
        return np.zeros((height, width), np.float32)
    source = 0, 0, min(width / scale, image.shape[1]), min(height / scale, image.shape[0])
    return np.asarray(
        Image.fromarray(image.astype(np.float32)).resize((width, height), Image.Resampling.BICUBIC, source)
    )


def _slope(image: Array) -> float:
    """The root mean square gradient."""
    return max(math.sqrt(sum(float(np.square(np.diff(image, axis=axis)).mean()) for axis in (0, 1))), 1e-6)
