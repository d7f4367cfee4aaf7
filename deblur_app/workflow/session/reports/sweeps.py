"""Finding, among the runs, those that differ in a single parameter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from deblur_app.workflow.session.editing.sweep import OF_THE_PSF, sweepable
from deblur_app.workflow.session.model.runs import SessionRun


@dataclass(frozen=True, eq=False)
class Sweep:
    """Finished `runs` of the same data, with their `values` of one parameter in rising order."""

    title: str
    runs: tuple[SessionRun, ...]
    values: tuple[float, ...]
    psnrs: tuple[float, ...]

    @property
    def best(self) -> int:
        """The index of the run with the highest PSNR."""
        return int(np.argmax(self.psnrs))

    @property
    def in_ratios(self) -> bool:
        """Whether the values span a factor of ten or more, and lie more evenly on a logarithmic axis."""
        if not 0 < 10 * self.values[0] <= self.values[-1]:
            return False
        steps, ratios = np.diff(self.values), np.diff(np.log(self.values))
        return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean())


def sweep_through(current: SessionRun, runs: Sequence[SessionRun]) -> Sweep | None:
    """Return the longest sweep among the scored `runs` that `current` belongs to, or None if there is none.

    It is found from the settings, so runs that were made one by one or in an earlier session count too.
    """
    ours, fields = _settings(current), sweepable(current.recipe)
    scored = [
        (run, _settings(run), run.result.psnr)
        for run in runs
        if run.result and run.result.stop_reason != "stopped" and run.problem.simulated_like(current.problem)
        if run.result.psnr is not None and math.isfinite(run.result.psnr)
    ]
    sweeps = []
    for name, field in fields.items():
        points = {
            theirs[name]: (run, psnr)
            for run, theirs, psnr in scored
            if theirs.get(name) is not None and theirs | {name: ours[name]} == ours
        }
        if len(points) > 1:
            values = tuple(sorted(points))
            members, psnrs = zip(*(points[value] for value in values), strict=True)
            sweeps.append(
                Sweep("Blur: " * name.startswith(OF_THE_PSF) + str(field.title), members, values, psnrs)
            )
    return max(sweeps, key=lambda one: (len(one.runs), max(map(runs.index, one.runs))), default=None)


def _settings(run: SessionRun) -> dict[str, Any]:
    """The settings of `run` under the names that `sweepable` gives them."""
    recipe = run.recipe
    blur = {OF_THE_PSF + name: value for name, value in recipe.psf if name != "findings"}
    return {name: value for name, value in recipe if name != "psf"} | blur
