"""Blur that varies across the picture: A x = Σ sₚ · (Kₚ x), for kernels Kₚ whose shares sₚ add up to 1.

Each kernel is applied by FFTs on a window round its own share (Nagy and O'Leary, 1998; Hirsch, Schuler,
Harmeling and Schölkopf, 2011). The resolvent has no closed form. Each window takes its own kernel's, and the
steps are blended by the same shares, as in a restricted additive Schwarz method. That is exact where the
kernels agree.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from deblur_app.engine.operators.base import BlurOperator, DampedGradient, Misfit, WarmMisfit, forked
from deblur_app.engine.operators.local_kernel import LocalKernel
from deblur_app.engine.operators.masked import Convolution
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array, inner

_CONTEXT = 6
"""A window reaches this many pixels, plus three quarters of its kernel's side, beyond its share."""


class _Window:
    """The `region` of the grid on which one local kernel is applied. `inner` is its `box` in that region."""

    def __init__(self, local: LocalKernel, grid: tuple[int, ...], noise: Array | None) -> None:
        self.box, self.share, sides = local.box, local.share, local.kernel.shape
        self.region = tuple(map(_around, local.box, sides, grid))
        self.inner = tuple(
            slice(b.start - r.start, b.stop - r.start) for b, r in zip(self.box, self.region, strict=True)
        )
        shape = tuple(span.stop - span.start for span in self.region)
        self.blur = Convolution(local.kernel, shape, noise=noise)
        self.explained = np.zeros(shape, bool)
        """Where the window's own periodic blur is a model of the data."""
        self.explained[tuple(slice((k - 1) // 2, n - k // 2) for n, k in zip(shape, sides, strict=True))] = (
            True
        )
        if local.foreign is not None:
            self.explained &= ~local.foreign[self.region]


class VaryingBlur(BlurOperator):
    """The operator that blends the local `kernels`, on images of `shape`.

    The data within a kernel's radius of the edge must be given no weight. `noise` is as in `PeriodicBlur`.
    """

    def __init__(
        self, kernels: Sequence[LocalKernel], shape: tuple[int, ...], noise: Array | None = None
    ) -> None:
        self._windows = [_Window(local, shape, noise) for local in cancellation.checked(kernels)]
        self._shape = shape

    def forward(self, x: Array) -> Array:
        return self._blended([window.blur.forward(x[window.region]) for window in self._windows])

    def adjoint(self, y: Array) -> Array:
        x = np.zeros(self._shape, np.float32)
        for window in self._windows:
            part = np.zeros(window.blur.shape, np.float32)
            part[window.inner] = window.share * y[window.box]
            x[window.region] += window.blur.adjoint(part)
        return x

    def resolvent(self, alpha: float, r: Array) -> Array:
        return self._blended([window.blur.resolvent(alpha, r[window.region]) for window in self._windows])

    def damped_inverse(self, alpha: float, r: Array) -> Array:
        """Blend each kernel's own K*(αI + KK*)⁻¹ r.

        One kernel's resolvent must not be followed by another's adjoint, whose nulls lie elsewhere.
        """
        return self._blended([one.blur.damped_inverse(alpha, r[one.region]) for one in self._windows])

    def misfit(self, data: Array) -> Misfit:
        misfits = [window.blur.misfit(data[window.region]) for window in self._windows]
        portions = [float(window.share.sum()) / window.explained.size for window in self._windows]
        return _Joined(self._windows, misfits, np.array(portions), self._blended)

    def weighted_misfit(self, data: Array, weight: Array, clipped: Array, steps: int) -> Misfit:
        misfits, portions = [], []
        for window in cancellation.checked(self._windows):
            counted = weight[window.region] * window.explained
            misfits.append(
                window.blur.weighted_misfit(data[window.region], counted, clipped[window.region], steps)
            )
            portions.append(float((window.share * counted[window.inner]).sum() / max(counted.sum(), 1e-9)))
        return _Joined(self._windows, misfits, np.array(portions), self._blended)

    def _blended(self, parts: list[Array]) -> Array:
        whole = np.zeros(self._shape, np.float32)
        for window, part in zip(self._windows, parts, strict=True):
            whole[window.box] += window.share * part[window.inner]
        return whole


@dataclass(frozen=True, eq=False)
class _Joined(WarmMisfit):
    """The windows' misfits as one.

    Since windows overlap, each one's energy and residual count only by the portion of its data that lies in
    its own share.
    """

    windows: list[_Window]
    misfits: list[Misfit]
    portions: Array
    blended: Callable[[list[Array]], Array]

    def __call__(self, x: Array, alpha: float) -> DampedGradient:
        parts = [misfit(x[one.region], alpha) for misfit, one in zip(self.misfits, self.windows, strict=True)]
        return DampedGradient(
            self.blended([part.direction for part in parts]),
            inner(np.array([part.energy for part in parts]), self.portions),
            lambda: math.sqrt(inner(np.array([part.residual() ** 2 for part in parts]), self.portions)),
        )

    def fork(self) -> WarmMisfit:
        return replace(self, misfits=list(map(forked, self.misfits)))


def _around(span: slice, side: int, size: int) -> slice:
    """A span of a fast length round `span`, inside the grid."""
    length = min(fft.next_fast_len(span.stop - span.start + side * 3 // 2 + 2 * _CONTEXT, real=True), size)
    start = min(max((span.start + span.stop - length) // 2, 0), size - length)
    return slice(start, start + length)
