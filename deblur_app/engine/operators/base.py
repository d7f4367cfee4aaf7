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
        """The damped gradient."""

    @abstractmethod
    def fork(self) -> "WarmMisfit":
        """One that goes on from the same warm start, and leaves this one's alone."""


def forked(misfit: Misfit) -> Misfit:
    """One whose use does not change `misfit`."""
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
        """The misfit to `data`. A model overrides this only to share work between the three steps."""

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
        """The misfit of √w A to √w `data`, for a `weight` w from 0 to 1.

        Where `clipped` is set, the true data are known only to be at least the recorded ones. `steps` caps
        the conjugate gradients of each resolvent.
        """


class BlurModel(Protocol):
    """A blur, described in the picture's own pixels. The PSF models are such."""

    def kernel(self) -> Array:
        """The PSF or, if the blur varies, a typical one on the widest support."""

    def operator(self, grid: Grid, noise: Array | None = None) -> BlurOperator:
        """The blur on `grid`. `noise` is the autocorrelation of the noise, unless that is white."""
