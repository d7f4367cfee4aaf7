"""The record of each step of a run."""

from collections.abc import Sequence
from dataclasses import dataclass

ITERATION = "iteration"
"""The stage name of Algorithm 1's own steps."""
LIGHT, CLEAN, FALLBACK = "light", "clean", "fallback"
"""The stage names of the flux correction, the cleaning network, and the guard's blend with the input."""


@dataclass(frozen=True)
class Step:
    """The figures of iterate n: the damping αₙ, the misfit ρₙ, the step length tₙ and the residual's norm.

    `residual` is in the image's units, linearised if the solve is. `psnr` is in dB, and needs a reference.
    """

    n: int
    stage: str
    alpha: float
    rho: float
    step: float
    """tₙ; in a fallback, the share of the change that is kept."""
    residual: float
    psnr: float | None = None
    bregman: float | None = None
    """The Bregman distance to the reference, in working units, if the run was asked for it."""


def counted(steps: Sequence[Step]) -> tuple[int, int]:
    """Return the numbers of iterations and of finishing steps. Cleaning and the guard's blend are neither."""
    iterations = sum(step.stage == ITERATION for step in steps[1:])
    return iterations, sum(step.stage not in (ITERATION, CLEAN, FALLBACK) for step in steps)
