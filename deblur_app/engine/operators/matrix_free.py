"""Any linear map that is known only by its products, such as a SciPy or PyLops operator."""

import math
import warnings
from collections.abc import Callable

import numpy as np

from deblur_app.engine.operators.base import Operator
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array, inner

_ACCURACY = 1e-6
"""Conjugate gradients end once the relative error of ⟨v, r⟩ is certain to be below this."""
_MOST_STEPS = 5000


class MatrixFree(Operator):
    """An operator made from the functions `forward(x)` = Ax and `adjoint(y)` = A*y.

    Unless `resolvent(alpha, r)` is given too, (αI + AA*)⁻¹ r is found by conjugate gradients.
    """

    def __init__(
        self,
        forward: Callable[[Array], Array],
        adjoint: Callable[[Array], Array],
        resolvent: Callable[[float, Array], Array] | None = None,
    ) -> None:
        self._forward, self._adjoint = forward, adjoint
        self._resolvent = resolvent or self._conjugate_gradients

    def forward(self, x: Array) -> Array:
        return self._forward(x)

    def adjoint(self, y: Array) -> Array:
        return self._adjoint(y)

    def resolvent(self, alpha: float, r: Array) -> Array:
        return self._resolvent(alpha, r)

    def _conjugate_gradients(self, alpha: float, r: Array) -> Array:
        """Solve (αI + AA*) v = r from v = 0, for α > 0.

        ⟨v, r⟩ rises toward its limit and lacks at most ‖rest‖²/α, so ending on that bound certifies ρ.
        A warm start would lose this, and the guarantee that an unfinished v still leads downhill.
        """
        v, rest, direction = np.zeros_like(r), r, r
        size, energy = inner(r, r), 0.0
        for _ in range(_MOST_STEPS):
            if size <= _ACCURACY * alpha * energy:
                return v
            cancellation.checkpoint()
            back = self.adjoint(direction)
            curvature = alpha * inner(direction, direction) + inner(back, back)
            if not 0 < curvature < math.inf:
                return np.full_like(r, math.nan)  # for the divergence guard to see
            length = size / curvature
            v = v + length * direction
            rest = rest - length * (alpha * direction + self.forward(back))
            energy += length * size
            before, size = size, inner(rest, rest)
            direction = rest + (size / before) * direction
        warnings.warn(
            f"Conjugate gradients did not converge in {_MOST_STEPS} steps, so rho may read low. "
            "Give a matrix, or an operator with its own resolvent.",
            RuntimeWarning,
            stacklevel=1,
        )
        return v
