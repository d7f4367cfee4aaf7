"""Seeded captures of several megapixels, by cameras and phones, in which the blur spans up to 140 pixels."""

from collections.abc import Sequence

import numpy as np
from PIL import Image

from benchmarks import camera, cases, kernels, scenes
from benchmarks.everyday.kinds import Case
from benchmarks.scenes import Generator
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.models import FreeForm, Motion
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture

KINDS = ("long_shake", "wide_defocus", "long_motion", "short_blur", "sharp")
SHAPE = 1380, 1840
_PHONES, _NIGHTS, _DRIFT = 0.65, 0.2, 0.04


def case(kind: str, photographs: Sequence[Image.Image], rng: Generator) -> Case:
    """A case of one of the `KINDS`. Its blur drifts a little across the frame."""
    kernel = _kernel(kind, rng)
    scene = _scene(photographs, (SHAPE[0] + kernel.shape[0] - 1, SHAPE[1] + kernel.shape[1] - 1), rng)
    device = camera.Camera(rng, night=rng.random() < _NIGHTS, phone=rng.random() < _PHONES)
    light = device.light(scene)
    pixels = device.capture(light if kind == "sharp" else cases.drifting(kernel, rng, _DRIFT)(light))
    picture = Picture(pixels, depth="8", white=1.0, gamma_coded=True, lossy=True)
    if kind == "sharp":
        return Case(picture, pixels, in_place=True)
    seen = tuple(slice(k // 2, k // 2 + n) for k, n in zip(kernel.shape, SHAPE, strict=True))
    return Case(picture, device.tone(light[seen]), FreeForm.of(kernel))


def _kernel(kind: str, rng: Generator) -> Array:
    if kind == "long_shake":
        return kernels.hand_shake(rng.uniform(40, 140), rng)
    if kind == "wide_defocus":
        return kernels.lens_disk(rng.uniform(9, 36), rng)
    if kind == "long_motion":
        return Motion(length=rng.uniform(35, 110), angle=rng.uniform(0, 180)).kernel()
    return kernels.any_blur(rng.uniform(10, 32), rng) if kind == "short_blur" else shapes.identity()


def _scene(photographs: Sequence[Image.Image], shape: tuple[int, int], rng: Generator) -> Array:
    """One photograph, enlarged and so as soft as a phone's, or four side by side, as crisp as a camera's."""

    def part(size: tuple[int, int]) -> Array:
        photograph = photographs[int(rng.integers(len(photographs)))]
        if photograph.height > photograph.width:
            photograph = photograph.transpose(Image.Transpose.ROTATE_90)
        return scenes.crop(photograph, size, rng, wide=True)

    if rng.random() < 0.6:
        return part(shape)
    half = shape[0] // 2 + 1, shape[1] // 2 + 1
    return np.vstack([np.hstack([part(half), part(half)]) for _ in range(2)])[: shape[0], : shape[1]]
