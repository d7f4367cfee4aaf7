"""Simulated blur estimates that run from coarse to fine, so that the networks train on their own kernels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks import cases, kernels
from benchmarks.scenes import Generator
from deblur_app.engine.photo.model.coding import srgb_to_linear
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.steps.learned import placed, tidied
from deblur_app.engine.psf.estimators.views.gradients import Gradients
from deblur_app.engine.psf.estimators.views.padded import transfer
from deblur_app.engine.psf.estimators.views.scene import NEARLY_WHITE, shrunk
from deblur_app.engine.runtime.arrays import Array

_SIDE, _WINDOW = 288, 144
"""The side in pixels of a simulated picture, and of the window that the networks see."""
_WIDEST = 33
"""An episode goes to finer scales only until the true kernel spans this many pixels."""
_SHARES = 0.15, 0.45, 0.28, 0.12
"""The probability of each of `cases.KINDS`. Most goes to pictures on which estimating from edges fails."""


@dataclass(frozen=True, eq=False)
class Capture:
    """A simulated blurred picture, its true `kernel`, and whether that acted in `linear` light."""

    layers: Array
    """Five planes: the blurred picture coded and in light, its clipped share, and the sharp one likewise."""
    kernel: Array
    linear: bool


def capture(photographs: Sequence[Image.Image], rng: Generator) -> Capture:
    """Simulate a random scene, perhaps from one of `photographs`, under a random blur."""
    kernel = kernels.any_blur(0 if rng.random() < 0.07 else 4 + 56 * rng.random() ** 1.5, rng)
    case = cases.case(
        rng.choice(cases.KINDS, p=_SHARES), photographs, _SIDE, kernel, rng, wide=rng.random() < 0.7
    )
    blurred, sharp = np.atleast_3d(case.picture.pixels), np.atleast_3d(case.sharp).clip(0, 1)
    decoded = srgb_to_linear if case.linear or rng.random() < 0.85 else np.asarray  # or measured data
    layers = [blurred, decoded(blurred), blurred >= NEARLY_WHITE, sharp, decoded(sharp)]
    means = [
        layer.astype(np.float32) @ np.full(layer.shape[2], 1 / layer.shape[2], np.float32) for layer in layers
    ]
    return Capture(np.array(means, np.float16), kernel, case.linear)


class Episode:
    """One estimate in progress on a randomly turned capture.

    `kernel` is the estimate so far and `true` the answer, both at the present scale and padded by `placed`.
    """

    def __init__(self, source: Capture, rng: Generator) -> None:
        turns, mirror, self._rng, self.linear = int(rng.integers(4)), rng.choice([1, -1]), rng, source.linear
        self._layers = np.rot90(source.layers, turns, (1, 2))[..., ::mirror]
        self._true = np.rot90(source.kernel, turns)[:, ::mirror]
        self._span = shapes.span(self._true)
        self._scale = float(np.clip((2 + 16 * rng.random() ** 1.5) / self._span, rng.uniform(0.33, 0.5), 1))
        self.kernel = placed(shapes.identity())
        self._start_level()

    def advance(self, kernel: Array) -> bool:
        """Take the network's output `kernel` as the new estimate, and return False once the episode is over.

        Now and then a wrong or a nearly true kernel is put in its place, so that the networks meet those too.
        """
        rng, kernel = self._rng, tidied(kernel)
        self._steps -= 1
        if not self._steps:
            finer = min(self._scale * 2**0.5, 1, _WIDEST / self._span)
            if finer < 1.05 * self._scale:
                return False
            kernel, self._scale = shapes.zoomed(kernel, finer / self._scale), finer
            self._start_level()
        chance, true = rng.random(), self.true[1:, 1:]
        if chance < 0.02:
            kernel = kernel[::-1, ::-1]
        elif chance < 0.035:
            kernel = kernels.any_blur(rng.uniform(0.3, 1.2) * self._span * self._scale + 1.5, rng)
        elif chance < 0.08:
            kernel = ndimage.gaussian_filter(true, max(0, rng.uniform(-1, 1.5)))
        self.kernel = placed(kernel)
        return True

    def inputs(self) -> tuple[Array, ...]:
        """Return the four arguments of `Network.forward`, without the batch axis."""
        response = transfer(self.kernel, self.gradients.grid)
        return self.gradients.planes(response), self.gradients.spectra, self.kernel[None], response[None]

    def sharp_gradients(self) -> Array:
        """Return the edge network's target: the true gradients, shifted to line up with the estimate."""
        shift = -kernels.offset_between(self.kernel, self.true)
        (row, column), (down, across) = np.floor(shift).astype(int), (shift % 1).astype(np.float32)
        slopes = np.roll(self._sharp, (row, column), (1, 2))
        slopes += down * (np.roll(slopes, 1, 1) - slopes)
        return slopes + across * (np.roll(slopes, 1, 2) - slopes)

    def _start_level(self) -> None:
        """Start on the present scale, with a random window and a random number of steps."""
        side = min(_SIDE, int(_WINDOW / self._scale))
        top, left = self._rng.integers(_SIDE - side + 1, size=2)
        layers = np.stack(
            [shrunk(layer[top : top + side, left : left + side], self._scale) for layer in self._layers]
        )
        self.gradients = Gradients(
            np.concatenate([layers[:3], np.zeros_like(layers[:1])]), (_WINDOW, _WINDOW)
        )
        self._sharp, self._steps = self.gradients.like(layers[3:]), int(self._rng.integers(2, 5))
        self.true = placed(shapes.zoomed(self._true, self._scale))
        self.best_gain = kernels.expected_gain(self.true, self.true)
