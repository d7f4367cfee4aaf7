"""What a user may change in an experiment."""

from typing import Any, Self

from pydantic import Field, model_validator

from deblur_app.engine.photo.method import Method
from deblur_app.engine.solver.parameters import Parameters
from deblur_app.workflow.paper.catalogue import Experiment
from deblur_app.workflow.restore.degrade import Degradation

MOST_LEVELS = 6
_LEVEL_RANGE = (1e-12, 1e6)
_DECLARED: dict[str, Any] = Method.model_fields | Degradation.model_fields


class ExperimentSettings(Parameters):
    """The settings of one experiment. Θ₀ has β = 1, so it runs with μ₀β in place of μ₀."""

    levels: tuple[float, ...] = Field(
        title="Noise levels", description="One pair of runs for each. 0 means exact data."
    )
    relative: bool = Field(
        title="Relative noise", description="The levels are shares of the exact data's norm, not norms δ."
    )
    beta: float = _DECLARED["beta"]
    seed: int = _DECLARED["seed"]
    height: float = Field(
        default=1.0,
        ge=1e-3,
        le=1e3,
        title="Height factor",
        description="Multiplies the true solution. TV and L1 are not scale-invariant.",
    )
    tolerance: float = _DECLARED["tolerance"]
    tv_gap: float = _DECLARED["tv_gap"]

    def with_beta(self, beta: float) -> Self:
        """A copy with another β. The paper gives μ₀ as a multiple of 1/β, so μ₀ follows."""
        changed = self.replace(beta=beta)
        return changed.replace(mu0=self.mu0 * (self.beta / changed.beta))

    @model_validator(mode="after")
    def _levels_are_usable(self) -> Self:
        if not 1 <= len(self.levels) <= MOST_LEVELS:
            raise ValueError(f"Give from 1 to {MOST_LEVELS} noise levels, not {len(self.levels)}.")
        least, most = _LEVEL_RANGE
        for level in self.levels:
            if level and not least <= level <= most:
                raise ValueError(f"A noise level must be 0, or from {least:g} to {most:g}, not {level:g}.")
        return self


def setup_for(experiment: Experiment, *, printed: bool = False, **changes: Any) -> ExperimentSettings:
    """Return the settings of `experiment` with `changes`.

    With `printed`, start from the paper's own values. A change of β scales μ₀ by its inverse, unless μ₀ is
    changed too.
    """
    setup = ExperimentSettings(**{**experiment.printed, **({} if printed else experiment.departures)})
    if "beta" in changes and "mu0" not in changes:
        setup = setup.with_beta(changes["beta"])
    return setup.replace(**changes)
