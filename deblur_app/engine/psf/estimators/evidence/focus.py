"""Where a picture is sharp, out of focus or in motion, by a small network (after Lee et al., 2019)."""

import numpy as np
from PIL import Image
from scipy import ndimage, special

from deblur_app.engine.photo.analysis import defects
from deblur_app.engine.psf.estimators.evidence import networks
from deblur_app.engine.psf.estimators.views.scene import shrunk
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.networks.layers import trained

# The shipped weights were trained with these numbers. To change one is to train again.
RADII = np.array([0, 0.9, 1.3, 1.8, 2.5, 3.5, 4.9, 6.9, 9.6, 13])
"""The classes of defocus, in pixels. One more class is motion."""
CELL, _STRIDE = 4, 32
_FAINT = 0.002

_MOST_PIXELS = 1_000_000
_SURELY = 0.7
_STEEP, _NEAR = 0.3, 21
"""A share of white per pixel, and pixels across."""


def planes(image: Array) -> Array:
    """For the network: detail at two scales over the contrast nearby, that contrast, and the brightness."""
    near = ndimage.uniform_filter(image, 3)
    wide = ndimage.uniform_filter(near, 9)
    contrast = ndimage.uniform_filter(np.abs(near - wide), 15) + _FAINT
    fine, coarse = 2 * (image - near) / contrast, 0.6 * (near - wide) / contrast
    return np.stack([np.arcsinh(fine), coarse, np.log(contrast / 0.015), 2 * image - 1], dtype=np.float32)


class Focus:
    """Of `pixels` in [0, 1], on cells of `CELL` pixels at the `scale` at which they were read."""

    def __init__(self, pixels: Array) -> None:
        self.scale = min(1, (_MOST_PIXELS / (pixels.shape[0] * pixels.shape[1])) ** 0.5)
        channels = np.atleast_3d(pixels)
        image = shrunk(channels[..., channels.shape[2] // 2], self.scale)
        self._shape, known = image.shape, np.isfinite(image)
        image = defects.Defects().find(image.clip(0, 1)[None])[0][0]
        rows, columns = (-(-n // CELL) for n in image.shape)
        seen = planes(np.pad(image, [(0, -n % _STRIDE) for n in image.shape], "symmetric"))
        cancellation.checkpoint()
        logits = networks.focus(trained("focus"), seen)
        odds = special.softmax(logits[:, :rows, :columns], axis=0)
        self._defocus, self.motion = special.softmax(logits[:-1, :rows, :columns], axis=0), odds[-1]
        self.sharp = odds[0] + odds[1] / 2
        """For each cell, the probability that it is in focus. `motion` is the probability that it moved."""
        self.detail = (0.015 * np.exp(seen[2, ::CELL, ::CELL][:rows, :columns]) - _FAINT) * known[
            ::CELL, ::CELL
        ]
        """How much each cell has to gain or to lose."""
        steep = np.hypot(*np.gradient(image)) > _STEEP
        self.near_edge = ndimage.maximum_filter(steep, _NEAR)[::CELL, ::CELL]
        """The cells beside an edge that no wide defocus leaves, such as a small sharp lamp's."""

    def radii(self, quantile: float) -> Array:
        """In the picture's pixels, supposing that nothing moved."""
        below = np.cumsum(self._defocus, axis=0)
        index = (below < quantile).sum(axis=0, keepdims=True).clip(0, len(RADII) - 1)
        upper, own = (np.take_along_axis(part, index, 0)[0] for part in (below, self._defocus))
        place = index[0] + 0.5 - np.minimum((upper - quantile) / (own + 1e-6), 1)
        return np.interp(place, np.arange(len(RADII)), RADII) / self.scale

    def enlarged(self, cells: Array, shape: tuple[int, ...]) -> Array:
        """Their values at each pixel of the picture, or of a reduced copy of it of `shape`."""
        box = 0, 0, self._shape[1] / CELL, self._shape[0] / CELL
        image = Image.fromarray(cells.astype(np.float32))
        return np.asarray(image.resize((shape[1], shape[0]), Image.Resampling.BILINEAR, box))

    @property
    def sharp_share(self) -> float:
        """The share of the picture's detail that is surely sharp."""
        return self._share(self.sharp > _SURELY)

    @property
    def moving_share(self) -> float:
        """The share of the picture's detail that surely moved."""
        return self._share(self.motion > _SURELY)

    @property
    def defocused_share(self) -> float:
        """The share of the picture's detail that is surely out of focus."""
        return self._share((self.sharp < 1 - _SURELY) & (self.motion < 0.5))

    def _share(self, cells: Array) -> float:
        return float((self.detail * cells).sum() / (self.detail.sum() + 1e-9))
