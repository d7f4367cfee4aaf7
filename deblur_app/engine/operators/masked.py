"""Blur whose pixels count unequally: A = √w K, for a periodic blur K and weights w from 0 to 1.

An open boundary is a margin of pixels of weight 0 round the picture. Bad pixels have weight 0 too.

The resolvent is not diagonal, but √w (αI + AA*)⁻¹ √w r = G (r − z), where G = (αI + KK*)⁻¹ is the periodic
resolvent and z fills in the pixels with w < 1. On those, (G + S) z = G r with S = w / α(1 − w), which is
solved by preconditioned conjugate gradients. Filled-in data hardly change from one iterate to the next, so a
warm start leaves very few steps to take.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.operators.base import BlurOperator, DampedGradient, Misfit, WarmMisfit
from deblur_app.engine.operators.periodic import PeriodicBlur
from deblur_app.engine.runtime.arrays import Array, norm
from deblur_app.engine.runtime.compiled import summing
from deblur_app.engine.runtime.fourier import spectra
from deblur_app.engine.runtime.simd import aligned_copy

_STIFF_ALPHA = 3e-4
"""Below this α the system is ill-conditioned, and each tenfold fall of α allows three more steps."""
_TOLERANCE = 1e-3
"""Filling stops when v on the unseen pixels has fallen to this share of v's norm."""


class Convolution(PeriodicBlur, BlurOperator):
    """Convolution over any number of axes. Its edges are open if the grid's margins have no weight."""

    def weighted_misfit(self, data: Array, weight: Array, clipped: Array, steps: int) -> Misfit:
        """See `BlurOperator`. Where `weight` is 0, `data` are the first guess for filling in."""
        return _Masked(self, weight, clipped, steps).misfit(data)


class _Masked:
    """The operator √w K, and the conjugate gradients that fill in its pixels with w < 1."""

    def __init__(self, blur: PeriodicBlur, weight: Array, clipped: Array, steps: int) -> None:
        self._blur, self._steps = blur, steps
        bounded = clipped & (weight > 0)
        hidden = (weight < 1) | bounded
        self._hidden, self._fourier = np.flatnonzero(hidden), blur.fourier.on(hidden)
        """The pixels to fill in. Vectors below have one value for each."""
        self._clipped = np.flatnonzero(bounded.take(self._hidden))
        """Indices into such a vector."""
        self._weight: Array = (weight.take(self._hidden) * ~bounded.take(self._hidden)).astype(blur.dtype)
        self._odds = self._weight / (1 - self._weight)

    def misfit(self, data: Array) -> Misfit:
        """The misfit of A to √w times `data`."""
        return _Filled(self, self._blur.spectrum(data), np.zeros_like(self._weight))

    def gradient(self, x: Array, alpha: float, target: Array, filled: Array) -> DampedGradient:
        """The damped gradient. It improves the `filled` values and the data's spectrum `target` in place."""
        r = self._blur.residual_spectrum(x, target)
        self._refill(r, alpha, target, filled)
        direction, energy = self._blur.direction(r, alpha)
        z = filled.copy()

        def residual() -> float:
            image = self._blur.image(r)
            image.put(self._hidden, np.sqrt(self._weight) * (image.take(self._hidden) + z))
            return norm(image)

        return DampedGradient(direction, energy + _dot(self._odds * z, z) / alpha, residual)

    def _refill(self, r: Array, alpha: float, target: Array, filled: Array) -> None:
        blur, clipped = self._blur, self._clipped
        v, stiffness = self._fourier.image(r, blur.damping(alpha)[1]), self._odds / alpha
        v -= stiffness * filled
        free = np.ones_like(v)
        # A clipped pixel is held at its recorded value for as long as the fit would go below it.
        free[clipped] = (filled[clipped] > 0) | (v[clipped] > 0)
        for length, values, change in self._filling(r, v, alpha, free, stiffness):
            filled += length * values
            spectra.move(change, blur.dtype(length), r, target)
        if (filled[clipped] < 0).any():
            lacking = np.zeros_like(free)
            lacking[clipped] = np.maximum(-filled[clipped], 0)
            filled += lacking
            spectra.move(self._fourier.spectrum(lacking), blur.dtype(1), r, target)

    def _filling(
        self, r: Array, v: Array, alpha: float, free: Array, stiffness: Array
    ) -> Iterator[tuple[float, Array, Array]]:
        """Steps as (length, vector, its spectrum), whose sum z solves (G + S) z = v on the `free` pixels.

        `r` is the residual's spectrum. The preconditioner is G⁻¹ where S is 0, and Jacobi's elsewhere.
        """
        fourier, (damped, gain) = self._fourier, self._blur.damping(alpha)
        steps = self._steps + max(0, math.ceil(3 * math.log10(_STIFF_ALPHA / alpha)))
        enough = _TOLERANCE**2 * spectra.energy(r, gain * gain) if steps > 1 else 0.0
        left, unseen = free * v, free * (stiffness == 0)
        jacobi = (free - unseen) / (stiffness + 1 / self._blur.dtype(alpha))
        search, previous = left, math.inf
        for step in range(steps):
            guess = unseen * fourier.image(fourier.spectrum(unseen * left), damped, overwrite=True)
            guess += jacobi * left
            size = _dot(left, guess)
            search = guess + size / previous * search if step else guess
            spectrum = fourier.spectrum(search)
            curvature = spectra.energy(spectrum, gain) + _dot(stiffness * search, search)
            if not (size > 0 and curvature > 0):  # converged, as far as float32 can tell
                return
            length, previous = size / curvature, size
            yield length, search, spectrum
            if step + 1 < steps:
                left = left - length * free * (fourier.image(spectrum, gain) + stiffness * search)
                if not _dot(left, left) > enough:
                    return


@dataclass(frozen=True, eq=False)
class _Filled(WarmMisfit):
    """The misfit of a `_Masked` blur. Its warm start is `filled` and the data's spectrum `target`."""

    blur: _Masked
    target: Array
    filled: Array

    def __call__(self, x: Array, alpha: float) -> DampedGradient:
        return self.blur.gradient(x, alpha, self.target, self.filled)

    def fork(self) -> WarmMisfit:
        return _Filled(self.blur, aligned_copy(self.target), self.filled.copy())


@summing
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total
