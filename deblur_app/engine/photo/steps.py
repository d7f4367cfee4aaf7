"""The record of each step of a run."""

from dataclasses import dataclass

ITERATION = "iteration"
"""The stage name of Algorithm 1's own steps."""
LIGHT, CLEAN, FALLBACK = "light", "clean", "fallback"
"""Those of the stages that keep the light and clean, and of the guard's step back toward the input."""


@dataclass(frozen=True)
class Step:
    """The figures of iterate n. `residual` is in the image's units, linearised if the solve is."""

    n: int
    stage: str
    alpha: float
    rho: float
    step: float
    """tₙ; in a fallback, the share of the change that is kept."""
    residual: float
    psnr: float | None = None
