"""The cases of the benchmarks `quality` and `penalties`.

Each picture gives three grey crops of 256², one for each noise level, under random blurs without wrap-around.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

from benchmarks import kernels, scenes
from deblur_app.engine.runtime.arrays import Array

_SIDE, NOISES = 256, (0.004, 0.01, 0.03)


class Case(NamedTuple):
    blurred: Array
    kernel: Array
    noise: float
    sharp: Array


def cases(folder: Path | None) -> Iterator[Case]:
    """Yield the cases that the pictures in `folder` give, or else those that scikit-image ships."""
    rng = np.random.default_rng(2024)
    for photograph in scenes.photographs(folder):
        for noise in NOISES:
            yield blurred_case(partial(scenes.crop, photograph, rng=rng), _SIDE, noise, rng)


def blurred_case(
    scene_of: Callable[[tuple[int, int]], Array], side: int, noise: float, rng: scenes.Generator
) -> Case:
    """Make a grey, 8-bit case under a random blur. `scene_of` gives a scene of the shape that this needs."""
    kernel = kernels.any_blur(rng.uniform(9, 25), rng)
    (rows, columns), reach = (side + n - 1 for n in kernel.shape), [n // 2 for n in kernel.shape]
    scene = np.atleast_3d(scene_of((rows, columns))).mean(axis=2)
    blurred = rng.normal(signal.fftconvolve(scene, kernel, "valid"), noise).clip(0, 1)
    sharp = scene[reach[0] :, reach[1] :][:side, :side]
    return Case(np.rint(255 * blurred).astype(np.float32) / 255, kernel, noise, sharp)
