"""Checking a caller's own equation and setting up the iteration for it, on behalf of `deblur_app.solve`."""

import math
import operator
from collections.abc import Iterator
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from deblur_app.engine.operators import foreign
from deblur_app.engine.operators.base import Misfit
from deblur_app.engine.penalties.base import Penalty
from deblur_app.engine.penalties.quadratic import Quadratic
from deblur_app.engine.penalties.sparse import Sparse
from deblur_app.engine.penalties.tv import TotalVariation
from deblur_app.engine.penalties.tv_1d import TotalVariation1D
from deblur_app.engine.photo.method import Method
from deblur_app.engine.runtime.arrays import Array, norm
from deblur_app.engine.runtime.settings import out_of_order
from deblur_app.engine.solver import stopping
from deblur_app.engine.solver.iteration import Iterate, iterates
from deblur_app.engine.solver.parameters import Parameters
from deblur_app.errors import DeblurError

_DECLARED: dict[str, Any] = Method.model_fields


class _Settings(Parameters):
    delta: float = Field(ge=0)
    stop: Literal["paper", "discrepancy", "fixed"] = "paper"
    beta: float = _DECLARED["beta"]
    tolerance: float = _DECLARED["tolerance"]
    tv_gap: float = _DECLARED["tv_gap"]
    lower: float = Field(default=-math.inf, allow_inf_nan=True)
    upper: float = Field(default=math.inf, allow_inf_nan=True)

    @model_validator(mode="after")
    def _bounds_are_ordered(self) -> Self:
        if not self.lower < self.upper:
            raise out_of_order("lower", "be less than", "upper", self)
        return self


def solve_for(
    given: Any, data: Any, penalty: Any, shape: Any, xi0: Any, values: dict[str, Any]
) -> stopping.Solver:
    """Check the arguments of `deblur_app.solve`, and return a solver that has not yet started.

    `given` is the operator or model, and `values` holds the settings, with delta among them.
    """
    settings = _Settings(**values)
    data = foreign.finite(foreign.numbers(data, "data", real=False), "data")
    if not (data.ndim and data.size):
        raise DeblurError(f"data has the shape {data.shape}; give an array with at least one value.")
    xi = foreign.finite(foreign.numbers(xi0, "xi0"), "xi0")
    model, shape = foreign.model_of(given, data, _shape(shape) or xi.shape or None)
    if xi.shape not in ((), shape):
        raise DeblurError(f"xi0 has the shape {xi.shape}; give one number or the shape {shape}.")
    xi = np.full(shape, xi)
    theta = _penalty(penalty, settings, shape)
    x = foreign.finite(theta.minimiser(xi), "The penalty's first minimiser")
    foreign.finite(model.forward(x), "The operator's result")
    size = foreign.measured_norm(model.derivative(x), shape)
    if not size:
        raise DeblurError("The operator, or its derivative at the start, is zero. Check it, or give xi0.")
    beta = 1.0 if isinstance(theta, Quadratic) else settings.beta
    implied = {"alpha0": size**2, "mu0": settings.mu0 / beta, "mu1": settings.mu1 / beta}
    parameters = settings.model_copy(update={k: v for k, v in implied.items() if k not in values})
    delta = settings.delta or settings.tolerance * norm(data) or settings.tolerance * size
    sequence = _normalised(model.misfit(data), theta, xi, delta, parameters, size)
    rule = stopping.rule(
        settings.stop, settings.max_iterations, delta, settings.tau, exact=not settings.delta
    )
    return stopping.Solver(sequence, rule, settings.max_iterations, delta)


def _normalised(
    misfit: Misfit, penalty: Penalty, xi: Array, delta: float, parameters: Parameters, size: float
) -> Iterator[Iterate]:
    """The iterates, with α counted in units of ‖A‖² inside the loop, whose floor on α expects ‖A‖ ≈ 1."""
    scaled = parameters.model_copy(update={"alpha0": parameters.alpha0 / size**2})
    for it in iterates(lambda x, alpha: misfit(x, alpha * size**2), penalty, xi, delta / size, scaled):
        yield replace(it, alpha=it.alpha * size**2)


def _shape(shape: Any) -> foreign.Shape | None:
    if shape is None:
        return None
    try:
        sides = tuple(map(operator.index, shape))
    except TypeError:
        sides = ()
    if not sides or min(sides) < 1:
        raise DeblurError("shape must be a tuple of positive whole numbers, such as (64, 64).")
    return sides


def _penalty(penalty: Any, settings: _Settings, shape: foreign.Shape) -> Penalty:
    bounds = settings.lower, settings.upper
    if callable(getattr(penalty, "minimiser", None)):
        if any(map(math.isfinite, bounds)):
            raise DeblurError("lower and upper suit only the built-in penalties. Apply them in minimiser.")
        return SimpleNamespace(minimiser=foreign.checked(penalty.minimiser, "minimiser", shape, real=True))
    if not isinstance(penalty, str) or penalty not in ("l2", "l1", "tv"):
        raise DeblurError("penalty must be 'l2', 'l1', 'tv', or an object with a minimiser method.")
    if penalty == "l2":
        return Quadratic(bounds)
    if penalty == "l1":
        return Sparse(settings.beta, bounds)
    if len(shape) > 2:
        raise DeblurError(f"The tv penalty needs an unknown with one or two axes, not the shape {shape}.")
    if len(shape) == 1:
        return TotalVariation1D(settings.beta, bounds)
    return TotalVariation(settings.beta, bounds, gap=settings.tv_gap)
