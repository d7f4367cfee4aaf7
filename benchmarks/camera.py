"""A random camera, from light to a file's pixels (after Brooks et al., 2019; Rim et al., 2022)."""

import io

import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks.scenes import Generator
from deblur_app.engine.photo.model.coding import linear_to_srgb, srgb_to_linear
from deblur_app.engine.runtime.arrays import Array

_FLOODLIT = 0.3
"""The share of bright scenes in which whole areas lie beyond white."""


class Camera:
    """Its tone curve is sRGB's, bent by a contrast and a brightness of the maker's.

    A `phone` also lifts dark areas and holds back bright ones, smooths the grain, and sharpens harder.
    """

    def __init__(self, rng: Generator, *, night: bool, phone: bool = False) -> None:
        self._rng, self._night, self._phone = rng, night, phone
        self._contrast, self._lift = rng.uniform(0.3, 2.5), rng.uniform(0.9, 1.1)
        self._levelling = max(rng.uniform(-0.2, 0.35), 0) if phone else 0

    def tone(self, light: Array) -> Array:
        """The file's values for `light`, where 1 fills the sensor."""
        values = _bent(linear_to_srgb(light.clip(0, 1)) ** self._lift, self._contrast)
        if not self._levelling:
            return values
        side, around = min(light.shape[:2]) // 3 | 1, values.mean(axis=2)
        around = ndimage.uniform_filter(ndimage.uniform_filter(around, side), side)[..., None]
        return values.clip(0, 1) ** np.exp(2 * self._levelling * (around - 0.5))

    def light(self, scene: Array) -> Array:
        """What a picture of `scene` hides: highlights beyond white, and at night, lamps."""
        rng = self._rng
        light = srgb_to_linear(_unbent(scene, self._contrast) ** (1 / self._lift))
        burnt = np.clip((scene.min(axis=2, keepdims=True) - 0.93) / 0.07, 0, 1)
        light *= 1 + rng.uniform(0, 5) * burnt**2 if burnt.mean() < 0.15 else rng.uniform(0.7, 1.1)
        light *= rng.uniform(0.08, 0.5) if self._night else rng.choice([0.7, 1, 1, 1, 1.4])
        if not self._night and rng.random() < _FLOODLIT:
            light /= max(np.quantile(light.max(axis=2), rng.uniform(0.7, 0.97)), 0.1)
            light *= 1 + rng.uniform(0, 2) * np.clip(light - 1, 0, 3)
        for _ in range(rng.poisson(scene[..., 0].size * rng.uniform(1e-5, 1e-4)) if self._night else 0):
            self._add_lamp(light)
        return light.astype(np.float32)

    def capture(self, light: Array) -> Array:
        """Shot and read noise, a colour mosaic, the tone curve, denoising, sharpening and JPEG."""
        rng = self._rng
        electrons = np.exp(rng.uniform(*np.log((700, 8000) if self._night else (3000, 50_000))))
        spread = np.sqrt(np.maximum(light, 0) * electrons + rng.uniform(2, 16)) / np.float32(electrons)
        noise = rng.standard_normal(light.shape, np.float32)
        if rng.random() < 0.12:  # smeared by a phone's noise reduction
            noise = 1.5 * ndimage.gaussian_filter(noise, (*[rng.uniform(0.7, 1.8)] * 2, 0))
        sensed = (light + spread * noise).clip(0, 1)
        pixels = self.tone(_demosaiced(sensed) if rng.random() < 0.7 else sensed)
        if self._phone:
            return jpeg(_retouched(pixels, rng), int(rng.integers(86, 98)), rng)
        if rng.random() < 0.25:
            smooth = ndimage.gaussian_filter(pixels, (1.2, 1.2, 0))
            pixels = pixels - 0.8 * np.clip(pixels - smooth, -0.015, 0.015)
        radius = rng.uniform(0.7, 1.4)
        pixels += max(rng.uniform(-0.3, 0.7), 0) * (
            pixels - ndimage.gaussian_filter(pixels, (radius, radius, 0))
        )
        return jpeg(pixels, int(rng.integers(78, 99)), rng)

    def _add_lamp(self, light: Array) -> None:
        """A bulb, a tube or a lit window, of any colour."""
        rng, (rows, columns) = self._rng, np.mgrid[-16:17, -16:17] + self._rng.random((2, 1, 1))
        half = np.exp(rng.uniform(-0.5, 1.6)) * np.array([1, rng.choice([1, 1, 1, 0.4, 2.5])])
        shape = np.linalg.norm([rows / half[0], columns / half[1]], rng.choice([2, 2, 8]), axis=0)
        cover = np.clip((1 - shape) * half.min() + 0.5, 0, 1)[..., None]
        top, left = (rng.integers(n - 33) for n in light.shape[:2])
        colour = rng.uniform([0.5, 0.3, 0.05], 1)[:: rng.choice([1, 1, 1, -1])]
        light[top : top + 33, left : left + 33] += np.exp(rng.uniform(0.5, 4.5)) * cover * colour


def jpeg(pixels: Array, quality: int, rng: Generator) -> Array:
    """`pixels` saved as a JPEG and opened again."""
    file, image = io.BytesIO(), Image.fromarray(np.rint(255 * pixels.clip(0, 1)).astype(np.uint8))
    image.save(file, "JPEG", quality=quality, subsampling=int(rng.choice([0, 1, 2, 2])))
    return np.asarray(Image.open(file), np.float32) / 255


def _retouched(pixels: Array, rng: Generator) -> Array:
    """With colours smoothed, faint detail taken for grain and shrunk (Lee, 1980), and the rest sharpened."""
    luma = pixels @ np.array([0.3, 0.59, 0.11], np.float32)
    colours = ndimage.gaussian_filter(pixels - luma[..., None], (*[rng.uniform(0.6, 2.6)] * 2, 0))
    detail = luma - ndimage.gaussian_filter(luma, rng.uniform(0.9, 2.4))
    power = ndimage.uniform_filter(detail**2, int(rng.choice([1, 3, 5])))
    grain = rng.uniform(1, 8) * np.median(detail**2) + rng.uniform(0, 0.012) ** 2
    kept = 1 - rng.uniform(0.4, 0.95) * grain / (grain + np.abs(power) + 1e-12)
    return colours + (luma + (rng.uniform(1, 1.8) * kept - 1) * detail)[..., None]


def _bent(values: Array, strength: float) -> Array:
    """An S-curve through 0, ½ and 1."""
    return 0.5 + np.sin(strength * (values - 0.5)) / np.float32(2 * np.sin(strength / 2))


def _unbent(values: Array, strength: float) -> Array:
    return np.clip(0.5 + np.arcsin((2 * values - 1) * np.float32(np.sin(strength / 2))) / strength, 0, 1)


def _demosaiced(sensed: Array) -> Array:
    """A Bayer mosaic, filled in by each colour's mean nearby plus the detail of the colour that was seen."""
    sites = np.eye(3, dtype=np.float32)[(np.indices(sensed.shape[:2]) % 2).sum(axis=0)]
    seen = sites * sensed
    local = ndimage.gaussian_filter(seen, (1, 1, 0)) / ndimage.gaussian_filter(sites, (1, 1, 0))
    return local + (seen - sites * local).sum(axis=2, keepdims=True)
