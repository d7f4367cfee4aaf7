"""Blur of which only some pixels are seen: A = mask ∘ periodic blur K.

An open boundary is a margin of unseen pixels round the frame. Bad pixels are unseen too.

The resolvent is not diagonal, but v = (αI + AA*)⁻¹ r is the periodic resolvent G = (αI + KK*)⁻¹
applied to r once its unseen pixels are filled in so that v vanishes on them. That filling solves a
positive definite system, by conjugate gradients preconditioned with G⁻¹. Filled-in data hardly change
from one iterate to the next, so a warm start leaves very few steps to take.
"""

import math
from collections.abc import Iterator

import numpy as np

from deblur_app.engine.arrays import Array, inner, norm
from deblur_app.engine.operators.base import Misfit, Operator, Pull
from deblur_app.engine.operators.periodic import PeriodicBlur, scaled

_STIFF_ALPHA = 3e-4
"""Below this the system is so ill-conditioned that each tenfold fall of α earns three more steps."""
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
        self.seen = 1 - self.unseen

    def forward(self, x: Array) -> Array:
        return self._seen(self.blur.forward(x))

    def adjoint(self, y: Array) -> Array:
        return self.blur.adjoint(self._seen(y))

    def resolvent(self, alpha: float, r: Array) -> Array:
        spectrum, gain = self.blur.spectrum(self._seen(r)), 1 / (alpha + self.blur.power)
        v = self.blur.image(scaled(spectrum, gain))
        for _, change in self._filling(v, alpha, gain, self.unseen):
            spectrum -= change
        return self._seen(self.blur.image(scaled(spectrum, gain)))

    def misfit(self, data: Array) -> Misfit:
        blur, clipped = self.blur, self.clipped
        target, free = blur.spectrum(data), self.unseen.copy()
        filled, least = data.copy() if clipped.size else data, data.take(clipped)

        def refill(r: Array, alpha: float, gain: Array) -> None:
            """Improve the filled-in data, and with them the spectra `target` and r."""
            v = blur.image(scaled(r, gain))
            # A clipped pixel is held at its recorded value for as long as the fit would go below it.
            free.put(clipped, (filled.take(clipped) > least) | (v.take(clipped) > 0))
            for image, change in self._filling(v, alpha, gain, free):
                if clipped.size:
                    filled[...] += image
                else:
                    target[...] += change
                    r -= change
            if clipped.size:
                filled.put(clipped, np.maximum(filled.take(clipped), least))
                r += target
                target[...] = blur.spectrum(filled)
                r -= target

        def pull(x: Array, alpha: float) -> Pull:
            gain, r = 1 / (alpha + blur.power), blur.residual_spectrum(x, target)
            refill(r, alpha, gain)
            return Pull(*blur.direction(r, gain), lambda: norm(self._seen(blur.image(r.copy()))))

        return pull

    def _seen(self, image: Array) -> Array:
        return image * self.seen

    def _filling(self, v: Array, alpha: float, gain: Array, free: Array) -> Iterator[tuple[Array, Array]]:
        """Images on the `free` pixels, with their spectra, whose sum z makes v − Gz vanish there."""
        blur, damped = self.blur, alpha + self.blur.power
        steps = self.steps + max(0, math.ceil(3 * math.log10(_STIFF_ALPHA / alpha)))
        enough = _TOLERANCE**2 * inner(v, v) if steps > 1 else 0.0
        left = np.multiply(v, free, out=v)
        search, previous = left, math.inf
        for step in range(steps):
            guess = blur.image(scaled(blur.spectrum(left), damped, in_place=True))
            guess *= free
            size = inner(left, guess)
            if step:
                guess += size / previous * search
            spectrum = blur.spectrum(guess)
            response = scaled(spectrum, gain)
            curvature = blur.inner(spectrum, response)
            if not (size > 0 and curvature > 0):  # converged, as far as float32 can tell
                return
            length = size / curvature
            guess *= length
            yield guess, scaled(spectrum, np.array(length), in_place=True)
            if step + 1 < steps:
                left -= length * free * blur.image(response)
                search, previous = guess, size * length
                if not inner(left, left) > enough:
                    return
