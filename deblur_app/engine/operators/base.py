"""What the iteration asks of a forward model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.runtime.arrays import Array, inner, norm


@dataclass(frozen=True)
class DampedGradient:
    """The gradient at x of the damped misfit ½⟨v, r⟩, with r = F(x) − y, A = F′(x) and v = (αI + AA*)⁻¹ r."""

    direction: Array
    """A* v."""
    energy: float
    """⟨v, r⟩."""
    residual: Callable[[], float]
    """‖r‖, on demand, because it can cost a transform."""


Misfit = Callable[[Array, float], DampedGradient]
"""The damped gradient for fixed data at (x, α). It may keep a warm start, so each solve needs its own."""


class WarmMisfit(ABC):
    """A misfit that keeps a warm start."""

    @abstractmethod
    def __call__(self, x: Array, alpha: float) -> DampedGradient:
        """Return the damped gradient at `x` for the damping `alpha`, and update the warm start."""

    @abstractmethod
    def fork(self) -> "WarmMisfit":
        """Return an independent copy that goes on from the same warm start."""


def forked(misfit: Misfit) -> Misfit:
    """Return a misfit that can be used without changing the warm start of `misfit`, if it has one."""
    return misfit.fork() if isinstance(misfit, WarmMisfit) else misfit


class ForwardMap(ABC):
    """A forward map F that may be nonlinear. Algorithm 2 needs its value and its derivative."""

    @abstractmethod
    def forward(self, x: Array) -> Array:
        """F(x)."""

    @abstractmethod
    def derivative(self, x: Array) -> "Operator":
        """The linear operator F′(x)."""

    def misfit(self, data: Array) -> Misfit:
        """Return the function from (x, α) to the damped gradient for the data y = `data`.

        A subclass overrides this only to share work between F, the resolvent and the adjoint.
        """

        def gradient(x: Array, alpha: float) -> DampedGradient:
            linear, residual = self.derivative(x), self.forward(x) - data
            v = linear.resolvent(alpha, residual)
            return DampedGradient(linear.adjoint(v), inner(v, residual), lambda: norm(residual))

        return gradient


class Operator(ForwardMap):
    """A linear forward map A. Inner products are plain sums over the arrays."""

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """A* y."""

    @abstractmethod
    def resolvent(self, alpha: float, r: Array) -> Array:
        """(αI + AA*)⁻¹ r, for α > 0."""

    def damped_inverse(self, alpha: float, r: Array) -> Array:
        """A* (αI + AA*)⁻¹ r."""
        return self.adjoint(self.resolvent(alpha, r))

    def energy(self, alpha: float, r: Array) -> float:
        """⟨(αI + AA*)⁻¹ r, r⟩."""
        return inner(self.resolvent(alpha, r), r)

    def derivative(self, x: Array) -> "Operator":
        """A linear map is its own derivative."""
        return self


class BlurOperator(Operator):
    """A blur on a grid, which can also be fitted to data whose samples count unequally."""

    @abstractmethod
    def weighted_misfit(self, data: Array, weight: Array, clipped: Array, steps: int) -> Misfit:
        """Return the misfit of the equation √w Ax = √w y, for y = `data` and a `weight` w from 0 to 1.

        All three arrays have the grid's shape. Where the mask `clipped` is set, the true data are known only
        to be at least the recorded ones. `steps` caps the conjugate-gradient steps of each resolvent.
        """


class BlurModel(Protocol):
    """What the engine needs of a blur, which is described in the picture's own pixels.

    Every PSF model has it.
    """

    def kernel(self) -> Array:
        """Return the PSF or, if the blur varies, a typical one padded to the size of the widest."""

    def operator(self, grid: Grid, noise: Array | None = None) -> BlurOperator:
        """Return the blur's operator on `grid`. `noise` is the noise's autocorrelation, or None if white."""
