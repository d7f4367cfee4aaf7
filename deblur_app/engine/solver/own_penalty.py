"""Wrapping a caller's penalty for the iteration, and checking everything that it returns."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from deblur_app.engine.operators import foreign
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError

KINDS = "an object with a minimiser or prox method, or a proximal function"
NO_BOUNDS = "lower and upper suit only the built-in penalties. Apply them in your own."


def is_own(penalty: Any) -> bool:
    """Tell whether `penalty` is one of `KINDS`, and not the name of a built-in one."""
    return any(map(callable, (penalty, getattr(penalty, "minimiser", None), getattr(penalty, "prox", None))))


class OwnPenalty:
    """A caller's penalty, which is one of `KINDS`. It receives and returns float64 arrays.

    A proximal map prox(v, t) = argmin ½‖x − v‖² + tR(x) stands for Θ(x) = ‖x‖²/2β + R(x), whose minimiser
    is prox(βξ, β). An object's `prox` gets v as a flat vector, which is PyProximal's convention.
    """

    def __init__(self, given: Any, beta: float) -> None:
        if isinstance(given, type):
            raise DeblurError(f"penalty is the class {given.__name__}. Give an object of that class.")
        self._beta, self._name = beta, "the proximal map"
        self._minimiser: Callable[[Array], Any] = self._by_prox
        if callable(getattr(given, "minimiser", None)):
            self._minimiser, self._name = given.minimiser, "minimiser"
        else:
            self._is_flat = callable(getattr(given, "prox", None))
            self._prox = _with_two_arguments(given.prox if self._is_flat else given)

    def minimiser(self, xi: Array) -> Array:
        x = foreign.checked(self._minimiser, self._name, xi.shape, real=True)(xi.astype(float, copy=False))
        return x.astype(xi.dtype, copy=False)

    def _by_prox(self, xi: Array) -> Any:
        if not self._is_flat:
            return self._prox(self._beta * xi, self._beta)
        x = self._prox(self._beta * xi.ravel(), self._beta)
        return np.reshape(x, xi.shape) if np.size(x) == xi.size else x


@dataclass(frozen=True)
class OnImages:
    """A `penalty` that takes H × W or H × W × C arrays, for a solver whose arrays are C × H × W."""

    penalty: OwnPenalty
    guesses_margins: bool = False
    """Whether ξ₀ is to hold a guess at the light beyond open edges, which the penalty may not fill in."""

    def minimiser(self, xi: Array) -> Array:
        image = as_image(xi)
        try:
            x = self.penalty.minimiser(image)
        except DeblurError:
            raise
        except ValueError as error:  # most often a penalty that was made for the image's own shape
            error.add_note(
                f"The penalty received the shape {image.shape}. Open edges add a margin to the image."
            )
            raise
        if np.isfinite(xi).all():
            foreign.finite(x, "The penalty's result")
        return x[None] if len(xi) == 1 else np.ascontiguousarray(np.moveaxis(x, -1, 0))


def as_image(planes: Array) -> Array:
    """Return a view of `planes` with the channels on the last axis, or without that axis if there is one."""
    return planes[0] if len(planes) == 1 else np.moveaxis(planes, 0, -1)


def _with_two_arguments(prox: Callable[..., Any]) -> Callable[..., Any]:
    try:
        inspect.signature(prox).bind(None, None)
    except TypeError:
        raise DeblurError("A proximal map must take two arguments, the array v and the weight t.") from None
    except ValueError:  # a compiled function need not tell its signature
        pass
    return prox
