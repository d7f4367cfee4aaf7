"""Checking a caller's own equation and setting up the iteration for it, on behalf of `deblur_app.solve`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, Literal

import numpy as np
from pydantic import Field

from deblur_app.engine.operators import foreign
from deblur_app.engine.penalties.base import UNBOUNDED, Bounds, Penalty
from deblur_app.engine.penalties.bounded import Bounded
from deblur_app.engine.penalties.quadratic import Quadratic
from deblur_app.engine.penalties.sparse import Sparse
from deblur_app.engine.penalties.tgv import GeneralisedVariation
from deblur_app.engine.penalties.tv import TotalVariation
from deblur_app.engine.penalties.tv_1d import TotalVariation1D
from deblur_app.engine.penalties.tv_3d import TotalVariation3D
from deblur_app.engine.penalties.wavelet import Wavelet
from deblur_app.engine.photo.method import Method
from deblur_app.engine.runtime.arrays import Array, norm
from deblur_app.engine.solver import own_penalty, stopping
from deblur_app.engine.solver.iteration import Iterate, iterates
from deblur_app.engine.solver.parameters import Parameters
from deblur_app.errors import DeblurError
from deblur_app.workflow.paper.alphas import Alphas

_DECLARED: dict[str, Any] = Method.model_fields
_ON_IMAGES: dict[str, Callable[..., Penalty]] = {"tgv": GeneralisedVariation, "wavelet": Wavelet}
_ALPHA_RULE = "alpha0", "gamma0", "gamma1", "rho_hat"


class _Settings(Parameters):
    delta: float = Field(ge=0)
    stop: Literal["paper", "discrepancy", "fixed"] = "paper"
    beta: float = _DECLARED["beta"]
    tolerance: float = _DECLARED["tolerance"]
    tv_gap: float = _DECLARED["tv_gap"]


def solve_for(
    given: Any, data: Any, penalty: Any, shape: Any, xi0: Any, values: dict[str, Any]
) -> stopping.Solver:
    """Check the arguments of `deblur_app.solve`, and return a solver that has not yet started.

    `given` is the operator or model, and `values` holds the settings, with delta among them.
    """
    values = dict(values)
    limits = values.pop("lower", None), values.pop("upper", None)
    alphas = None if (sequence := values.pop("alphas", None)) is None else Alphas(sequence)
    if alphas and (clash := [name for name in _ALPHA_RULE if name in values]):
        raise DeblurError(f"alphas and {clash[0]} both set the damping; give only one.")
    settings = _Settings(**values)
    data = foreign.finite(foreign.numbers(data, "data", real=False), "data")
    if not (data.ndim and data.size):
        raise DeblurError(f"data has the shape {data.shape}; give an array with at least one value.")
    xi = foreign.finite(foreign.numbers(xi0, "xi0"), "xi0")
    model, shape = foreign.model_of(
        given, data, (xi.shape or None) if shape is None else foreign.sides(shape)
    )
    if xi.shape not in ((), shape):
        raise DeblurError(f"xi0 has the shape {xi.shape}; give one number or the shape {shape}.")
    xi = np.full(shape, xi)
    theta = _penalty(penalty, settings, shape, _bounds(*limits, shape))
    x = foreign.finite(theta.minimiser(xi), "The penalty's first minimiser")
    foreign.finite(model.forward(x), "The operator's result")
    linear = model.derivative(x)
    size = foreign.measured_norm(linear, shape)
    if not size:
        raise DeblurError("The operator, or its derivative at the start, is zero. Check it, or give xi0.")
    foreign.check_resolvent(linear, shape, size)
    beta = 1.0 if isinstance(theta, Quadratic) else settings.beta
    implied = {"alpha0": size**2, "mu0": settings.mu0 / beta, "mu1": settings.mu1 / beta}
    parameters = settings.model_copy(update={k: v for k, v in implied.items() if k not in values})
    delta = settings.delta or settings.tolerance * norm(data) or settings.tolerance * size

    def starting(n: int, xi: Array, alpha: float) -> Iterator[Iterate]:
        """Inside the loop α is counted in units of ‖A‖², because its floor on α expects ‖A‖ ≈ 1."""
        misfit, unit = model.misfit(data), size**2
        scaled = parameters.model_copy(update={"alpha0": alpha / unit})
        own = (one / unit for one in alphas.starting(n)) if alphas else None
        for it in iterates(lambda x, alpha: misfit(x, alpha * unit), theta, xi, delta / size, scaled, own):
            yield replace(it, n=n + it.n, alpha=it.alpha * unit)

    rule = stopping.rule(
        settings.stop, settings.max_iterations, delta, settings.tau, exact=not settings.delta
    )
    return stopping.Solver(_Restarting(starting, xi, parameters.alpha0), rule, settings.max_iterations, delta)


class _Restarting(Iterator[Iterate]):
    """The iterates of `starting(0, xi, alpha)`, which outlive an exception such as that of Ctrl-C.

    An exception ends a generator, so a new one is then started from the last iterate's n, ξ and α.
    """

    def __init__(
        self, starting: Callable[[int, Array, float], Iterator[Iterate]], xi: Array, alpha: float
    ) -> None:
        self._starting, self._state, self._has_begun = starting, (0, xi, alpha), False
        self._sequence: Iterator[Iterate] | None = None

    def __next__(self) -> Iterate:
        sequence, self._sequence = self._sequence, None
        sequence = sequence or islice(self._starting(*self._state), int(self._has_begun), None)
        it = next(sequence)
        self._state, self._has_begun, self._sequence = (it.n, it.xi, it.alpha), True, sequence
        return it


def _bounds(lower: Any, upper: Any, shape: foreign.Shape) -> Bounds:
    """Check the bounds, and return each as a number or as an array of `shape`."""

    def spread(given: Any, name: str, default: float) -> float | Array:
        bound = foreign.numbers(default if given is None else given, name)
        if bound.ndim and np.isnan(bound).any():
            raise DeblurError(f"{name} holds NaN. Give {default} where there is no bound.")
        try:
            return np.broadcast_to(bound, shape) if bound.ndim else float(bound)
        except ValueError:
            raise DeblurError(f"{name} has the shape {bound.shape}; give one number or {shape}.") from None

    low, high = spread(lower, "lower", -math.inf), spread(upper, "upper", math.inf)
    if not (np.all((low <= high) & (low < math.inf) & (high > -math.inf)) and np.any(low < high)):
        raise DeblurError("lower must be less than upper. In arrays, some of their values may be equal.")
    return low, high


def _penalty(penalty: Any, settings: _Settings, shape: foreign.Shape, bounds: Bounds) -> Penalty:
    if own_penalty.is_own(penalty):
        if any(np.isfinite(bound).any() for bound in bounds):
            raise DeblurError(own_penalty.NO_BOUNDS)
        return own_penalty.OwnPenalty(penalty, settings.beta)
    if not isinstance(penalty, str) or penalty not in ("l2", "l1", "tv", *_ON_IMAGES):
        raise DeblurError(f"penalty must be 'l2', 'l1', 'tv', 'tgv', 'wavelet', {own_penalty.KINDS}.")
    if penalty == "l2":
        return Quadratic(bounds)
    if penalty == "l1":
        return Sparse(settings.beta, bounds)
    if penalty in _ON_IMAGES:
        if len(shape) != 2:
            raise DeblurError(f"The {penalty} penalty needs an unknown with two axes, not the shape {shape}.")
        return _ON_IMAGES[penalty](settings.beta, bounds, gap=settings.tv_gap)
    return _total_variation(settings, shape, bounds)


def _total_variation(settings: _Settings, shape: foreign.Shape, bounds: Bounds) -> Penalty:
    if len(shape) > 3:
        raise DeblurError(f"The tv penalty needs an unknown with one to three axes, not the shape {shape}.")
    if len(shape) == 3:
        return TotalVariation3D(settings.beta, bounds, gap=settings.tv_gap)
    if np.ndim(bounds[1]) or (np.ndim(bounds[0]) and len(shape) == 1):
        return Bounded(_total_variation(settings, shape, UNBOUNDED), settings.beta, bounds)
    if len(shape) == 1:
        return TotalVariation1D(settings.beta, bounds)
    return TotalVariation(settings.beta, bounds, gap=settings.tv_gap)
