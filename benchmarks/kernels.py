"""Random blurs, and how near one kernel is to another."""

import math

import numpy as np
from scipy import fft, ndimage, signal

from benchmarks.scenes import Generator
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.models import Disk, Gaussian, Motion
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.grids import wrapped

_NOISE, _FLOOR = 0.1, 0.3
"""The noise's power, and an error too small to matter, beside a scene's power of 1 / f²."""


def hand_path(axes: int, count: int, rng: Generator) -> Array:
    """`count` places of a hand that drifts, trembles and lingers, in any unit."""
    times = np.linspace(0, 1, count)
    cycles = np.array([0.25, 0.5, 1, 1.7, 3])[:, None] * rng.uniform(0.6, 1.8)
    sizes = rng.standard_normal((axes, 5, 1)) / cycles ** rng.uniform(0.8, 2)
    return (sizes * np.cos(2 * np.pi * (cycles * times + rng.random((axes, 5, 1))))).sum(axis=1)


def hand_shake(span: float, rng: Generator) -> Array:
    """A hand's path, `span` pixels long, seen through a lens."""
    path = hand_path(2, int(40 * span), rng)
    path -= path.min(axis=1, keepdims=True)
    path = 3 + path * span / path.max()
    kernel, whole = np.zeros((int(span) + 8,) * 2), path.astype(int)
    for corner in np.ndindex(2, 2):
        nearest = whole + np.array(corner)[:, None]
        np.add.at(kernel, tuple(nearest), (1 - np.abs(path - nearest)).prod(axis=0))
    kernel = ndimage.gaussian_filter(np.pad(kernel, 3), rng.uniform(0.2, rng.choice([0.6, 0.8, 1.3])))
    return shapes.centred(shapes.cleaned(kernel, 0.002, 0))


def lens_disk(radius: float, rng: Generator) -> Array:
    """Defocus through a real lens: a little oval or angular, with a rim that is soft, bright or dim."""
    reach = int(1.35 * radius) + 3
    down, across = np.tensordot(
        np.eye(2) + rng.normal(0, 0.025, (2, 2)), np.mgrid[-reach : reach + 1, -reach : reach + 1], 1
    )
    blades = rng.choice([0, 0, 0.03]) * np.cos(rng.integers(5, 10) * np.arctan2(down, across) + rng.random())
    distance = np.hypot(down, across) / (radius * (1 + blades))
    inside = np.tanh((1 - distance) / np.hypot(rng.uniform(0.02, 0.16), 0.7 / radius)) + 1
    kernel = inside * np.exp(rng.normal(0, 0.45) * np.minimum(distance, 1) ** rng.uniform(2, 5))
    return shapes.centred(shapes.cleaned(kernel, 0.002, 0))


def any_blur(span: float, rng: Generator) -> Array:
    """Mostly shake, and otherwise straight motion, defocus or haze of a like severity. 0 is none."""
    kind = rng.random()
    if not span:
        return shapes.identity()
    if kind < 0.7:
        return hand_shake(span, rng)
    if kind < 0.8:
        return Motion(length=span, angle=rng.uniform(0, 180)).kernel()
    return (Disk(radius=0.5 + span / 4.5) if kind < 0.9 else Gaussian(sigma=0.4 + span / 10)).kernel()


def offset_between(kernel: Array, true: Array) -> Array:
    """The shift of `true`, to a fraction of a pixel, that matches `kernel` best. Their shapes are equal."""
    match = ndimage.gaussian_filter(signal.fftconvolve(kernel, true[::-1, ::-1]), 0.7)
    peak = np.clip(np.unravel_index(match.argmax(), match.shape), 1, np.array(match.shape) - 2)
    lines = match[peak[0] - 1 : peak[0] + 2, peak[1]], match[peak[0], peak[1] - 1 : peak[1] + 2]
    fractions = [(c - a) / (2 * (2 * b - a - c) + 1e-12) for a, b, c in lines]
    return peak + np.clip(fractions, -1, 1) - (np.array(true.shape) - 1)


def expected_gain(kernel: Array, true: Array) -> float:
    """In dB, of a Wiener filter for `kernel`, on a typical scene that `true` has blurred."""
    side = fft.next_fast_len(max(*kernel.shape, *true.shape) + 16, real=True)
    frequencies = fft.fftfreq(side).astype(np.float32)
    scene = 1 / (frequencies[:, None] ** 2 + frequencies**2 + 1e-3)
    assumed, actual = (fft.fft2(wrapped(k.astype(np.float32), (side, side))) for k in (kernel, true))

    def error(inverse: Array | float) -> float:
        response = inverse * actual
        match = fft.ifft2(scene * response)
        row, column = np.unravel_index(match.real.argmax(), match.shape)
        phases = [
            np.exp(2j * np.pi * np.outer(n + np.linspace(-0.5, 0.5, 9), frequencies)) for n in (row, column)
        ]
        best = (phases[0] @ (scene * response) @ phases[1].T).real.max() / side**2
        return float(np.mean(scene * (1 + np.abs(response) ** 2) + _NOISE * np.abs(inverse) ** 2) - 2 * best)

    return 10 * math.log10(
        (error(1.0) + _FLOOR) / (error(assumed.conj() / (np.abs(assumed) ** 2 + _NOISE / scene)) + _FLOOR)
    )
