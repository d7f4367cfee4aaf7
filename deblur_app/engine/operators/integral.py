"""The integral equation of the first kind in the paper's section 3.1."""

import numpy as np

from deblur_app.engine.operators.dense import Dense
from deblur_app.engine.operators.quadrature import Trapezoid


def integral_operator(rule: Trapezoid) -> Dense:
    """(Ax)(s) = ∫₀¹ k(s, t) x(t) dt with k = 40 min(s, t) (1 − max(s, t)), on vectors scaled by `rule`.

    k is 40 times the Green's function of −d²/dt², so A has the eigenvalues 40/(jπ)².
    """
    t = rule.nodes
    k = 40 * np.minimum.outer(t, t) * (1 - np.maximum.outer(t, t))
    return Dense(rule.scale[:, None] * k * rule.scale)
