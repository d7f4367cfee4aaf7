"""Total variation and the Hessian's norm for volumes, by a few warm-started steps of ADMM.

The Fourier transform solves ADMM's linear step, so each step smooths at every scale at once.
"""

import math

import numpy as np
from scipy import ndimage

from deblur_app.engine.penalties import curvature_kernels as kernels
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.fourier import volumes
from deblur_app.engine.runtime.simd import aligned_copy, aligned_empty, aligned_zeros

_COUPLINGS = 12.0, 0.5
"""ADMM's weights on the differences and on the bounds. They affect its speed, and not the solution."""


class Curvature:
    """Θ(x) = ‖x‖²/2β + Σ h √(`slope`² |∇x|² + |∇²x|²) on `bounds`, for Z × H × W arrays with W ≥ 32.

    |∇²x| is the Frobenius norm of the Hessian (Lefkimmiatis, Bourquard and Unser, 2012). Unless `curved`, it
    is left out, and Θ is total variation. Differences are divided by the `spacing` of their axis, and wrap
    round. h is 1 / (1 + height / `knee`), for the previous minimiser's height above the lower bound, as in
    reweighted L1 (Candès, Wakin and Boyd, 2008).

    The first ξ is taken to be smooth, so that its minimiser is βξ. Each later call takes `steps` steps.
    """

    def __init__(
        self,
        beta: float,
        bounds: tuple[float, float],
        spacing: tuple[float, ...],
        *,
        slope: float,
        curved: bool,
        knee: float = math.inf,
        steps: int = 2,
    ) -> None:
        self._beta, self._steps, self._curved = beta, steps, curved
        inverse = 1 / np.array(spacing)
        self._weights = np.r_[slope * inverse, curved * inverse].astype(np.float32)
        self._stencil = _stencil(inverse, slope, curved)
        self._gathering = np.array([*bounds, _COUPLINGS[1], 1 / _COUPLINGS[0], beta], np.float32)
        self._settling = np.array([*bounds, beta / _COUPLINGS[0], 1 / knee], np.float32)
        self._state: Array | None = None

    def minimiser(self, xi: Array) -> Array:
        if self._state is None:
            self._begin(self._beta * xi)
        else:
            for _ in cancellation.checked(range(self._steps)):
                self._step(xi, self._state)
        x, numbers = aligned_empty(*xi.shape), self._settling
        volumes.in_spans(lambda span: kernels.settle(self._x, numbers, x, self._limits, span), len(x), x.size)
        return x

    def _begin(self, x: Array) -> None:
        if x.shape[2] < volumes.LEAST_SIDE:  # the kernels check no bounds
            raise ValueError(f"A volume of shape {x.shape} is too narrow.")
        self._filter = volumes.volume_filter(self._stencil, x.shape)
        self._x, self._held = aligned_copy(x), aligned_copy(x)
        self._limits, self._pulls = aligned_empty(*x.shape), aligned_zeros(3, *x.shape)
        parts = 1 + kernels.SLOPES + kernels.BENDS * self._curved
        self._state = aligned_zeros(len(x), parts * kernels.bordered_size(x.shape))

    def _step(self, xi: Array, state: Array) -> None:
        side, planes = aligned_empty(*xi.shape), (0, len(xi))

        def gather(span: kernels.Span) -> None:
            kernels.gather(self._x, xi, self._pulls, self._held, self._gathering, side, span)

        def shrink(span: kernels.Span) -> None:
            buffers = aligned_zeros(kernels.BUFFERS, kernels.bordered_size(xi.shape))
            kernels.shrink(self._x, self._limits, state, self._weights, self._pulls, buffers, span)

        volumes.in_spans(gather, len(xi), xi.size)
        self._x = self._filter.apply(
            side, volumes.INVERSE, planes, planes, (1 + _COUPLINGS[1]) / _COUPLINGS[0]
        )
        volumes.in_spans(shrink, len(xi), xi.size)


def _stencil(inverse: Array, slope: float, curved: bool) -> Array:
    """Return the 5 × 5 × 5 kernel of D*D, where D takes all the weighted differences."""
    laplacian = np.zeros((5, 5, 5))
    for axis, weight in enumerate(inverse):
        np.moveaxis(laplacian, axis, 0)[1:4, 2, 2] += weight**2 * np.array([-1, 2, -1])
    return slope**2 * laplacian + curved * ndimage.convolve(laplacian, laplacian, mode="constant")
