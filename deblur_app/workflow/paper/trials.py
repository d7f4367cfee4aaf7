"""The record of one run of an experiment."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from deblur_app.engine.runtime.arrays import Array

PENALTY_LABELS = {"l2": "Θ₀", "tv": "TV", "l1": "L1"}


@dataclass(frozen=True)
class Point:
    """The figures of iterate n. Norms are those of L², except on images."""

    n: int
    alpha: float
    rho: float
    step: float
    residual: float
    relative_error: float


@dataclass(frozen=True, eq=False)
class Trial:
    """One penalty at one noise level, as far as it has come."""

    level: int
    """The index into the settings' noise levels."""
    penalty: str
    delta: float
    data: Array
    """The noisy data, as grid values."""
    x: Array
    """The latest iterate or, after divergence, the best-fitting one, as grid values."""
    relative_error: float
    psnr: float | None
    history: tuple[Point, ...]
    stop_reason: str
    """A key of `engine.solver.stopping.REASONS`: "stopped" until the run ends."""
    seconds: float
    """The time spent iterating, without compiling, factorising and scoring."""

    @property
    def iterations(self) -> int:
        return max(len(self.history) - 1, 0)

    @property
    def label(self) -> str:
        return PENALTY_LABELS[self.penalty]

    def caption(self) -> str:
        """The penalty, the count and the score, for a plot."""
        score = f"error {self.relative_error:.3f}" if self.psnr is None else f"{self.psnr:.2f} dB"
        ending = f" ({self.stop_reason})" if self.stop_reason in ("cap", "diverged") else ""
        return f"{self.label}: n = {self.iterations}{ending}, {score}"

    def report(self) -> dict[str, Any]:
        """The figures as JSON values. An infinite PSNR is null."""
        return {
            "penalty": self.penalty,
            "delta": self.delta,
            "iterations": self.iterations,
            "stop_reason": self.stop_reason,
            "relative_error": self.relative_error,
            **({} if self.psnr is None else {"psnr": self.psnr if math.isfinite(self.psnr) else None}),
            "seconds": self.seconds,
            "history": [asdict(point) for point in self.history],
        }
