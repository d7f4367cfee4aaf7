"""Second-order total generalised variation (Bredies, Kunisch and Pock, 2010): sharp edges and smooth ramps.

TGV(x) is the least Σ |∇x − w| + a Σ |Ew| over vector fields w, where E is the symmetrised gradient. Its
proximal map is found by the primal-dual method of Condat (2013) and Vũ (2013). The dual fields p and q belong
to the two sums, x follows from p, and w is the multiplier of the constraint p = E*q.

Differences lie between the pixels and none crosses the edge, so that a ramp costs nothing. The kernels'
arrays have a border of one pixel, and are 0 wherever a difference is not defined.
"""

from collections.abc import Callable
from copy import copy, deepcopy
from typing import Any, Self

import numpy as np

from deblur_app.engine.penalties.base import UNBOUNDED, Bounds
from deblur_app.engine.penalties.differences import gradient, summed_norms
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array, inner, norm
from deblur_app.engine.runtime.compiled import inlined, kernel

SECOND_ORDER = 2.0
"""The weight a."""
_SLOPE_STEPS = 0.004, 0.03
"""The step length of w until the first check, and after it. They affect the speed, and not the solution."""
_CHECKED = 32
"""The duality gap is measured once in this many steps."""
_HALF_ROOT = np.float32(0.5**0.5)
"""Ew is stored as (E₁₁, E₂₂, √2 E₁₂), so that its norm is the Euclidean one."""
_INSIDE = np.s_[..., 1:-1, 1:-1]

_float32: Callable[[Any], Any] = np.float32


class GeneralisedVariation:
    """Θ(x) = ‖x‖²/2β + TGV(x) on `bounds`, for H × W or C × H × W arrays.

    Channels share one norm, in which colour differences count `chroma` times as much as brightness. The
    minimiser is sought until the duality gap per pixel, over β, is below `gap`, or for `steps` steps.
    """

    def __init__(
        self,
        beta: float = 1.0,
        bounds: Bounds = UNBOUNDED,
        *,
        chroma: float = 1.0,
        gap: float = 4e-4,
        steps: int = 4000,
    ) -> None:
        self.beta, self._bounds, self._chroma, self._gap, self._steps = beta, bounds, chroma, gap, steps
        self._fields: _Fields | None = None
        self._of_other: _Fields | None = None
        """The warm start for the value that `rise` has to find."""

    def minimiser(self, xi: Array) -> Array:
        noisy = (self.beta * xi).astype(np.float32).reshape(-1, *xi.shape[-2:])
        fields = self._fields = self._fields or _Fields(noisy.shape, self.beta, self._chroma)
        low, high = (np.broadcast_to(bound, noisy.shape).astype(np.float32) for bound in self._bounds)
        x = fields.solve(noisy, low, high, self._gap, self._steps)
        return x.reshape(xi.shape).astype(xi.dtype, copy=False)

    def rise(self, x: Array, other: Array) -> float:
        """TGV(`other`) is a minimum over w, which the same iteration finds with x pinned to `other`."""
        assert self._fields
        fixed = np.ascontiguousarray(other, np.float32)
        fields = self._of_other = self._of_other or _Fields(x.shape, self.beta, self._chroma)
        fields.solve(fixed, fixed, fixed, self._gap, self._steps)
        return fields.value() + (inner(other - x, other + x) / 2 - self._fields.pairing()) / self.beta

    def reweigh(self, beta: float) -> None:
        if self._fields:
            self._fields.reweigh(beta)
        self._of_other = None
        self.beta = beta

    def allow(self, steps: int) -> None:
        self._steps = max(self._steps, steps)

    def fork(self) -> Self:
        twin = copy(self)
        twin._fields, twin._of_other = deepcopy(self._fields), None
        return twin


class _Fields:
    """The variables of min ½‖x − f‖² + `weight` TGV(x), which are the next call's warm start."""

    def __init__(self, shape: tuple[int, ...], weight: float, chroma: float) -> None:
        count, height, width = shape
        self._weight, self._chroma = weight, chroma if count > 1 else 1.0
        bordered = count, height + 2, width + 2
        self._u = np.zeros(bordered, np.float32)
        """x, with its colour weighted."""
        self._w, self._p, self._p_ahead = np.zeros((3, 2, *bordered), np.float32)
        self._q, self._q_ahead = np.zeros((2, 3, *bordered), np.float32)
        self._rows = np.zeros((3 * count + 1, width), np.float32)
        """Scratch rows for the kernels."""

    def solve(self, noisy: Array, low: Array, high: Array, gap: float, steps: int) -> Array:
        """Take up to `steps` steps, until the gap per pixel is below `gap` times the weight. Return x."""
        x, chroma, rows = np.empty(noisy.shape, np.float32), _float32(self._chroma), self._rows
        first = _float32(1 / (4 * chroma**2 + 0.5))
        radius, second_radius = _float32([self._weight, self._weight * SECOND_ORDER])
        _primal(noisy, self._p, low, high, chroma, x, self._u, rows)
        for step in cancellation.checked(range(1, steps + 1)):
            slope = _float32(_SLOPE_STEPS[step > _CHECKED])
            # Convergence needs slope · (1 / (1 / first − 4 chroma²) + 8 second) < 1.
            second = _float32(0.12 * (1 / slope - 2))
            _first_order(self._u, self._w, first, radius, self._p, self._p_ahead, rows)
            _second_order(self._w, second, second_radius, self._q, self._q_ahead, rows)
            _add_mismatch(self._p_ahead, self._q_ahead, slope, self._w)
            _primal(noisy, self._p, low, high, chroma, x, self._u, rows)
            if step % _CHECKED == 0 and step < steps and not self._duality_gap() > gap * x[0].size:
                break
        return x

    def reweigh(self, weight: float) -> None:
        """Scale the dual fields for another weight."""
        self._p *= weight / self._weight
        self._q *= weight / self._weight
        self._weight = weight

    def value(self) -> float:
        """Return Σ |∇x − w| + a Σ |Ew|, which is at least TGV(x)."""
        (down, across), rest = self._w[_INSIDE], gradient(self._u[_INSIDE]) - self._w[_INSIDE]
        bends = np.zeros((3, *down.shape), np.float32)
        bends[0, :, 1:-1], bends[1, :, :, 1:-1] = np.diff(down[:, :-1], axis=1), np.diff(across[..., :-1])
        bends[2, :, :-1, :-1] = _HALF_ROOT * (np.diff(down[:, :-1]) + np.diff(across[..., :-1], axis=1))
        return summed_norms(rest) + SECOND_ORDER * summed_norms(bends)

    def pairing(self) -> float:
        """Return ⟨p, ∇x⟩, which tends to the weight times TGV(x)."""
        return inner(self._p[_INSIDE], gradient(self._u[_INSIDE]))

    def _duality_gap(self) -> float:
        """Return the gap divided by the weight, plus ‖p − E*q‖ ‖w‖ for the unmet constraint on p."""
        mismatch = np.zeros_like(self._w)
        _add_mismatch(self._p, self._q, _float32(1), mismatch)
        return self.value() + (norm(mismatch) * norm(self._w) - self.pairing()) / self._weight


@kernel
def _primal(
    f: Array, p: Array, low: Array, high: Array, chroma: float, x: Array, u: Array, rows: Array
) -> None:
    """Write x = clip(f + W div p) and u = Wx, where W is `colour_weighted`."""
    count, height, width = f.shape
    total, share = rows[-1], np.float32((chroma - 1) / count)
    for i in range(height):
        total[:] = 0
        for c in range(count):
            down, above, across, divergence = p[0, c, i + 1], p[0, c, i], p[1, c, i + 1], rows[c]
            for j in range(width):
                divergence[j] = down[j + 1] - above[j + 1] + across[j + 1] - across[j]
            _add(divergence, total)
        for c in range(count):
            noisy, divergence, least, most, out = f[c, i], rows[c], low[c, i], high[c, i], x[c, i]
            for j in range(width):
                out[j] = min(max(noisy[j] + chroma * divergence[j] - share * total[j], least[j]), most[j])
        total[:] = 0
        for c in range(count):
            _add(x[c, i], total)
        for c in range(count):
            out, weighted = x[c, i], u[c, i + 1]
            for j in range(width):
                weighted[j + 1] = chroma * out[j] - share * total[j]


@inlined
def _add(row: Array, total: Array) -> None:
    for j in range(total.size):
        total[j] += row[j]


@kernel
def _first_order(u: Array, w: Array, step: float, radius: float, p: Array, ahead: Array, rows: Array) -> None:
    """Move p along ∇u − w."""
    count, height, width = u.shape[0], u.shape[1] - 2, u.shape[2] - 2
    for i in range(1, height + 1):
        for c in range(count):
            here, below, down, across = u[c, i], u[c, i + 1], rows[c], rows[count + c]
            w_down, w_across = w[0, c, i], w[1, c, i]
            for j in range(width):
                down[j] = below[j + 1] - here[j + 1] - w_down[j + 1]
            for j in range(width):
                across[j] = here[j + 2] - here[j + 1] - w_across[j + 1]
            across[-1] = 0
            if i == height:
                down[:] = 0
        _ascend(p, ahead, i, step, radius, rows)


@kernel
def _second_order(w: Array, step: float, radius: float, q: Array, ahead: Array, rows: Array) -> None:
    """Move q along Ew."""
    count, height, width = w.shape[1], w.shape[2] - 2, w.shape[3] - 2
    for i in range(1, height + 1):
        for c in range(count):
            down, above, across, below = w[0, c, i], w[0, c, i - 1], w[1, c, i], w[1, c, i + 1]
            vertical, horizontal, mixed = rows[c], rows[count + c], rows[2 * count + c]
            for j in range(width):
                vertical[j] = down[j + 1] - above[j + 1]
            for j in range(width):
                horizontal[j] = across[j + 1] - across[j]
            for j in range(width):
                mixed[j] = _HALF_ROOT * (down[j + 2] - down[j + 1] + below[j + 1] - across[j + 1])
            horizontal[0] = horizontal[-1] = mixed[-1] = 0
            if i == 1 or i == height:
                vertical[:] = 0
            if i == height:
                mixed[:] = 0
        _ascend(q, ahead, i, step, radius, rows)


@inlined
def _ascend(dual: Array, ahead: Array, i: int, step: float, radius: float, rows: Array) -> None:
    """Move row `i` of `dual` along `rows`, within the ball of `radius`. `ahead` gets twice the move."""
    parts, count, scale = dual.shape[0], dual.shape[1], rows[-1]
    scale[:] = 0
    for k in range(parts * count):
        old, moved = dual[k // count, k % count, i], rows[k]
        for j in range(scale.size):
            moved[j] = old[j + 1] + step * moved[j]
        for j in range(scale.size):
            scale[j] += moved[j] * moved[j]
    for j in range(scale.size):
        scale[j] = radius / max(np.sqrt(scale[j]), radius)
    for k in range(parts * count):
        old, beyond, moved = dual[k // count, k % count, i], ahead[k // count, k % count, i], rows[k]
        for j in range(scale.size):
            beyond[j + 1] = np.float32(2) * scale[j] * moved[j] - old[j + 1]
        for j in range(scale.size):
            old[j + 1] = scale[j] * moved[j]


@kernel
def _add_mismatch(p: Array, q: Array, step: float, w: Array) -> None:
    """Add `step` (p − E*q) to w."""
    count, height, width = w.shape[1], w.shape[2] - 2, w.shape[3] - 2
    for c in range(count):
        for i in range(1, height + 1):
            mixed, above = q[2, c, i], q[2, c, i - 1]
            out, first, here, below = w[0, c, i], p[0, c, i], q[0, c, i], q[0, c, i + 1]
            for j in range(width):
                twist = _HALF_ROOT * (mixed[j + 1] - mixed[j])
                out[j + 1] += step * (first[j + 1] + below[j + 1] - here[j + 1] + twist)
            out, first, here = w[1, c, i], p[1, c, i], q[1, c, i]
            for j in range(width):
                twist = _HALF_ROOT * (mixed[j + 1] - above[j + 1])
                out[j + 1] += step * (first[j + 1] + here[j + 2] - here[j + 1] + twist)
