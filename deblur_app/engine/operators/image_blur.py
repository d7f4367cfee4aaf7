"""A uniform blur as an operator on a caller's arrays: what `deblur_app.blur_operator` returns."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, cg

from deblur_app.engine.operators.base import DampedGradient, Misfit, Operator
from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.operators.masked import Convolution
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError

_ACCURACY = 1e-8
"""With open edges, `resolvent` leaves at most this share of r unexplained."""
_MOST_STEPS = 5000
_FILLING_STEPS = 50
"""The cap on the warm-started conjugate-gradient steps of one iteration, as in the paper preset."""


class ImageBlur(Operator):
    """Convolution with `kernel`, for blurred images of `shape`. A further last axis holds channels.

    If the edges are `periodic`, the unknown has that shape too. Otherwise it is the whole scene whose light
    reaches the image, which is larger by the kernel's size less one. Float32 arrays are transformed in
    float32, which is faster, and all others in float64.
    """

    dtype = np.dtype(np.float64)

    def __init__(self, kernel: Array, shape: tuple[int, ...], *, periodic: bool) -> None:
        size, self._channels = shape[: kernel.ndim], shape[kernel.ndim :]
        self._kernel, self._periodic = kernel, periodic
        self._grid = Grid.around(size, kernel.shape, periodic=periodic)
        scene = size if periodic else tuple(n + k - 1 for n, k in zip(size, kernel.shape, strict=True))
        self._scene = tuple(map(slice, scene))
        """The part of the grid that the unknown fills. The rest only makes the size a fast one."""
        self._convolutions: dict[type, Convolution] = {}
        self.dims, self.dimsd = scene + self._channels, shape
        """The shapes of the unknown and of the data, under PyLops's names."""
        self.shape = math.prod(self.dimsd), math.prod(self.dims)
        """The shape of the operator as a matrix."""
        self.observed = self._grid.observed
        """The index that picks out of the unknown the part that the image shows."""

    def forward(self, x: ArrayLike) -> Array:
        """A x, for an x of the shape `dims`."""
        return self._by_channel(self._forward, _checked(x, "x", self.dims))

    def adjoint(self, y: ArrayLike) -> Array:
        """A* y, for a y of the shape `dimsd`."""
        return self._by_channel(self._adjoint, _checked(y, "y", self.dimsd))

    def resolvent(self, alpha: float, r: ArrayLike) -> Array:
        """(αI + AA*)⁻¹ r, for α > 0 and an r of the shape `dimsd`."""
        if not 0 < alpha < math.inf:
            raise DeblurError(f"alpha must be positive and finite, not {alpha}.")
        return self._by_channel(lambda plane: self._resolvent(alpha, plane), _checked(r, "r", self.dimsd))

    def matvec(self, x: ArrayLike) -> Array:
        """`forward` on flat vectors, for SciPy and PyLops."""
        return self.forward(_unflattened(x, self.dims)).ravel()

    def rmatvec(self, y: ArrayLike) -> Array:
        """`adjoint` on flat vectors, for SciPy and PyLops."""
        return self.adjoint(_unflattened(y, self.dimsd)).ravel()

    _matvec, _rmatvec = matvec, rmatvec  # what `pylops.aslinearoperator` calls

    def misfit(self, data: Array) -> Misfit:
        """The misfit that a restoration uses, which keeps a warm start and needs no separate resolvent."""
        misfits = [self._plane_misfit(plane) for plane in self._planes(data)]

        def gradient(x: Array, alpha: float) -> DampedGradient:
            planes = map(self._on_grid, self._planes(x))
            parts = [misfit(plane, alpha) for misfit, plane in zip(misfits, planes, strict=True)]
            return DampedGradient(
                self._joined([part.direction[self._scene] for part in parts]),
                sum(part.energy for part in parts),
                lambda: math.hypot(*(part.residual() for part in parts)),
            )

        return gradient

    def _plane_misfit(self, data: Array) -> Misfit:
        if self._periodic:
            return self._blur(data).misfit(data)
        seen = self._grid.padded(np.ones_like(data))
        padded, clipped = self._grid.padded(data, "edge"), np.zeros(seen.shape, bool)
        return self._blur(data).weighted_misfit(padded, seen, clipped, _FILLING_STEPS)

    def _forward(self, x: Array) -> Array:
        return self._blur(x).forward(self._on_grid(x))[self.observed]

    def _adjoint(self, y: Array) -> Array:
        return self._blur(y).adjoint(self._grid.padded(y))[self._scene]

    def _resolvent(self, alpha: float, r: Array) -> Array:
        """With open edges this takes conjugate gradients, preconditioned by the periodic resolvent."""
        if self._periodic:
            return self._blur(r).resolvent(alpha, r)
        precise = r.astype(np.float64)
        blur = self._blur(precise)

        def filtered(factors: Array) -> LinearOperator:
            def product(v: Array) -> Array:
                spectrum = blur.spectrum(self._grid.padded(v.reshape(r.shape)))
                return blur.image(spectrum, factors)[self.observed].ravel()

            return LinearOperator((r.size, r.size), product, dtype=np.float64)

        damped, inverse = map(filtered, blur.damping(alpha))
        v, unfinished = cg(damped, precise.ravel(), rtol=_ACCURACY, maxiter=_MOST_STEPS, M=inverse)
        if unfinished:
            message = f"The resolvent did not converge in {_MOST_STEPS} steps. Use a larger alpha."
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        return v.reshape(r.shape).astype(r.dtype)

    def _blur(self, like: Array) -> Convolution:
        kind = like.dtype.type
        if kind not in self._convolutions:
            self._convolutions[kind] = Convolution(self._kernel, self._grid.shape, kind)
        return self._convolutions[kind]

    def _on_grid(self, x: Array) -> Array:
        return np.pad(x, [(0, whole - n) for whole, n in zip(self._grid.shape, x.shape, strict=True)])

    def _by_channel(self, function: Callable[[Array], Array], values: Array) -> Array:
        return self._joined([function(plane) for plane in self._planes(values)])

    def _planes(self, values: Array) -> list[Array]:
        return list(map(np.ascontiguousarray, np.moveaxis(values, -1, 0) if self._channels else [values]))

    def _joined(self, planes: list[Array]) -> Array:
        return np.stack(planes, axis=-1) if self._channels else np.ascontiguousarray(planes[0])


def _checked(values: Any, name: str, shape: tuple[int, ...]) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "buif":
        raise DeblurError(f"{name} must be an array of real numbers.")
    if array.shape != shape:
        raise DeblurError(f"{name} has the shape {array.shape}, but this blur needs {shape}.")
    return np.require(array, np.float32 if array.dtype == np.float32 else np.float64, ["W"])


def _unflattened(values: ArrayLike, shape: tuple[int, ...]) -> Any:
    return np.reshape(values, shape) if np.size(values) == math.prod(shape) else values
