"""When to stop: each rule watches the iterates and says why it fired."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from deblur_app.engine.solver.iteration import Iterate

REASONS = {
    "auto": "reached the detail that the noise allows",
    "paper": "met the paper's rule, ρ ≤ 1",
    "discrepancy": "fitted the data to within the noise",
    "fixed": "ran the fixed number of iterations",
    "tolerance": "fitted the exact data to the tolerance",
    "cap": "reached the iteration cap",
    "diverged": "diverged, so the best-fitting iterate was kept; lower μ₀ or μ₁",
    "stopped": "was stopped",
}
"""Each stop reason, as the end of a sentence that begins "The run"."""

_RUNAWAY = 10.0
"""A run has diverged once its residual is this many times the first."""
_FAR = 10.0
"""The paper's rule has stopped too soon if the residual is still this many times δ."""


class Rule(Protocol):
    """A stopping rule.

    `fires` is called once with every iterate in order, and tells whether to stop there. `reason` is a key of
    `REASONS`.
    """

    @property
    def reason(self) -> str: ...

    def fires(self, iterate: Iterate) -> bool: ...


@dataclass
class PaperRule:
    """The paper's rule: ρₙ ≤ 1."""

    reason: str = "paper"

    def fires(self, iterate: Iterate) -> bool:
        return iterate.rho <= 1


@dataclass
class ResidualRule:
    """‖Axₙ − y‖ ≤ `bound`: the discrepancy principle when the bound is τδ."""

    bound: float
    reason: str = "discrepancy"

    def fires(self, iterate: Iterate) -> bool:
        return iterate.residual <= self.bound


@dataclass
class CountRule:
    """Exactly `count` iterations."""

    count: int
    reason: str = "fixed"

    def fires(self, iterate: Iterate) -> bool:
        return iterate.n >= self.count


@dataclass
class TimeRule:
    """Stop at the iterate whose elapsed time Σ tₖ/αₖ is nearest to `time`.

    The iteration follows an inverse scale space, in which the iterate at time T resembles the minimiser
    of ½‖Ax − y‖² + Θ(x)/T. A good Tikhonov weight therefore names a good iterate.
    """

    time: float
    reason: str = "auto"
    _elapsed: float = 0.0

    def fires(self, iterate: Iterate) -> bool:
        now, self._elapsed = self._elapsed, self._elapsed + iterate.step / iterate.alpha
        return iterate.residual == 0 or now * self._elapsed >= self.time**2


def rule(stop: str, cap: int, delta: float, tau: float, *, exact: bool) -> Rule:
    """Make the rule named `stop`: "fixed" at `cap` iterations, "paper", or else the discrepancy principle.

    `delta` is the noise's norm and `tau` its safety factor. For `exact` data, any rule but "fixed" stops at a
    residual of `delta`, which is then the tolerance.
    """
    if stop == "fixed":
        return CountRule(cap)
    if exact:
        return ResidualRule(delta, "tolerance")
    return PaperRule() if stop == "paper" else ResidualRule(tau * delta)


class Solver:
    """Yields the iterates of `sequence` until `rule` fires, n reaches `cap`, or the run diverges.

    Afterwards `reason` is a key of `REASONS`, and `kept` is the iterate to use. A run has diverged when its
    residual is not finite, or is ten times the first (or the noise's norm `delta`, if that is more). That
    iterate is not yielded, and the one with the least residual is kept. A sequence that ends counts as
    reaching the cap. After an exception, another loop goes on from the sequence's next iterate.
    """

    def __init__(self, sequence: Iterable[Iterate], rule: Rule, cap: int, delta: float) -> None:
        self.sequence, self._rule, self._cap, self._delta = iter(sequence), rule, cap, delta
        self.reason = "stopped"
        self.kept: Iterate | None = None
        self._best: Iterate | None = None
        self._limit = math.inf

    def __iter__(self) -> Iterator[Iterate]:
        while self.reason == "stopped":
            with np.errstate(over="ignore", invalid="ignore"):
                iterate = next(self.sequence, None)
            if iterate is None:
                self.reason = "cap"
                return
            if not (iterate.residual < self._limit and math.isfinite(iterate.rho + iterate.step)):
                self.reason, self.kept = "diverged", self._best
                return
            if self._best is None:  # ρ also counts a shortfall on clipped pixels, unlike the residual
                self._limit = _RUNAWAY * max(iterate.residual, self._delta * max(iterate.rho, 1))
            if self._best is None or iterate.residual < self._best.residual:
                self._best = iterate
            self.kept = iterate
            if self._rule.fires(iterate):
                self.reason = self._rule.reason
            elif iterate.n >= self._cap:
                self.reason = "cap"
            yield iterate

    def warnings(self) -> tuple[str, ...]:
        """Return a sentence if the paper's rule has ended the run far from the data, and otherwise none."""
        if self.reason != "paper" or not self.kept or self.kept.residual <= _FAR * self._delta:
            return ()
        return (
            f"The paper's rule stopped at a residual of {self.kept.residual / self._delta:.0f} δ, so the "
            "result is far from fitting the data. Lower β, let α fall more slowly, or stop by the "
            "discrepancy principle.",
        )
