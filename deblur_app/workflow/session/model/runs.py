"""The runs of a session, which of them are on show, and a cache of their iterates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from typing import TYPE_CHECKING, Literal

from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.photo.steps import ITERATION, Step
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.display.layers import Layer, Patch
from deblur_app.workflow.session.display.regions import area_of
from deblur_app.workflow.session.model.problem import Problem, Setup, Source

if TYPE_CHECKING:  # it loads numba, which the window does not wait for
    from deblur_app.workflow.restore.result import Result

MOST_SHOWN = 4
CONTINUED = ", continued"
"""What Continue adds to a run's name."""
_FURTHER = {False: 0.2, True: 0.6}
"""The share of its value that α falls to when a run is continued past the automatic stop, by whether the run
is cleaned. Cleaning removes only so much noise."""


@dataclass(eq=False)
class SessionRun:
    """One restoration. It has no `result` while it is going."""

    name: str
    colour: int
    problem: Problem
    recipe: Recipe
    steps: list[Step] = field(default_factory=list)
    result: "Result | None" = None
    patches: tuple[Patch, ...] = ()
    """The latest pixels while it is going."""
    paused: bool = False
    provisional: bool = False
    """Whether it was made in a layout that keeps no runs, so that the next such run replaces it."""
    origin: Recipe | None = None
    """The recipe in the controls that led to it by way of Compare, Continue or Keep."""
    is_continuation: bool = False
    """Whether Continue made it, or it is an iterate that was kept from such a run."""
    beyond: bool = False
    """Whether it was continued beyond the automatic stop."""

    @property
    def layer(self) -> Layer:
        """Its result or, while it is going, its latest pixels over the input."""
        return Layer(self.result.pixels) if self.result else Layer(self.problem.picture.pixels, self.patches)

    @property
    def used(self) -> Recipe:
        """`recipe` with the values that the run took for the settings that it leaves open."""
        return self.result.recipe if self.result else self.recipe.for_shape(self.problem.picture.pixels.shape)

    @property
    def iterations(self) -> list[Step]:
        """Algorithm 1's own steps, without the finishing ones."""
        return [step for step in self.steps if step.stage == ITERATION]

    def setup(self) -> Setup:
        """Return the settings that lead to this run."""
        known = self.problem.delta is not None and self.recipe.delta == self.problem.delta
        return Setup(self.recipe.replace(delta=None) if known else self.recipe, self.problem.simulation)

    def follows(self, problem: Problem, setup: Setup) -> bool:
        """Whether running `setup` on `problem` would give this run again."""
        return self.problem.simulated_like(problem) and self.recipe == problem.recipe_for(setup.recipe)

    def stems_from(self, problem: Problem, setup: Setup) -> bool:
        """Whether `setup` on `problem` leads to this run by way of Compare, Continue or Keep."""
        return self.problem.simulated_like(problem) and self.origin == problem.recipe_for(setup.recipe)

    def origin_of_successor(self, setup: Setup) -> Recipe:
        """Return the `origin` for a run that is continued or kept from this one under `setup`."""
        return self.recipe if self.follows(self.problem, setup) else self.origin or self.recipe

    def continued(self) -> Recipe:
        """Return the recipe for Continue, which passes through the same iterates and goes further.

        A stopped run goes on to its own end, and any other for half as many iterations again. Past the
        automatic stop, noise grows as α falls, so the count is limited by how far α may fall. A run that was
        cleaned is cleaned again.
        """
        if self.result and self.result.stop_reason == "stopped":
            return self.recipe
        done, cleaned = len(self.iterations) - 1, bool(self.result and self.result.cleaned)
        more = max(done // 2, 10)
        if self.reached_automatic_stop() and done:
            decay = self.iterations[-1].alpha / self.iterations[-2].alpha
            more = min(more, max(round(math.log(_FURTHER[cleaned], decay)), 1)) if 0 < decay < 1 else more
        if cleaned:
            return self.used.replace(stop="fixed", max_iterations=done + more, mask=self.recipe.mask)
        return self.counted(done + more)

    def reached_automatic_stop(self) -> bool:
        """Whether it has come to the automatic stop, or goes on `beyond` that."""
        stopped = self.result is not None and self.result.stop_reason == "auto"
        return self.beyond or (stopped and not self.used.psf.found_nothing())

    def counted(self, iterations: int) -> Recipe:
        """Return a recipe that ends after so many of the same iterates. Automatic settings stay so."""
        # Asking for cleaning bears on the automatic choices, so they are then fixed as they were made.
        recipe = self.used.replace(clean=False) if self.recipe.clean else self.recipe
        recipe = recipe.replace(stop="fixed", max_iterations=iterations)
        decay = self.used.gamma1  # its automatic value depends on how a run ends
        alike = recipe.for_shape(self.problem.picture.pixels.shape).gamma1 == decay
        return recipe if alike else recipe.replace(gamma1=decay)

    def recipe_at(self, n: int) -> Recipe | None:
        """Return a recipe whose result is exactly iterate `n`, or None inside a finishing stage."""
        if self.result and n == self.result.kept and self.result.stop_reason != "stopped":
            return self.used
        if n >= len(self.iterations) or REGULARISERS[self.recipe.penalty].always_finishes:
            return None
        return self.used.replace(stop="fixed", clean=False, max_iterations=n)


Subject = SessionRun | Literal["input", "reference", "preview"]
"""Anything that can be on show."""


class RunList:
    """The runs in the order in which they were made, and what is on show.

    Export and the iterate slider act on the `current` run, which is on show if any run is.
    """

    def __init__(self) -> None:
        self.runs: list[SessionRun] = []
        self.current: SessionRun | None = None
        self._shown: list[Subject] = ["input"]

    def __iter__(self) -> Iterator[SessionRun]:
        return iter(self.runs)

    def __len__(self) -> int:
        return len(self.runs)

    @property
    def shown(self) -> list[Subject]:
        """One to four subjects, from left to right."""
        order: list[Subject] = ["input", "preview", *self.runs, "reference"]
        return [subject for subject in order if subject in self._shown]

    @property
    def shown_runs(self) -> list[SessionRun]:
        return [run for run in self.runs if run in self._shown]

    @property
    def has_kept(self) -> bool:
        """Whether there is a run that the user means to keep, and that the next will not replace."""
        return any(not run.provisional for run in self.runs)

    @property
    def on_screen(self) -> SessionRun | None:
        """The current run, if it is on show."""
        return self.current if self.current in self._shown else None

    def add(self, problem: Problem, recipe: Recipe, name: str | None = None) -> SessionRun:
        """Add and return a run with a name and a colour that no other has. It is not yet on show."""
        names, colours = {run.name for run in self}, {run.colour for run in self}
        names_to_try = (f"{name} ({n})" if name else f"Run {n}" for n in count(2 if name else len(self) + 1))
        if not name or name in names:
            name = next(candidate for candidate in names_to_try if candidate not in names)
        run = SessionRun(name, next(index for index in count() if index not in colours), problem, recipe)
        self.runs.append(run)
        return run

    def bring_back(self, run: SessionRun, index: int) -> None:
        """Undo `remove`. A name or colour that another run has taken since is given up."""
        free = self.add(run.problem, run.recipe, run.name)
        self.runs.remove(free)
        run.name = free.name
        run.colour = free.colour if any(other.colour == run.colour for other in self) else run.colour
        self.runs.insert(index, run)
        self.show(run, True)
        self.current = run

    def remove(self, run: SessionRun) -> None:
        index = self.runs.index(run)
        self.runs.remove(run)
        self.show(run, False)
        if run is self.current:
            self.current = None
            if self.runs:
                self.select(self.shown_runs[-1] if self.shown_runs else self.runs[min(index, len(self) - 1)])

    def select(self, run: SessionRun) -> None:
        """Make `run` current. If it is not on show, it takes the place of the run that was current."""
        if run not in self._shown:
            self._shown = [subject for subject in self._shown if subject is not self.current]
            self.show(run, True)
        self.current = run

    def show(self, subject: Subject, shown: bool) -> None:
        """Show or hide `subject`.

        A fifth pushes out the one that has been on show longest. Hiding the last shows the input.
        """
        others = [other for other in self._shown if other != subject]
        self.show_only([*others, subject] if shown else others)

    def show_only(self, subjects: list[Subject]) -> None:
        self._shown = subjects[-MOST_SHOWN:] or ["input"]
        if self.current not in self._shown:
            self.current = next(
                (one for one in self._shown[::-1] if isinstance(one, SessionRun)), self.current
            )


@dataclass(frozen=True, eq=False)
class Session:
    """One picture with its settings and runs: everything that a session file holds."""

    source: Source
    setup: Setup
    runs: RunList = field(default_factory=RunList)

    def snapshot(self) -> "Session":
        """Return a copy with only the finished runs, for another thread to save. No pixels are copied."""
        copies = {run: replace(run) for run in self.runs if run.result}
        runs = RunList()
        runs.runs, runs.current = list(copies.values()), self.runs.current and copies.get(self.runs.current)
        shown = (copies.get(one) if isinstance(one, SessionRun) else one for one in self.runs.shown)
        runs.show_only([one for one in shown if one and one != "preview"])
        stand_in = any(
            one == "preview" or (isinstance(one, SessionRun) and not one.result) for one in self.runs.shown
        )
        if runs.runs and (runs.current is None or (stand_in and runs.on_screen is None)):
            runs.select(runs.current or runs.runs[-1])  # in the place of what is not saved
        return replace(self, runs=runs)


class IterateCache:
    """Iterates for scrubbing, within a budget of bytes. Those that it drops can be computed again."""

    _BYTES_PER_VALUE = 10
    """The solver's planes with their margin, and the pixels made from them."""
    _LEAST_BYTES = 1 << 18

    def __init__(self, budget: int = 512 << 20) -> None:
        self._budget, self.size = budget, 0
        self._patches: dict[SessionRun, dict[int, Patch]] = {}

    def of(self, run: SessionRun) -> dict[int, Patch]:
        """Return the cached iterates of `run`, by n."""
        return dict(self._patches.get(run, {}))

    def add(self, run: SessionRun, n: int, patch: Patch) -> None:
        """Cache iterate `n` of `run`. To make room, the run with the most loses those that lie closest."""
        patches = self._patches.setdefault(run, {})
        self.size += 0 if n in patches else self._cost(run, patch)
        patches[n] = patch
        while self.size > self._budget:
            largest = max(self._patches, key=lambda other: len(self._patches[other]))
            held = sorted(self._patches[largest])
            gaps = {b: c - a for a, b, c in zip(held, held[1:], held[2:], strict=False)}
            dropped = min(gaps, key=gaps.__getitem__) if gaps else held[0]
            self.size -= self._cost(largest, self._patches[largest].pop(dropped))

    def copy(self, source: SessionRun, target: SessionRun, count: int) -> None:
        """Give `target` those of the first `count` iterates of `source` that are cached."""
        for n, patch in self.of(source).items():
            if n < count:
                self.add(target, n, patch)

    def forget(self, run: SessionRun) -> None:
        self.size -= sum(self._cost(run, patch) for patch in self._patches.pop(run, {}).values())

    def _cost(self, run: SessionRun, patch: Patch) -> int:
        values = area_of(patch.region) * math.prod(run.problem.picture.pixels.shape[2:])
        return max(values * self._BYTES_PER_VALUE, self._LEAST_BYTES)
