"""Seeded, varied captures with their truth, for tuning, for measuring and for training."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage, signal

from benchmarks import camera, scenes
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture

KINDS = ("laboratory", "day", "night", "text")
"""The first is blurred in the file's own values, the next two in light, and text in either."""
Blurring = Callable[[Array], Array]
"""From a scene to a frame that is smaller by the kernel's reach."""


@dataclass(frozen=True, eq=False)
class Case:
    picture: Picture
    sharp: Array
    kernel: Array
    linear: bool
    """Whether the blur acted on light, before a tone curve."""


def case(
    kind: str,
    photographs: Sequence[Image.Image],
    side: int,
    kernel: Array,
    rng: scenes.Generator,
    *,
    wide: bool = False,
    phone: bool = False,
    varying: Blurring | None = None,
) -> Case:
    """A square capture, blurred by `kernel`, or by a `varying` blur that reaches no further.

    `wide` is as in `scenes.crop`, and `phone` as in `camera.Camera`.
    """
    blur = varying or (lambda scene: convolved(scene, kernel))
    shape = side + kernel.shape[0] - 1, side + kernel.shape[1] - 1
    photograph = photographs[int(rng.integers(len(photographs)))]
    scene = scenes.page(shape, rng) if kind == "text" else scenes.crop(photograph, shape, rng, wide=wide)
    frame = tuple(slice(n // 2, n // 2 + side) for n in kernel.shape)
    linear = kind in ("day", "night") or (kind == "text" and rng.random() < 0.6)
    if linear:
        device = camera.Camera(rng, night=kind == "night", phone=phone)
        light = device.light(scene)
        pixels, sharp, lossy = device.capture(blur(light)), device.tone(light[frame]), True
    else:
        scene = scene.mean(axis=2, keepdims=True) if rng.random() < 0.4 else scene
        pixels, lossy = _spoiled(blur(scene), rng)
        sharp = scene[frame].squeeze()
    return Case(Picture(pixels, depth="8", white=1.0, gamma_coded=True, lossy=lossy), sharp, kernel, linear)


def convolved(scene: Array, kernel: Array) -> Array:
    """Where the kernel lies wholly inside `scene` (H × W × C)."""
    return signal.fftconvolve(scene, kernel[..., None].astype(np.float32), "valid", axes=(0, 1))


def _spoiled(pixels: Array, rng: scenes.Generator) -> tuple[Array, bool]:
    """With white noise or film grain, in 8 bits or as a JPEG; and whether it is a JPEG."""
    noise, kind = rng.standard_normal(pixels.shape, np.float32), rng.random()
    if kind < 0.1:
        noise = ndimage.gaussian_filter(noise, (*[rng.uniform(0.5, 1.2)] * 2, 0))
    pixels = (pixels + np.exp(rng.uniform(np.log(0.002), np.log(0.035))) * noise / noise.std()).squeeze()
    if kind > 0.9:
        return camera.jpeg(pixels, int(rng.integers(80, 99)), rng), True
    return (np.rint(255 * pixels.clip(0, 1)) / 255).astype(np.float32), False


def drifting(kernel: Array, rng: scenes.Generator, drift: float = 0.07) -> Blurring:
    """`kernel` at the centre of the frame, and stretched or sheared toward its sides, as real blurs are."""
    matrix, centre = np.eye(2) + rng.normal(0, drift, (2, 2)), np.array(kernel.shape) // 2
    bent = np.maximum(ndimage.affine_transform(kernel, matrix, centre - matrix @ centre), 0)
    change, slopes = bent / bent.sum() - kernel, rng.uniform(-1, 1, 2)

    def blur(scene: Array) -> Array:
        frame = convolved(scene, kernel)
        down, across = (slope * np.linspace(-1, 1, n) for slope, n in zip(slopes, frame.shape, strict=False))
        return frame + np.add.outer(down, across, dtype=np.float32)[..., None] * convolved(scene, change)

    return blur
