"""The automatic stop for volumes."""

import math

import numpy as np
from scipy import fft

from deblur_app.engine.runtime import grids
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.solver.iteration import Iterate
from deblur_app.engine.volume import constants

_LONGEST = 128
"""The most frequencies along an axis at which the transfer function is sampled."""


class RiskRule:
    """Stop once a step gains no more than it would by fitting noise, as in Mallows's Cₚ (1973).

    With the damping α, a linear step fits the share f(α) = mean(|H|² / (|H|² + α)) of white noise, where H is
    the transfer function of the `psf`. After the time T = Σ tₖ/αₖ, the iteration has fitted about f(1/T). The
    rule fires when the last two steps lowered the squared residual by too little beside the rise in f(1/T),
    and the next would remove no more than the share f(α) of it. Only ratios count, so an error in the noise
    level does not matter, and whatever a wrong PSF leaves unexplained counts as noise.

    Empty space is held flat and fits no noise, so the rise counts only for the share that is `filled`.
    `bound` is τδ, and a `sharpness` above 0 goes further.
    """

    reason = "auto"

    def __init__(self, psf: Array, filled: float, bound: float, penalty: str, sharpness: float) -> None:
        shape = tuple(fft.next_fast_len(min(n, _LONGEST) + 4, real=True) for n in psf.shape)
        power = np.abs(fft.fftn(grids.wrapped(psf.astype(np.float32), shape))) ** 2
        counts, edges = np.histogram(np.log(np.maximum(power, 1e-14)), 200)
        self._shares, self._powers = counts / power.size, np.exp((edges[1:] + edges[:-1]) / 2)
        longest, per_power = constants.LONGEST_TIME
        self._end = max(longest, per_power / float(power.mean())) * 8**sharpness
        self._strictness = constants.STRICTNESS.get(penalty, 1) * 4**-sharpness
        self._bound, self._filled = bound, filled
        self._time = 0.0
        self._earlier: list[tuple[float, float]] = []

    def fires(self, iterate: Iterate) -> bool:
        now, self._time = self._time, self._time + iterate.step / iterate.alpha
        if iterate.residual == 0 or now > self._end:
            return True
        misfit, fitted = 2 * math.log(iterate.residual), self._fitted(1 / now) if now else 0.0
        self._earlier.append((misfit, fitted))
        if iterate.n < 3:
            return False
        fall, rise = self._earlier[-3][0] - misfit, fitted - self._earlier[-3][1]
        gain = 1 - (iterate.rho * self._bound / iterate.residual) ** 2
        has_stalled = fall < self._strictness * constants.LEAST_FALL * self._filled * rise
        return has_stalled and gain < self._strictness * constants.LEAST_GAIN * self._fitted(iterate.alpha)

    def _fitted(self, alpha: float) -> float:
        return float(self._shares @ (self._powers / (self._powers + alpha)))
