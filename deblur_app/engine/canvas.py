"""An image's blur equation: the grid it is solved on, its operator and its data."""

import math

import numpy as np

from deblur_app.engine import grids, pacing, threads
from deblur_app.engine.arrays import Array, inner
from deblur_app.engine.fourier import spectra
from deblur_app.engine.operators.base import Pull
from deblur_app.engine.operators.masked import MaskedBlur
from deblur_app.engine.operators.periodic import PeriodicBlur
from deblur_app.engine.penalties.base import UNBOUNDED, Bounds

_SPREAD_PIXELS = 2_000_000
"""Up to this size planes go to threads whole. Larger ones go in turn, and each transform is shared."""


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
        margins = [(0, 0), *grids.margins(planes.shape[1:], kernel.shape, periodic=periodic)]
        self.frame = tuple(slice(m[0], m[0] + n) for m, n in zip(margins, planes.shape, strict=True))
        self.data = np.pad(planes, margins, "edge")
        self.bounds, self._pool = bounds, threads.pool()
        if floor is not None:
            pacing.checkpoint()
            floor = np.pad(floor, margins, "edge")
            self.bounds = np.clip(floor, *bounds, out=floor), bounds[1]
        pacing.checkpoint()
        self._blur = PeriodicBlur(kernel, self.data.shape[1:])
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
        pulls = threads.each(
            lambda c: self._misfits[c](x[c], alpha), range(len(x)), spread=x[0].size <= _SPREAD_PIXELS
        )
        pacing.checkpoint()
        direction = np.stack([pull.direction for pull in pulls]) if pulls[1:] else pulls[0].direction[None]
        residuals = [pull.residual for pull in pulls]
        energy = sum(pull.energy for pull in pulls)
        return Pull(direction, energy, lambda: math.hypot(*(residual() for residual in residuals)))

    def measure(self, x: Array, alpha: float) -> tuple[float, float]:
        """√(α ⟨v, r⟩), by the periodic resolvent, and ‖r‖. The misfit's warm start is left alone."""
        blur, damped, plain = self._blur, 0.0, 0.0
        for plane, data, seen, clipped in zip(x, self.data, self._seen, self._clipped, strict=True):
            r = blur.forward(plane)
            r -= data
            r *= seen
            np.minimum(r, 0, out=r, where=clipped)
            damped += alpha * spectra.energy(blur.spectrum(r), blur.damping(alpha)[1])
            plain += inner(r, r)
        return math.sqrt(damped), math.sqrt(plain)
