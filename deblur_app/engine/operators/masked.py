"""Blur of which only some pixels are seen: A = mask ∘ periodic blur K.

An open boundary is a margin of unseen pixels round the frame. Bad pixels are unseen too.

The resolvent is not diagonal, but v = (αI + AA*)⁻¹ r is the periodic resolvent G = (αI + KK*)⁻¹
applied to r once its unseen pixels are filled in so that v vanishes on them. That filling solves a
positive definite system, by conjugate gradients preconditioned with G⁻¹. Filled-in data hardly change
from one iterate to the next, so a warm start leaves very few steps to take.
"""

import numpy as np

from deblur_app.engine.arrays import Array, inner, norm
from deblur_app.engine.operators.base import Misfit, Operator, Pull
from deblur_app.engine.operators.periodic import PeriodicBlur

_TOLERANCE = 1e-3
"""Filling stops when v on the unseen pixels has fallen to this share of v's norm."""


class MaskedBlur(Operator):
    """Blur that is zero where `unseen` is true.

    The data's values at unseen pixels serve as a first guess. `clipped` marks more pixels, at which the
    true data are known only to be at least the recorded ones. `steps` caps the conjugate gradients.
    """

    def __init__(
        self, blur: PeriodicBlur, unseen: Array, clipped: Array | None = None, steps: int = 50
    ) -> None:
        self.blur, self.steps = blur, steps
        self.clipped = np.flatnonzero([] if clipped is None else clipped & ~unseen)
        self.unseen = unseen.astype(blur.power.dtype)
        self.unseen.flat[self.clipped] = 1

    def forward(self, x: Array) -> Array:
        return self._seen(self.blur.forward(x))

    def adjoint(self, y: Array) -> Array:
        return self.blur.adjoint(self._seen(y))

    def resolvent(self, alpha: float, r: Array) -> Array:
        spectrum, damped = self.blur.spectrum(self._seen(r)), alpha + self.blur.power
        v = self.blur.image(spectrum / damped)
        spectrum -= self._filling(v, damped, self.unseen)[1]
        return self._seen(self.blur.image(spectrum / damped))

    def misfit(self, data: Array) -> Misfit:
        blur = self.blur
        target, free = blur.spectrum(data), self.unseen.copy()
        filled = data.copy() if self.clipped.size else data
        least = data.take(self.clipped)

        def pull(x: Array, alpha: float) -> Pull:
            nonlocal target, filled
            damped = alpha + blur.power
            gain = 1 / damped
            r = blur.residual_spectrum(x, target)
            v = blur.image(r * gain)
            # A clipped pixel is held at its recorded value for as long as the fit would go below it.
            free.put(self.clipped, (filled.take(self.clipped) > least) | (v.take(self.clipped) > 0))
            change, change_spectrum = self._filling(v, damped, free)
            if self.clipped.size:
                filled += change
                filled.put(self.clipped, np.maximum(filled.take(self.clipped), least))
                change_spectrum = blur.spectrum(filled) - target
            target += change_spectrum
            r -= change_spectrum
            v = r * gain
            energy = blur.inner(v, r)
            v *= blur.conjugate
            return Pull(blur.image(v), energy, lambda: norm(self._seen(blur.image(r.copy()))))

        return pull

    def _seen(self, image: Array) -> Array:
        return image - image * self.unseen

    def _filling(self, v: Array, damped: Array, free: Array) -> tuple[Array | float, Array | float]:
        """The image z on the `free` pixels, and its spectrum, for which v − Gz vanishes there."""
        blur, left = self.blur, v * free
        enough = _TOLERANCE**2 * inner(v, v) if self.steps > 1 else 0.0
        change: Array | float = 0.0
        change_spectrum: Array | float = 0.0
        search, previous = left, 0.0
        for step in range(self.steps):
            if step and not inner(left, left) > enough:
                break
            guess = blur.image(blur.spectrum(left) * damped)
            guess *= free
            size = inner(left, guess)
            search = guess + size / previous * search if step else guess
            spectrum = blur.spectrum(search)
            response = spectrum * (1 / damped)
            curvature = blur.inner(spectrum, response)
            if not (size > 0 and curvature > 0):
                break
            length, previous = size / curvature, size
            change, change_spectrum = change + length * search, change_spectrum + length * spectrum
            if step + 1 < self.steps:
                left -= length * free * blur.image(response)
        return change, change_spectrum
