"""Jin and Lu's nonstationary iterative method: Algorithm 1 and, for a nonlinear model, Algorithm 2."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat

from deblur_app.engine.operators.base import Misfit
from deblur_app.engine.penalties.base import Penalty
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array, inner
from deblur_app.engine.solver.parameters import Parameters

_LEAST_ALPHA = {4: 1e-10, 8: 1e-20}
"""The least α for values of 4 and 8 bytes. Below it, the resolvent amplifies only rounding error."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """The state at step n. Its arrays are never written to again."""

    n: int
    x: Array
    """xₙ."""
    xi: Array
    """ξₙ, a subgradient of the penalty at xₙ."""
    alpha: float
    """αₙ."""
    rho: float
    """ρₙ = √(αₙ ⟨v, r⟩) / (τδ). The paper stops when it reaches 1."""
    step: float
    """tₙ, the length of the step that leads on from here."""
    residual: float
    """‖F(xₙ) − y‖."""


def iterates(
    misfit: Misfit,
    penalty: Penalty,
    xi: Array,
    delta: float,
    parameters: Parameters,
    alphas: Iterable[float] | None = None,
) -> Iterator[Iterate]:
    """Yield the endless sequence x₀, x₁, … from ξ₀ = `xi`, for noise of norm `delta` > 0.

    With r = F(xₙ) − y, A = F′(xₙ) and v = (αₙI + AA*)⁻¹ r, all from `misfit`, a step is

        xₙ = ∇Θ*(ξₙ),   tₙ = min(μ₀ ⟨v, r⟩ / ‖A*v‖², μ₁),   ξₙ₊₁ = ξₙ − tₙ A*v.

    α is then multiplied by γ₀ if ρₙ > ρ̂, and otherwise by γ₁. If `alphas` are given, they take the place
    of that rule, and the sequence ends with them.
    """
    alpha = parameters.alpha0
    for n, given in enumerate(repeat(None) if alphas is None else alphas):
        alpha = given or alpha
        cancellation.checkpoint()
        x = penalty.minimiser(xi)
        gradient = misfit(x, alpha)
        cancellation.checkpoint()
        rho = math.sqrt(abs(alpha * gradient.energy)) / (parameters.tau * delta)
        slope = inner(gradient.direction, gradient.direction)
        step = min(parameters.mu0 * gradient.energy / slope, parameters.mu1) if slope > 0 else parameters.mu1
        yield Iterate(n, x, xi, alpha, rho, step, gradient.residual())
        cancellation.checkpoint()
        xi = xi - step * gradient.direction
        decay = parameters.gamma0 if rho > parameters.rho_hat else parameters.gamma1
        alpha = max(decay * alpha, min(alpha, _LEAST_ALPHA[xi.itemsize]))
