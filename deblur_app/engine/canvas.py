"""An image's blur equation: the grid it is solved on, its operator and its data."""

import math

import numpy as np
from scipy import fft

from deblur_app.engine import pacing, threads
from deblur_app.engine.arrays import Array, inner
from deblur_app.engine.operators.base import Pull
from deblur_app.engine.operators.masked import MaskedBlur
from deblur_app.engine.operators.periodic import THREADED_BYTES, PeriodicBlur, scaled
from deblur_app.engine.penalties.base import UNBOUNDED, Bounds


def grid_shape(shape: tuple[int, ...], kernel_shape: tuple[int, ...]) -> tuple[int, ...]:
    """The least fast FFT size that holds all of the scene whose light reaches a frame of `shape`."""
    return tuple(fft.next_fast_len(n + k - 1, real=True) for n, k in zip(shape, kernel_shape, strict=True))


class Canvas:
    """Float32 planes (C × H × W), inside a margin of unseen pixels unless the blur is periodic.

    `bad` pixels are ignored and `clipped` ones are lower bounds on the data; all values must be finite.
    The solution lies within `bounds`, and above the `floor` where those allow.
    """

    def __init__(
        self,
        planes: Array,
        kernel: Array,
        *,
        periodic: bool,
        bounds: Bounds = UNBOUNDED,
        floor: Array | None = None,
        bad: Array | None = None,
        clipped: Array | None = None,
        resolvent_steps: int = 50,
    ) -> None:
        size = planes.shape[1:]
        grid = size if periodic else grid_shape(size, kernel.shape)
        before = [0 if periodic else (k - 1) // 2 for k in kernel.shape]
        margins = [(0, 0)] + [(b, g - n - b) for b, g, n in zip(before, grid, size, strict=True)]
        self.frame = np.s_[:, before[0] : before[0] + size[0], before[1] : before[1] + size[1]]
        self.data = np.pad(planes, margins, "edge")
        self.bounds = bounds
        if floor is not None:
            self.bounds = np.clip(np.pad(floor, margins, "edge"), *bounds), bounds[1]
        pacing.checkpoint()
        self._blur = PeriodicBlur(kernel, grid)
        unseen = np.pad(np.zeros(planes.shape, bool) if bad is None else bad, margins, constant_values=True)
        pacing.checkpoint()
        self._seen = ~unseen
        self._clipped = np.pad(np.zeros(planes.shape, bool) if clipped is None else clipped, margins)
        self._misfits = [
            (MaskedBlur(self._blur, u, c, resolvent_steps) if u.any() or c.any() else self._blur).misfit(data)
            for data, u, c in zip(self.data, unseen, self._clipped, strict=True)
        ]

    def misfit(self, x: Array, alpha: float) -> Pull:
        """The blur leaves channels apart, and one plane at a time stays in the cache."""
        with threads.mapper(len(x), spread=x[0].nbytes <= THREADED_BYTES) as each:
            pulls = each(lambda c: self._misfits[c](x[c], alpha), range(len(x)))
        direction = np.stack([pull.direction for pull in pulls]) if pulls[1:] else pulls[0].direction[None]
        residuals = [pull.residual for pull in pulls]
        energy = sum(pull.energy for pull in pulls)
        return Pull(direction, energy, lambda: math.hypot(*(residual() for residual in residuals)))

    def measure(self, x: Array, alpha: float) -> tuple[float, float]:
        """√(α ⟨v, r⟩), by the periodic resolvent, and ‖r‖. The misfit's warm start is left alone."""
        r = (self._blur.forward(x) - self.data) * self._seen
        np.minimum(r, 0, out=r, where=self._clipped)
        spectrum = self._blur.spectrum(r)
        damped = self._blur.inner(scaled(spectrum, alpha / (alpha + self._blur.power)), spectrum)
        return math.sqrt(abs(damped)), math.sqrt(inner(r, r))
