"""Wrapping a caller's matrix, operator or model for the engine, and checking everything that it returns.

Unknowns are real. With complex data the adjoint is the real part of the caller's, which is the adjoint of the
map restricted to real unknowns.
"""

import math
import warnings
from collections.abc import Callable
from operator import index
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from deblur_app.engine.operators.base import ForwardMap, Operator
from deblur_app.engine.operators.dense import Dense, DenseOnce
from deblur_app.engine.operators.image_blur import ImageBlur
from deblur_app.engine.operators.matrix_free import MatrixFree
from deblur_app.engine.runtime.arrays import Array, inner, norm
from deblur_app.errors import DeblurError

Shape = tuple[int, ...]

_KINDS = "a matrix, a SciPy or PyLops LinearOperator, or an object with forward and adjoint methods"
_MISMATCH = 0.01
"""The relative error that is tolerated in the adjoint test, and in the imaginary part of a real result."""
_WRONG_RESOLVENT = 0.1
"""A resolvent with a greater relative error is refused. A smaller one may be a deliberate approximation."""
_POWER_STEPS = 12


def array_of(value: Any, name: str, *, real: bool = True) -> Array:
    """Return `value` as an array of numbers in its own type. Errors call it `name`."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in ("buif" if real else "buifc"):
        raise DeblurError(f"{name} must be an array of {'real ' * real}numbers.")
    return array


def numbers(value: Any, name: str, *, real: bool = True) -> Array:
    """Copy `value` to a float64 array, or complex128 unless it must be `real`. Errors call it `name`."""
    array = array_of(value, name, real=real)
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)


def sides(shape: Any) -> Shape:
    """Return `shape` as a tuple of positive integers, or raise a `DeblurError`."""
    try:
        lengths = tuple(map(index, shape))
    except TypeError:
        lengths = ()
    if not lengths or min(lengths) < 1:
        raise DeblurError("shape must be a tuple of positive whole numbers, such as (64, 64).")
    return lengths


def finite(array: Array, name: str) -> Array:
    """Return `array`, or raise a `DeblurError` that calls it `name` if it holds NaN or infinity."""
    if not np.isfinite(array).all():
        raise DeblurError(f"{name} holds NaN or infinite values; all must be finite.")
    return array


def checked(function: Callable[..., Any], name: str, shape: Shape, *, real: bool) -> Callable[..., Array]:
    """Wrap a caller's `function` so that a result which is not numbers of `shape` raises `DeblurError`.

    Its last argument and its result are copied, so it may overwrite the one and reuse the other.
    """

    def call(*arguments: Any) -> Array:
        result = numbers(function(*arguments[:-1], arguments[-1].copy()), f"The result of {name}", real=real)
        if result.shape != shape:
            subject = name.replace("the ", "The ", 1)  # a method's name keeps its case
            raise DeblurError(f"{subject} returned the shape {result.shape}; it must return {shape}.")
        return result

    return call


def model_of(given: Any, data: Array, shape: Shape | None) -> tuple[ForwardMap, Shape]:
    """Wrap the caller's operator or nonlinear model, and return it with the shape of its unknown.

    That is `shape` if one is given, and otherwise follows from the operator or from `data`.
    """
    if _has(given, "forward", "derivative") and not _has(given, "adjoint"):
        return _Nonlinear(given, data, shape or data.shape), shape or data.shape
    return _linear(given, data, shape, Dense)


def measured_norm(operator: Operator, shape: Shape) -> float:
    """Estimate ‖A‖ from below by the power method, for unknowns of `shape`.

    Raises `DeblurError` if the operator's adjoint does not match it.
    """
    x, size = np.random.default_rng(0).standard_normal(shape), 0.0
    for _ in range(_POWER_STEPS):
        x = x / norm(x)
        y = finite(operator.forward(x), "The operator's result")
        if not (size := norm(y)):
            break
        back = finite(operator.adjoint(y / size), "The adjoint's result")
        if abs(inner(x, back) - size) > _MISMATCH * size:
            raise DeblurError(
                f"The adjoint does not match the operator: ⟨Ax, y⟩ = {size:.4g} but "
                f"⟨x, A*y⟩ = {inner(x, back):.4g}. Check its scale, sign and flips."
            )
        x = back
    return size


def check_resolvent(operator: Operator, shape: Shape, size: float) -> None:
    """Raise `DeblurError` if the resolvent of `operator`, whose norm is `size`, does not invert αI + AA*.

    With complex data there is no check, because the caller's AA* is not that of the map on real unknowns.
    """
    r, alpha = operator.forward(np.random.default_rng(0).standard_normal(shape)), size**2 / 4
    if np.iscomplexobj(r):
        return
    r = operator.forward(operator.adjoint(r / size) / size)  # mostly what A passes, where a mistake shows
    v = operator.resolvent(alpha, r)
    if not np.isfinite(v).all():  # a matter for the divergence guard
        return
    error = norm(alpha * v + operator.forward(operator.adjoint(v)) - r) / norm(r)
    message = f"For its result v, (αI + AA*)v misses r by {error:.0%} at α = {alpha:.3g}."
    if error > _WRONG_RESOLVENT:
        raise DeblurError(f"The resolvent does not match the operator. {message} It needs AA*, not A*A.")
    if error > _MISMATCH:
        warnings.warn(f"The resolvent is inexact, and so is rho. {message}", RuntimeWarning, stacklevel=4)


class _Nonlinear(ForwardMap):
    def __init__(self, given: Any, data: Array, shape: Shape) -> None:
        self._given, self._data, self._shape = given, data, shape
        self._forward = checked(given.forward, "forward", data.shape, real=np.isrealobj(data))

    def forward(self, x: Array) -> Array:
        return self._forward(x).astype(self._data.dtype, copy=False)

    def derivative(self, x: Array) -> Operator:
        return _linear(self._given.derivative(x.copy()), self._data, self._shape, DenseOnce)[0]


def _linear(
    given: Any, data: Array, shape: Shape | None, dense: Callable[[Array], Operator]
) -> tuple[Operator, Shape]:
    if isinstance(given, ImageBlur):
        return given, _fitting_blur(given, data, shape)
    if _has(given, "matvec", "rmatvec") and hasattr(given, "shape"):
        shape = _fitting(given.shape, data, shape or getattr(given, "dims", None))
        return _guarded(*_reshaped(given.matvec, given.rmatvec, data.shape, shape), None, data, shape), shape
    if _has(given, "forward", "adjoint"):
        shape = shape or _adjoint_shape(given, data)
        return _guarded(given.forward, given.adjoint, getattr(given, "resolvent", None), data, shape), shape
    if sparse.issparse(given) and given.ndim == 2:
        return _linear(aslinearoperator(given), data, shape, dense)
    if not (isinstance(given, list | tuple) or hasattr(given, "__array__")):
        raise DeblurError(f"Cannot use a {type(given).__name__} as an operator. Give {_KINDS}.")
    matrix = numbers(given, "The matrix", real=False)
    if matrix.ndim != 2:
        raise DeblurError(f"The matrix has the shape {matrix.shape}; it needs rows and columns.")
    shape = _fitting(matrix.shape, data, shape)
    if dense is Dense:  # a derivative that is not finite is a matter for the divergence guard
        finite(matrix, "The matrix")
    if np.iscomplexobj(matrix) or np.iscomplexobj(data):
        return _linear(aslinearoperator(matrix), data, shape, dense)
    flat = dense(matrix)
    if data.ndim == len(shape) == 1:
        return flat, shape
    products = _reshaped(flat.forward, flat.adjoint, data.shape, shape)
    return MatrixFree(*products, lambda alpha, r: flat.resolvent(alpha, r.ravel()).reshape(r.shape)), shape


def _guarded(forward: Any, adjoint: Any, resolvent: Any, data: Array, shape: Shape) -> Operator:
    real = np.isrealobj(data)
    there = checked(forward, "forward", data.shape, real=False)
    back = checked(adjoint, "adjoint", shape, real=False)

    def like_data(x: Array) -> Array:
        y = there(x)
        if real and np.iscomplexobj(y) and norm(y.imag) > _MISMATCH * norm(y.real):
            raise DeblurError("The operator returns complex values but the data are real. Give complex data.")
        return y.real if real else y.astype(data.dtype, copy=False)

    solver = checked(resolvent, "resolvent", data.shape, real=real) if resolvent else None
    return MatrixFree(like_data, lambda y: back(y).real, solver)


def _reshaped(
    matvec: Any, rmatvec: Any, data_shape: Shape, shape: Shape
) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
    def product(function: Any, name: str, values: Array, target: Shape) -> Array:
        try:
            return function(values.ravel()).reshape(target)
        except NotImplementedError:
            raise DeblurError(f"The operator has no {name}; define it.") from None
        except ValueError as error:  # how SciPy and PyLops refuse a result of the wrong length
            cause = " ".join(str(error).split())
            raise DeblurError(f"{name} must return {math.prod(target)} values, but: {cause}") from error

    return lambda x: product(matvec, "matvec", x, data_shape), lambda y: product(rmatvec, "rmatvec", y, shape)


def _fitting(size: Shape, data: Array, shape: Shape | None) -> Shape:
    rows, columns = map(int, size)
    if rows != data.size or not columns:
        raise DeblurError(f"The operator is {rows} × {columns}, which does not fit {data.size} data values.")
    shape = tuple(map(int, shape or (data.shape if rows == columns else (columns,))))
    if math.prod(shape) != columns:
        raise DeblurError(f"The operator takes {columns} values, which do not fill the shape {shape}.")
    return shape


def _fitting_blur(blur: ImageBlur, data: Array, shape: Shape | None) -> Shape:
    if (data.shape, shape or blur.dims) != (blur.dimsd, blur.dims) or np.iscomplexobj(data):
        raise DeblurError(
            f"This blur needs real data of the shape {blur.dimsd}, and an x of the shape {blur.dims}."
        )
    return blur.dims


def _adjoint_shape(given: Any, data: Array) -> Shape:
    back = numbers(given.adjoint(data.copy()), "The result of adjoint", real=False)
    if not (back.ndim and back.size):
        raise DeblurError(f"adjoint returned the shape {back.shape}; it must return the unknown's.")
    try:
        given.forward(back.real.copy())
    except (ValueError, IndexError) as error:
        raise DeblurError(
            f"adjoint returned the shape {back.shape}, which forward refuses. It must return the unknown's."
        ) from error
    return back.shape


def _has(given: Any, *methods: str) -> bool:
    return all(callable(getattr(given, name, None)) for name in methods)
