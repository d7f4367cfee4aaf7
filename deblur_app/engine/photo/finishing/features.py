"""The inputs of the cleaning network. Training builds its samples with the same code."""

import math

import numpy as np
from scipy import ndimage

from deblur_app.engine.operators.data_term import LeastSquares
from deblur_app.engine.photo import constants
from deblur_app.engine.photo.finishing.base import Start
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array

# The shipped weights were trained with these numbers, so changing one means training again.
_DAMPINGS = 0.15, 0.015  # α over noise / variation, for a strongly and a weakly damped data step
_OUTLIER_SIGMAS = 4.0  # a residual counts for no more than this, as in Huber's loss
_SCALE = 2.0  # times √(noise · variation), about the error that TV leaves
_SCALES = 0.004, 0.2  # the limits of `Features.scale`, as shares of white
_FILLED_NULLS = (1.13, 1.3), (0, 0.03)
"""Ratios of the effective noise to the noise, and what each adds to the PSF error that the network is told.

A given PSF that needs so much allowance is as inexact as an estimated one.
"""
_MOST_DOUBT = 0.3
"""Training seldom has a larger PSF error. If the network is told of one, it adds ripples and grain."""
_OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]], np.float32)
_OPPONENT /= np.linalg.norm(_OPPONENT, axis=1, keepdims=True)


class Features:
    """The cleaning network's inputs for some `channels` of a restoration: one grey plane, or three colours.

    The network sees the file's own coding, as a brightness and two colour differences in units of `scale`,
    which is about the size of the errors to remove. All images cover the equation's whole grid.
    """

    def __init__(self, start: Start, channels: slice) -> None:
        self._start, self._channels, wiener = start, channels, start.model.wiener
        self._x, self._terms = start.x[channels], start.equation.terms[channels]
        self._unclipped = self._coded(self._x)
        self.image = self._unclipped.clip(0, 1)
        """The restoration so far, from black at 0 to white at 1."""
        self.alphas = [share * min(wiener.noise / wiener.variation, 3) for share in _DAMPINGS]
        self._noise = start.model.effective_noise / (start.model.levels[1] - start.model.levels[0])
        self.scale = float(
            np.clip(_SCALE * self._noise * math.sqrt(wiener.variation / wiener.noise), *_SCALES)
        )

    def opponent(self, planes: Array) -> Array:
        """Convert coded `planes` (1 or 3 × H × W) to brightness and two colour differences, over `scale`."""
        if len(planes) == 1:
            return np.concatenate([planes / np.float32(self.scale), *[np.zeros_like(planes)] * 2])
        return np.einsum("ij,jyx->iyx", _OPPONENT / np.float32(self.scale), planes)

    def planes(self) -> Array:
        """Return the network's input images (15 × H × W).

        There are three planes each for the image's fine detail, the changes that two data steps would make,
        and the blurred input's difference from the image. The last three show the brightness, the pixels
        without reliable data, and how far highlights exceed white.
        """
        operator, image = self._start.equation.operator, self.image
        predicted = [operator.forward(plane) for plane in self._x]
        residuals = [self._robust(*pair) for pair in zip(self._terms, predicted, strict=True)]
        parts = [image - ndimage.uniform_filter(image, (0, 7, 7), mode="wrap")]
        for alpha in cancellation.checked(self.alphas):
            step = np.stack([operator.damped_inverse(alpha, r) for r in residuals])
            parts.append(self._coded(self._x - step).clip(-0.2, 1.2) - self._unclipped.clip(-0.2, 1.2))
        parts.append((self._coded(np.stack([term.data for term in self._terms])).clip(0, 1) - image) / 2)
        trust = np.mean([term.weight * ~term.clipped for term in self._terms], axis=0, dtype=np.float32)
        glare = np.log(np.maximum(self._unclipped.max(axis=0), 1))
        maps = np.stack([2 * image.mean(axis=0) - 1, 1 - trust, 3 * glare])
        return np.concatenate([*map(self.opponent, parts), maps], dtype=np.float32)

    def conditions(self) -> Array:
        """Return the 12 numbers that describe the noise, the PSF's uncertainty and the kind of picture."""
        model, wiener = self._start.model, self._start.model.wiener
        doubt = model.method.psf_error or 0.0
        if doubt == constants.USUAL_PSF_ERROR and not model.lossy:
            allowed = model.effective_noise * 4**model.method.sharpness / max(model.noise, 1e-30)
            doubt += float(np.interp(allowed, *_FILLED_NULLS))
        numbers = [
            math.log(self.scale / 0.04),
            math.log(max(self._noise / self.scale, 0.01) / 0.25),
            math.log(max(wiener.freedom, 0.005) / 0.25),
            math.log(min(wiener.passed, 1) / 0.2),
            2 * min(model.noise / model.effective_noise, 1) - 1,
            math.tanh(30 * (doubt - constants.USUAL_PSF_ERROR)),
            3 * min(doubt, _MOST_DOUBT),
        ]
        flags = [model.coding.linearize, model.lossy, model.autocorrelation is not None, len(self._x) == 1]
        return np.array([*numbers, *flags, model.method.penalty == "texture"], np.float32)

    def recovered(self, change: Array) -> Array:
        """Return the part of `change` (3 × H × W) that each of the two data steps would undo (6 × H × W)."""
        misfit = self._start.equation.operator.misfit(np.zeros_like(change[0]))
        flat = np.zeros_like(change[0])
        return np.stack(
            [
                misfit(plane, alpha).direction if plane.any() else flat
                for alpha in self.alphas
                for plane in change
            ]
        )

    def applied(self, change: Array) -> Array:
        """Add the network's `change` (3 × H × W) to the image, and return it in working units.

        Values beyond black or white are kept wherever the change is small.
        """
        back = _OPPONENT.T if len(self._x) == 3 else np.eye(1, 3, dtype=np.float32)
        coded = (self.image + np.einsum("ij,jyx->iyx", back * np.float32(self.scale), change)).clip(0, 1)
        coded += (self._unclipped - self.image) * (np.abs(coded - self.image) < 0.01)
        (black, white), coding = self._start.model.levels, self._start.model.coding.of(self._channels)
        return coding.planes(np.moveaxis(black + (white - black) * coded.astype(float), 0, 2))

    def _coded(self, planes: Array) -> Array:
        (black, white), coding = self._start.model.levels, self._start.model.coding.of(self._channels)
        pixels = coding.coded(planes, np.float32 if (black, white) == (0, 1) else np.float64)
        return ((pixels - black) / (white - black)).astype(np.float32, copy=False)

    def _robust(self, term: LeastSquares, predicted: Array) -> Array:
        most = _OUTLIER_SIGMAS * self._start.model.wiener.noise
        return term.residual(predicted).clip(-most, most) * np.sqrt(term.weight, dtype=np.float32)
