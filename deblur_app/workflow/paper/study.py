"""Running an experiment: its penalty and Θ₀, on the same noisy data, at each noise level."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.engine.photo import metrics
from deblur_app.engine.photo.analysis.noise import gaussian_noise
from deblur_app.engine.runtime.arrays import Array, norm
from deblur_app.engine.solver import stopping
from deblur_app.engine.solver.iteration import iterates
from deblur_app.workflow.paper.catalogue import Experiment
from deblur_app.workflow.paper.problems import problem_for
from deblur_app.workflow.paper.settings import ExperimentSettings
from deblur_app.workflow.paper.trials import Point, Trial


class Study:
    """The runs of one `experiment` under the settings `setup`.

    `image` replaces its picture, if it has one. Iterating does the work. It yields the current `Trial` after
    every iterate, and once more when that ends.
    """

    def __init__(self, experiment: Experiment, setup: ExperimentSettings, image: Path | None = None) -> None:
        self.experiment, self.setup = experiment, setup
        self._problem = problem_for(experiment, image)
        self.truth = setup.height * self._problem.truth
        self._scaled_truth = self._problem.scale * self.truth
        self._exact = self._problem.model.forward(self._scaled_truth)
        unit = norm(self._exact) if setup.relative else 1.0
        self.deltas = tuple(unit * level for level in setup.levels)
        self.runs: list[Trial] = []
        """The runs that have ended."""

    def __iter__(self) -> Iterator[Trial]:
        self.runs = []
        for level, delta in enumerate(self.deltas):
            data = self._exact + gaussian_noise(self._exact, delta, self.setup.seed)
            for penalty in ("l2", self.experiment.penalty):
                yield from self._solve(level, penalty, data)

    def run(self) -> list[Trial]:
        """Do all the runs, and return them."""
        for _ in self:
            pass
        return self.runs

    def notes(self) -> list[str]:
        """Return sentences on what differs from the paper without the user having asked for it."""
        departures = self.experiment.departures.items()
        departs = any(getattr(self.setup, name) == value for name, value in departures)
        return [note for note in (self._problem.note, self.experiment.why * departs) if note]

    def noise_label(self, level: int) -> str:
        """Describe the noise level with the index `level`, in the form in which it was given."""
        value = self.setup.levels[level]
        if not value:
            return "exact data"
        return f"{100 * value:.4g} % noise" if self.setup.relative else f"δ = {value:g}"

    def report(self) -> dict[str, Any]:
        """The settings and the runs that have ended, as JSON values."""
        return {
            "experiment": self.experiment.name,
            "description": self.experiment.description,
            "notes": self.notes(),
            "settings": self.setup.model_dump(mode="json"),
            "runs": [run.report() for run in self.runs],
        }

    def arrays(self) -> dict[str, Array]:
        """Return the truth and, for each noise level of a finished study, δ, the data and both results."""
        named = {"truth": self.truth, "delta": np.array(self.deltas)}
        named["data"] = np.stack([run.data for run in self.runs if run.penalty == "l2"])
        for penalty in ("l2", self.experiment.penalty):
            named[penalty] = np.stack([run.x for run in self.runs if run.penalty == penalty])
        return named

    def _solve(self, level: int, name: str, data: Array) -> Iterator[Trial]:
        problem, setup, noise = self._problem, self.setup, self.deltas[level]
        beta = 1.0 if name == "l2" else setup.beta
        # A copy skips validation: μ₀β may lie outside the range of μ₀.
        parameters = setup.model_copy(update={"mu0": setup.mu0 * (setup.beta / beta)})
        delta = noise or setup.tolerance * norm(data)
        rule = stopping.rule("paper", 0, delta, 1, exact=not noise)
        xi = problem.scale * np.full_like(problem.truth, problem.start / beta)
        x = problem.penalty(name, setup).minimiser(xi)  # also compiles, before the clock starts
        sequence = iterates(problem.model.misfit(data), problem.penalty(name, setup), xi, delta, parameters)
        solve = stopping.Solver(sequence, rule, setup.max_iterations, delta)
        shown = data / problem.scale
        run = Trial(
            level, name, noise, shown, **self._scored(x), history=(), stop_reason="stopped", seconds=0
        )
        resumed = time.perf_counter()
        for it in solve:
            seconds, scores = run.seconds + time.perf_counter() - resumed, self._scored(it.x)
            point = Point(it.n, it.alpha, it.rho, it.step, it.residual, scores["relative_error"])
            run = replace(run, **scores, history=(*run.history, point), seconds=seconds)
            yield run
            resumed = time.perf_counter()
        run = replace(run, **self._scored(solve.kept.x if solve.kept else x), stop_reason=solve.reason)
        self.runs.append(run)
        yield run

    def _scored(self, scaled: Array) -> dict[str, Any]:
        x = scaled / self._problem.scale
        return {
            "x": x,
            "relative_error": norm(scaled - self._scaled_truth) / norm(self._scaled_truth),
            "psnr": metrics.psnr(x, self.truth, self.setup.height) if self.experiment.psf else None,
        }
