"""The brightness of a part of the picture, at any scale, in units that its contrast sets."""

import math
from dataclasses import replace

import numpy as np
from PIL import Image
from scipy import ndimage

from deblur_app.engine.photo.analysis import defects
from deblur_app.engine.photo.analysis.noise import pixel_noise
from deblur_app.engine.photo.model.coding import srgb_to_linear
from deblur_app.engine.psf.estimators.views.gradients import Gradients
from deblur_app.engine.psf.estimators.views.padded import View
from deblur_app.engine.psf.estimators.views.regions import Box, brightness, cut, most_detailed
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array

_SPIKE_SIGMAS = 8.0
"""A hot pixel stands out from its neighbours by at least this many noise levels."""
_THUMBNAIL = 128
"""Windows are chosen on a copy in which they have about this side, in pixels."""
NEARLY_WHITE = 0.97
"""An sRGB value from here up counts as burnt out."""
_GROUND, _BRIGHT_GROUND, _HALO, _MOST_LIGHTS = 41, 0.95, 6, 0.5
"""What counts as a lamp.

It is a clipped pixel round which the mean over `_GROUND` pixels a side is under `_BRIGHT_GROUND` times the
clip level. Its halo reaches `_HALO` pixels. If lamps would cover over `_MOST_LIGHTS` of the picture, none
count.
"""
_FLOODLIT, _SPARED, _DIM = 0.04, 0.7, 0.3
"""A picture is floodlit if over `_FLOODLIT` of it is burnt out.

One channel is then used alone if it has under `_SPARED` times as many burnt pixels, and over `_DIM` times the
best channel's contrast.
"""
_COARSE_SLOPE, _OWN_SLOPE = 0.1, 0.06
"""The typical gradients, at an eighth of the size and at a view's own scale, that the priors are set for."""


class Scene:
    """The brightness of `pixels` (H × W or H × W × C), from which the estimators take windows at any scale.

    `coded` tells whether the pixels are sRGB values; the brightness is then also kept in linear light.
    `lossy` tells whether the file was compressed with loss. `light` (H × W) is the linear brightness, and
    `burnt` each pixel's share of saturated channels. Boxes are in the pixels' own coordinates, and a `scale`
    ≤ 1 is the factor by which a window is shrunk.
    """

    def __init__(self, pixels: Array, *, lossy: bool, coded: bool) -> None:
        pixels = _least_burnt(pixels) if coded else pixels
        level = defects.clip_level(pixels, lossy=lossy)
        planes = np.atleast_3d(pixels).transpose(2, 0, 1)
        self.pixels, self.lossy = pixels, lossy
        self.shape, self.box = planes.shape[1:], (0, 0, planes.shape[1], planes.shape[2])
        nearly = min(level, NEARLY_WHITE if coded else math.inf)
        self.burnt = (planes >= nearly).sum(axis=0, dtype=np.float32) / np.float32(len(planes))
        self._lights = _clipped_lights(planes, nearly)
        self._clipped = np.mean(planes >= level, axis=0, dtype=np.float32) > 0.5
        cancellation.checkpoint()
        greys = [
            brightness(one, self._lights) for one in [pixels, *([srgb_to_linear(pixels)] if coded else [])]
        ]
        step = 1 + max(self.shape) // 1024
        self._noise = [pixel_noise(np.where(self.burnt > 0.5, np.nan, grey)[::step]) for grey in greys]
        cancellation.checkpoint()
        finder = defects.Defects(spike=_SPIKE_SIGMAS * max(self._noise[0], 0.01), steepness=3.0)
        self._missing = finder.find(greys[0][None])[1][0]
        self._images = defects.Defects().find(np.where(self._missing, np.nan, greys))[0]
        self.light = self._images[-1]
        self._holes = defects.solid(self._missing)

    def is_featureless(self) -> bool:
        """Whether nothing but noise and smooth shading shows at a quarter of the size."""
        small = shrunk(self._images[0], 1 / 4)
        detail = (small - ndimage.gaussian_filter(small, 2.0))[2:-2, 2:-2]
        detail = detail[4:-4, 4:-4] if min(detail.shape) > 16 else detail
        return self._missing.mean() > 0.9 or float(detail.std()) <= max(0.33 * self._noise[0], 1e-3)

    def is_lit(self) -> bool:
        """Tell whether clipped lamps and their halos cover a notable part of the scene."""
        return bool(self._lights.mean() > _FLOODLIT)

    def window(self, scale: float, side: int, within: Box) -> Box:
        """Find the most detailed box inside `within` that has an area of `side`² when shrunk by `scale`."""
        cancellation.checkpoint()
        if side**2 >= within[2] * within[3] * scale**2:
            return within
        coarse = min(scale, _THUMBNAIL / side * scale)
        image, unusable = (
            shrunk(cut(a, within), coarse)
            for a in (self._images[0], self._holes | (self._clipped & ~self._lights))
        )
        found = most_detailed(image, unusable > 0.1, int(side * coarse / scale))
        top, left, height, width = (int(n / coarse) for n in found)
        return within[0] + top, within[1] + left, height, width

    def gradients(self, scale: float, box: Box) -> Gradients:
        """Return the networks' input for the window `box`, shrunk by `scale`."""
        return Gradients(self.layers(scale, box))

    def layers(self, scale: float, box: Box) -> Array:
        """Return four planes of the window `box`, shrunk by `scale` (4 × H × W).

        They are the brightness in the file's values, the brightness in linear light, the share that is burnt
        out, and 1 where data are missing.
        """
        layers = np.stack(
            [shrunk(cut(a, box), scale) for a in (self._images[0], self._images[-1], self.burnt, self._holes)]
        )
        layers[3] = layers[3] > 0.1
        return layers

    def view(self, scale: float, box: Box, *, linear: bool) -> View:
        """Return the window `box`, shrunk by `scale` and normalised, in `linear` light or the file's values.

        In linear light, clipped lamps and their halos count as missing.
        """
        cancellation.checkpoint()
        lamps, which = self._lights & linear, -1 if linear else 0
        image, missing, clipped = (
            shrunk(cut(a, box), scale)
            for a in (self._images[which], self._missing | lamps, self._clipped & ~lamps)
        )
        if (hidden := missing > 0.5).any():
            patched = defects.Defects().find(np.where(hidden, np.nan, image)[None])[0][0]
            image = np.where(hidden, ndimage.gaussian_filter(patched, 3.0), image)
        return normalised(View(image, hidden, clipped > 0.1, self._noise[which] * scale), scale)


def normalised(view: View, scale: float) -> View:
    """Divide `view` by a measure of its contrast, so that the priors' constants suit it.

    `scale` is the factor by which the view has been shrunk from the picture.
    """
    coarse = shrunk(view.image, min(1, max(1 / (8 * scale), 16 / min(view.image.shape))))
    unit = (_slope(coarse) / _COARSE_SLOPE) ** 0.7 * (_slope(view.image) / _OWN_SLOPE) ** 0.3
    return replace(view, image=view.image / np.float32(unit), noise=view.noise / unit, unit=unit)


def _least_burnt(pixels: Array) -> Array:
    """Return the one channel that still shows the scene under coloured floodlight, or else all of them."""
    sample = np.nan_to_num(np.atleast_3d(pixels)[::3, ::3]).clip(0, 1)
    burnt, contrasts = sample >= NEARLY_WHITE, sample.std(axis=(0, 1))
    shares, overall = burnt.mean(axis=(0, 1)), burnt.any(axis=2).mean()
    best = int(shares.argmin())
    spared = (
        overall > _FLOODLIT and shares[best] < _SPARED * overall and contrasts[best] > _DIM * contrasts.max()
    )
    return pixels[..., best] if spared else pixels


def _clipped_lights(planes: Array, level: float) -> Array:
    """Clipped lamps and glints, with their surroundings. However the camera moved, their outlines are crisp.

    Where much is clipped, as on white paper, the edges beside it are the only evidence, and are kept.
    """
    top = np.fmax.reduce(planes)
    burnt = (top >= level) & (ndimage.uniform_filter(np.nan_to_num(top), _GROUND) < _BRIGHT_GROUND * level)
    lights = ndimage.maximum_filter(burnt, 2 * _HALO + 1)
    return lights if lights.mean() < _MOST_LIGHTS else np.zeros_like(lights)


def shrunk(image: Array, scale: float) -> Array:
    """Resample `image` (H × W) by exactly `scale` on both axes, with anti-aliasing, and return float32."""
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
