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

from deblur_app.engine.arrays import Array, norm
from deblur_app.engine.fourier import spectra
from deblur_app.engine.operators.base import Misfit, Operator, Pull
from deblur_app.engine.operators.periodic import PeriodicBlur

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
        bounded = np.zeros_like(unseen) if clipped is None else clipped & ~unseen
        hidden = unseen | bounded
        self._hidden, self._fourier = np.flatnonzero(hidden), blur.fourier.on(hidden)
        """The pixels to fill in. Vectors below have one value for each."""
        self._clipped = np.flatnonzero(bounded.take(self._hidden))
        """Indices into such a vector."""

    def forward(self, x: Array) -> Array:
        return self._seen(self.blur.forward(x))

    def adjoint(self, y: Array) -> Array:
        return self.blur.adjoint(self._seen(y.copy()))

    def resolvent(self, alpha: float, r: Array) -> Array:
        blur, gain = self.blur, self.blur.damping(alpha)[1]
        spectrum = blur.spectrum(self._seen(r.copy()))
        v = self._fourier.image(spectrum, gain)
        for length, _, change in self._filling(spectrum, v, alpha, np.ones_like(v)):
            spectrum -= length * change
        return self._seen(blur.image(spectrum, gain))

    def misfit(self, data: Array) -> Misfit:
        blur, clipped = self.blur, self._clipped
        target = blur.spectrum(data)
        raised: Array = np.zeros(clipped.size, blur.dtype)
        """How far above its recorded value each clipped pixel is filled in."""

        def refill(r: Array, alpha: float) -> None:
            """Improve the filled-in data, and with them the spectra `target` and r."""
            v = self._fourier.image(r, blur.damping(alpha)[1])
            free = np.ones_like(v)
            # A clipped pixel is held at its recorded value for as long as the fit would go below it.
            free[clipped] = (raised > 0) | (v[clipped] > 0)
            for length, values, change in self._filling(r, v, alpha, free):
                raised[...] += length * values[clipped]
                spectra.move(change, blur.dtype(length), r, target)
            if (raised < 0).any():
                lacking = np.zeros_like(free)
                lacking[clipped] = np.maximum(-raised, 0)
                np.maximum(raised, 0, out=raised)
                spectra.move(self._fourier.spectrum(lacking), blur.dtype(1), r, target)

        def pull(x: Array, alpha: float) -> Pull:
            r = blur.residual_spectrum(x, target)
            refill(r, alpha)
            return Pull(*blur.direction(r, alpha), lambda: norm(self._seen(blur.image(r))))

        return pull

    def _seen(self, image: Array) -> Array:
        """`image` itself, with its hidden pixels set to zero."""
        image.put(self._hidden, 0)
        return image

    def _filling(self, r: Array, v: Array, alpha: float, free: Array) -> Iterator[tuple[float, Array, Array]]:
        """Steps as (length, vector, its spectrum), whose sum z makes v − Gz vanish on the `free` pixels.

        The vector `v` is G applied to the spectrum `r`.
        """
        fourier, (damped, gain) = self._fourier, self.blur.damping(alpha)
        steps = self.steps + max(0, math.ceil(3 * math.log10(_STIFF_ALPHA / alpha)))
        enough = _TOLERANCE**2 * spectra.energy(r, gain * gain) if steps > 1 else 0.0
        left = free * v
        search, previous = left, math.inf
        for step in range(steps):
            guess = free * fourier.image(fourier.spectrum(left), damped, overwrite=True)
            size = _dot(left, guess)
            search = guess + size / previous * search if step else guess
            spectrum = fourier.spectrum(search)
            curvature = spectra.energy(spectrum, gain)
            if not (size > 0 and curvature > 0):  # converged, as far as float32 can tell
                return
            length, previous = size / curvature, size
            yield length, search, spectrum
            if step + 1 < steps:
                left = left - length * free * fourier.image(spectrum, gain)
                if not _dot(left, left) > enough:
                    return


def _dot(a: Array, b: Array) -> float:
    return float((a * b).sum(dtype=np.float64))
