"""Second-order total variation with L1 above the sky, which keeps points and filaments round and smooth.

The norm is the Frobenius norm of the Hessian (Lefkimmiatis, Bourquard and Unser, 2012). Its proximal map is
found by ADMM, whose linear step the Fourier transform solves at every scale at once.
"""

import math

import numpy as np

from deblur_app.engine.penalties.base import UNBOUNDED, Bounds
from deblur_app.engine.runtime import cancellation, grids
from deblur_app.engine.runtime.arrays import Array, norm
from deblur_app.engine.runtime.compiled import kernel
from deblur_app.engine.runtime.fourier.transforms import fourier

_LAPLACIAN = np.array([[0, 1, 0], [1, -4, 1], [0, 1, 0]], np.float32)
_COUPLINGS = 3.0, 0.5
"""ADMM's weights on the Hessian and on the bounds. They affect its speed, and not the solution."""
_RELAXATION = 1.7
_CHECKED = 8
"""The change is measured once in this many steps."""


class Hessian:
    """Θ(x) = ‖z‖²/2β + Σ h |∇²z| + `sparsity` Σ z on `bounds`, for H × W or C × H × W arrays.

    z is the height above the lower bound. If there is none, z is x and the last term is dropped. No
    difference crosses the edge. h is 1 / (1 + z / `knee`) at the previous minimiser, so that a peak's
    curvature counts relative to its height, as in reweighted L1 (Candès, Wakin and Boyd, 2008).
    ADMM goes on until a step changes z by less than `tolerance` β per pixel, or for `steps` steps.
    """

    def __init__(
        self,
        beta: float = 1.0,
        bounds: Bounds = UNBOUNDED,
        *,
        sparsity: float = 0.0,
        knee: float = math.inf,
        tolerance: float = 1e-6,
        steps: int = 2000,
    ) -> None:
        self._beta, self._knee, self._tolerance, self._steps = beta, knee, tolerance, steps
        low, high = (np.asarray(bound, np.float32) for bound in bounds)
        bounded = np.isfinite(low)
        self._base = np.where(bounded, low, np.float32(0))
        self._room = low - self._base, high - self._base
        self._threshold = np.float32(sparsity) * bounded
        self._planes: list[_Plane] = []

    def minimiser(self, xi: Array) -> Array:
        noisy = (self._beta * (xi - self._threshold)).astype(np.float32).reshape(-1, *xi.shape[-2:])
        self._planes = self._planes or [_Plane(xi.shape[-2:]) for _ in noisy]
        lows, highs = (np.broadcast_to(bound, noisy.shape) for bound in self._room)
        for plane, target, low, high in zip(self._planes, noisy, lows, highs, strict=True):
            weight = self._beta / (1 + np.maximum(plane.z, 0) / np.float32(self._knee))
            plane.denoise(
                target, weight, (low.copy(), high.copy()), self._steps, self._tolerance * self._beta
            )
        return (np.stack([plane.z for plane in self._planes]) + self._base).reshape(xi.shape)

    def rise(self, x: Array, other: Array) -> float | None:
        return None if self._knee < math.inf else self._value(other) - self._value(x)

    def _value(self, x: Array) -> float:
        z = x - self._base
        across, down = np.diff(z[:, 1:-1], 2, axis=2), np.diff(z[:, :, 1:-1], 2, axis=1)
        mixed = np.diff(np.diff(z[:, 1:, 1:], axis=1), axis=2)
        terms = np.square(z) / (2 * self._beta) + self._threshold * z
        terms[:, 1:-1, 1:-1] += np.sqrt(across**2 + down**2 + 2 * mixed**2)
        return float(terms.sum(dtype=float))


class _Plane:
    """ADMM's state for one plane, which is the next call's warm start."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._fourier = fourier(shape, np.float32)
        unit, laplacian = (
            self._fourier.spectrum(grids.wrapped(stencil, shape))[0]
            for stencil in (np.ones((1, 1), np.float32), _LAPLACIAN)
        )
        curvature = np.square(laplacian / np.where(unit, unit, 1))
        self._inverse = (1 / (1 + _COUPLINGS[1] + _COUPLINGS[0] * curvature)).astype(np.float32)
        self.z, self._held, self._pull = np.zeros((3, *shape), np.float32)
        self._bends, self._halo = np.zeros((2, 3, shape[0] + 2, shape[1] + 2), np.float32)

    def denoise(
        self, noisy: Array, weight: Array, bounds: tuple[Array, Array], steps: int, enough: float
    ) -> None:
        """Move `z` toward argmin ½‖z − noisy‖² + Σ weight |∇²z| within `bounds`."""
        limits = np.maximum(weight / np.float32(_COUPLINGS[0]), np.float32(1e-18))
        limits[[0, -1]] = limits[:, [0, -1]] = 1e-18
        z, wrapped = self.z, np.empty_like(self._halo[0])
        for step in cancellation.checked(range(1, steps + 1)):
            before, spectrum = z, self._fourier.spectrum(noisy + self._pull)
            z = self._fourier.image(spectrum, self._inverse, overwrite=True)
            wrapped[1:-1, 1:-1] = z
            _wrap(wrapped)
            _shrink(wrapped, limits, self._bends, self._halo)
            _project(z, *bounds, self._held, self._pull)
            _add_divergence(self._halo, self._pull)
            if step % _CHECKED == 0 and norm(z - before) <= enough * math.sqrt(z.size):
                break
        self.z = np.clip(z, *bounds)


@kernel
def _wrap(padded: Array) -> None:
    """Fill the one-pixel border of `padded` periodically."""
    height, width = padded.shape
    for i in range(height):
        padded[i, 0], padded[i, width - 1] = padded[i, width - 2], padded[i, 1]
    for j in range(width):
        padded[0, j], padded[height - 1, j] = padded[height - 2, j], padded[1, j]


@kernel
def _project(z: Array, low: Array, high: Array, held: Array, pull: Array) -> None:
    """Take the part of an ADMM step that enforces the bounds, in Douglas–Rachford form."""
    value, least, most, state, out = z.ravel(), low.ravel(), high.ravel(), held.ravel(), pull.ravel()
    relaxation, coupling = np.float32(_RELAXATION), np.float32(_COUPLINGS[1])
    for i in range(value.size):
        moved = state[i] + relaxation * (value[i] - min(max(state[i], least[i]), most[i]))
        inside = min(max(moved, least[i]), most[i])
        state[i], out[i] = moved, coupling * (inside + inside - moved)


@kernel
def _shrink(z: Array, limits: Array, bends: Array, pulls: Array) -> None:
    """Take the part of an ADMM step that shrinks the Hessian.

    All arrays but `limits` have a one-pixel border.
    """
    one, two = np.float32(1), np.float32(2)
    relaxation, coupling = np.float32(_RELAXATION), np.float32(_COUPLINGS[0])
    height, width = limits.shape
    share = np.empty(width, np.float32)
    for i in range(height):
        above, here, below, limit = z[i], z[i + 1], z[i + 2], limits[i]
        across, down, mixed = bends[0, i + 1, 1:], bends[1, i + 1, 1:], bends[2, i + 1, 1:]
        _kept(across, down, mixed, limit, one, share)
        for j in range(width):
            across[j] += relaxation * (here[j] + here[j + 2] - two * here[j + 1] - share[j] * across[j])
        for j in range(width):
            down[j] += relaxation * (above[j + 1] + below[j + 1] - two * here[j + 1] - share[j] * down[j])
        for j in range(width):
            twist = below[j + 2] - below[j + 1] - here[j + 2] + here[j + 1]
            mixed[j] += relaxation * (twist - share[j] * mixed[j])
        _kept(across, down, mixed, limit, two, share)
        for part in range(3):
            bend, pull = bends[part, i + 1, 1:], pulls[part, i + 1, 1:]
            for j in range(width):
                pull[j] = coupling * share[j] * bend[j]
    for part in range(3):
        _wrap(pulls[part])


@kernel
def _kept(across: Array, down: Array, mixed: Array, limit: Array, times: np.float32, share: Array) -> None:
    """Write to `share` the factor by which soft thresholding scales each pixel's Hessian.

    With `times` = 2 instead of 1, it is the factor of the reflection, 2 · prox − identity.
    """
    for j in range(share.size):
        size = np.sqrt(across[j] * across[j] + down[j] * down[j] + np.float32(2) * mixed[j] * mixed[j])
        share[j] = np.float32(1) - times * limit[j] / max(size, limit[j])


@kernel
def _add_divergence(pulls: Array, out: Array) -> None:
    """Add the adjoint of the Hessian, applied to `pulls`, to `out`."""
    two = np.float32(2)
    for i in range(out.shape[0]):
        across, mixed, mixed_above, row = pulls[0, i + 1], pulls[2, i + 1], pulls[2, i], out[i]
        above, down, below = pulls[1, i], pulls[1, i + 1], pulls[1, i + 2]
        for j in range(row.size):
            straight = across[j] + across[j + 2] + above[j + 1] + below[j + 1]
            twist = mixed[j + 1] - mixed[j] - mixed_above[j + 1] + mixed_above[j]
            row[j] += straight + two * (twist - across[j + 1] - down[j + 1])
