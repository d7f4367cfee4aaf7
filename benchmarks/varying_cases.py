"""Seeded captures whose blur varies: camera roll, depth of field and moving subjects."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks import camera, cases, kernels, scenes
from benchmarks.scenes import Generator
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.models import CameraShake, DefocusMap, Disk, Motion, VaryingPsf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.files.picture import Picture

MOVING = -1.0
"""In place of a radius."""
_REACH = 24
_RADII = np.r_[0, np.geomspace(0.8, 13, 12)]


def rolled(
    photographs: Sequence[Image.Image], side: int, kind: str, rng: Generator, strength: float = 1.0
) -> tuple[cases.Case, CameraShake]:
    """A shake of 6 to 22 pixels, with a roll that moves the corners by 6 to 26 more, times `strength`."""
    path = kernels.hand_path(3, 40, rng)
    path -= path.mean(axis=1, keepdims=True)
    path[:2] *= strength * rng.uniform(6, 22) / np.ptp(path[:2], axis=1).max()
    path[2] *= strength * rng.uniform(6, 26) / np.ptp(path[2]) / (side / 2**0.5)
    poses = np.c_[path.T, np.ones(path.shape[1])].tolist()
    true = CameraShake(size=(side, side), box=(0, 0, side, side), poses=poses)
    kernel = true.kernel()

    def blur(scene: Array) -> Array:
        total, middle = np.zeros((side, side, scene.shape[2]), np.float32), (side - 1) / 2
        for (down, across, roll), c in ((pose, c) for pose in path.T for c in range(scene.shape[2])):
            turn = np.array([[1, roll], [-roll, 1]])
            offset = (np.array(scene.shape[:2]) - 1) / 2 - turn @ (middle + np.array([down, across]))
            total[..., c] += ndimage.affine_transform(scene[..., c], turn, offset, (side, side), order=1)
        return total / np.float32(path.shape[1])

    return cases.case(kind, photographs, side, kernel, rng, wide=True, varying=blur), true


def typical(shape: tuple[int, ...]) -> dict[str, VaryingPsf]:
    """A shake whose roll moves the corners by 24 pixels, and a focus that falls away to a radius of 8."""
    frame: dict[str, Any] = {"size": shape[:2], "box": (0, 0, *shape[:2])}
    time = np.linspace(-1, 1, 64)
    roll = 24 * time / np.hypot(shape[0], shape[1])
    poses = np.c_[7 * np.sin(2 * time), 10 * time**2 - 3, roll, np.ones(64)]
    return {
        "roll": CameraShake(poses=poses.tolist(), **frame),
        "depth of field": DefocusMap(radii=Bitmap.of(np.tile(np.arange(81), (8, 1))), unit=0.1, **frame),
    }


@dataclass(frozen=True, eq=False)
class Layered:
    picture: Picture
    sharp: Array
    radii: Array
    """Of the defocus at each pixel, or `MOVING`."""
    motion: Array | None
    """The kernel of the front layer, if that moved."""


def layered(photographs: Sequence[Image.Image], side: int, blurs: Sequence[str], rng: Generator) -> Layered:
    """Cut-outs before a ground. Each of `blurs`, from back to front, is a kind of blur.

    The kinds are sharp, defocus (of any radius), missed (plainly out of focus), slope and motion.
    """
    device, shape = camera.Camera(rng, night=rng.random() < 0.18), (side + 2 * _REACH,) * 2
    frame = np.s_[_REACH:-_REACH, _REACH:-_REACH]
    blurred, sharp, radii = (
        np.zeros((side, side, 3), np.float32),
        np.zeros((side, side, 3)),
        np.zeros(2 * [side]),
    )
    for index, kind in enumerate(blurs):
        photograph = photographs[int(rng.integers(len(photographs)))]
        scene = (
            scenes.page(shape, rng) if rng.random() < 0.08 else scenes.crop(photograph, shape, rng, wide=True)
        )
        cover = _outline(shape, rng)[..., None] if index else np.ones((*shape, 1), np.float32)
        layer = np.dstack([device.light(scene) * cover, cover])
        motion = _motion(rng) if kind == "motion" else None
        spread, own = _blurred(layer, kind, motion, rng)
        blurred = spread[..., :3] + (1 - spread[..., 3:]) * blurred
        sharp = layer[frame][..., :3] + (1 - cover[frame]) * sharp
        radii = np.where(spread[..., 3] > 0.5, own, radii)
    if lossy := rng.random() < 0.55:
        pixels = device.capture(blurred)
    else:  # developed from raw, and reduced
        noisy = rng.normal(device.tone(blurred), np.exp(rng.uniform(-7, -4)))
        pixels = (np.rint(255 * noisy.clip(0, 1)) / 255).astype(np.float32)
    picture = Picture(pixels, depth="8", white=1.0, gamma_coded=True, lossy=lossy)
    return Layered(picture, device.tone(sharp), radii, motion)


def _outline(shape: tuple[int, ...], rng: Generator) -> Array:
    """A blob with corners and limbs, which covers from a tenth to a half."""
    field = sum(
        weight
        * np.asarray(Image.fromarray(rng.standard_normal((n, n), np.float32)).resize([*shape[::-1]], order))
        for n, weight, order in ((3, 1, 2), (7, rng.uniform(0.1, 0.6), 3), (24, rng.uniform(0, 0.15), 2))
    )
    return ndimage.uniform_filter((field > np.quantile(field, rng.uniform(0.5, 0.9))).astype(np.float32), 2)


def _motion(rng: Generator) -> Array:
    span = rng.uniform(6, 36)
    straight = Motion(length=span, angle=rng.uniform(0, 180)).kernel()
    return straight if rng.random() < 0.5 else kernels.hand_shake(span, rng)


def _blurred(layer: Array, kind: str, motion: Array | None, rng: Generator) -> tuple[Array, Array | float]:
    def by(kernel: Array) -> Array:
        return cases.convolved(layer, shapes.resized(kernel, (2 * _REACH + 1,) * 2))

    if motion is not None:
        return by(motion), MOVING
    lens = rng.uniform(-0.3, 0.6), rng.uniform(0, 0.25), rng.uniform(-0.15, 0.15, (2, 2))
    if kind != "slope":
        bounds = (2.2, 8) if kind == "missed" else (0.9, 12)
        radius = 0 if kind == "sharp" else float(np.exp(rng.uniform(*np.log(bounds))))
        return by(bokeh(radius, *lens)), radius
    ramp = np.linspace(-1, 1, len(layer) - 2 * _REACH)
    middle, slopes = rng.uniform(0, 6), rng.normal(0, 1.5, 2)
    radii = np.abs(middle + np.add.outer(slopes[0] * ramp, slopes[1] * ramp)).clip(0, _RADII[-1])
    place = np.interp(radii, _RADII, np.arange(len(_RADII))).astype(np.float32)[..., None]
    levels = range(int(place.min()), int(np.ceil(place.max())) + 1)
    parts = [np.maximum(1 - np.abs(place - n), 0) * by(bokeh(_RADII[n], *lens)) for n in levels]
    return np.sum(parts, axis=0), radii


def bokeh(radius: float, softness: float, rim: float, skew: Array) -> Array:
    """A disk as a real lens draws it: a little oval, and with a soft `rim`."""
    kernel = np.pad(Disk(radius=max(radius, 0.5)).kernel(), 6)
    matrix, centre = np.eye(2) + skew * (radius > 1), np.array(kernel.shape) // 2
    kernel = ndimage.affine_transform(kernel, matrix, centre - matrix @ centre, order=1)
    kernel = ndimage.gaussian_filter(kernel, np.hypot(max(softness, 0), rim * radius))
    return kernel / kernel.sum()
