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
from deblur_app.workflow.session.model.problem import Problem, Setup, Source

if TYPE_CHECKING:  # it loads numba, which the window does not wait for
    from deblur_app.workflow.restore.result import Result

MOST_SHOWN = 4
_FURTHER = 0.2
"""The share of its value that α falls to when a run is continued past the automatic stop."""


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
    """Made by the Photo layout, whose next run takes its place."""
    origin: Recipe | None = None
    """The recipe in the controls that led to it by way of Compare, Continue or Keep."""
    beyond: bool = False
    """Continued past the automatic stop. It is not stored."""

    @property
    def layer(self) -> Layer:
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
        """The controls that lead to this run."""
        known = self.problem.delta is not None and self.recipe.delta == self.problem.delta
        return Setup(self.recipe.replace(delta=None) if known else self.recipe, self.problem.simulation)

    def follows(self, problem: Problem, setup: Setup) -> bool:
        """Whether running `setup` on `problem` would give this run again."""
        return self.problem.simulated_like(problem) and self.recipe == problem.recipe_for(setup.recipe)

    def stems_from(self, problem: Problem, setup: Setup) -> bool:
        """Whether `setup` on `problem` leads to this run by way of Compare, Continue or Keep."""
        return self.problem.simulated_like(problem) and self.origin == problem.recipe_for(setup.recipe)

    def bequest(self, setup: Setup) -> Recipe:
        """The `origin` of a run that is continued or kept from this one while the controls hold `setup`."""
        return self.recipe if self.follows(self.problem, setup) else self.origin or self.recipe

    def continued(self) -> Recipe:
        """A recipe through the same iterates: to a stopped run's own end, or else for half as many again.

        Past the automatic stop, noise grows as α falls, so α falls only so far.
        """
        if self.result and self.result.stop_reason == "stopped":
            return self.recipe
        done = len(self.iterations) - 1
        more = max(done // 2, 10)
        if self.is_past_its_best() and done:
            decay = self.iterations[-1].alpha / self.iterations[-2].alpha
            more = min(more, max(round(math.log(_FURTHER, decay)), 1)) if 0 < decay < 1 else more
        return self.counted(done + more)

    def is_past_its_best(self) -> bool:
        """Whether it has come to the automatic stop, or goes on `beyond` that."""
        stopped = self.result is not None and self.result.stop_reason == "auto"
        return self.beyond or (stopped and not self.used.psf.found_nothing())

    def counted(self, iterations: int) -> Recipe:
        """`recipe`, ending after so many of the same iterates. What it leaves open stays so, if it can."""
        # Asking for cleaning bears on the automatic choices, so they are then fixed as they were made.
        recipe = self.used.replace(clean=False) if self.recipe.clean else self.recipe
        recipe = recipe.replace(stop="fixed", max_iterations=iterations)
        decay = self.used.gamma1  # its automatic value depends on how a run ends
        alike = recipe.for_shape(self.problem.picture.pixels.shape).gamma1 == decay
        return recipe if alike else recipe.replace(gamma1=decay)

    def recipe_at(self, n: int) -> Recipe | None:
        """A recipe whose result is exactly iterate `n`. There is none short of a finishing stage's end."""
        if self.result and n == self.result.kept and self.result.stop_reason != "stopped":
            return self.used
        if n >= len(self.iterations) or REGULARISERS[self.recipe.penalty].always_finishes:
            return None
        return self.used.replace(stop="fixed", clean=False, max_iterations=n)


Subject = SessionRun | Literal["input", "reference", "preview"]
"""Anything that can be on show."""


class RunList:
    """Runs in order of making. `current`, which scrubbing and export act on, is on show if any run is."""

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
    def on_screen(self) -> SessionRun | None:
        """The current run, if it is on show."""
        return self.current if self.current in self._shown else None

    def add(self, problem: Problem, recipe: Recipe, name: str | None = None) -> SessionRun:
        """A new run, with a name and, while they last, a colour of its own. It is not yet on show."""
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
                on_show = [other for other in self if other in self._shown]
                self.select(on_show[-1] if on_show else self.runs[min(index, len(self) - 1)])

    def select(self, run: SessionRun) -> None:
        """Make `run` current. If it is not on show, it takes the place of the run that was current."""
        if run not in self._shown:
            self._shown = [subject for subject in self._shown if subject is not self.current]
            self.show(run, True)
        self.current = run

    def show(self, subject: Subject, shown: bool) -> None:
        """A fifth subject pushes out the one that has been on show longest. The last leaves the input."""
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
    """Everything that is saved."""

    source: Source
    setup: Setup
    runs: RunList

    def snapshot(self) -> "Session":
        """The finished runs as they are now, for another thread to save. No pixels are copied."""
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
        """The iterates at hand, by n."""
        return dict(self._patches.get(run, {}))

    def add(self, run: SessionRun, n: int, patch: Patch) -> None:
        """Room is made by thinning the run that holds the most, where its iterates lie closest."""
        patches = self._patches.setdefault(run, {})
        self.size += 0 if n in patches else self._cost(run, patch)
        patches[n] = patch
        while self.size > self._budget:
            largest = max(self._patches, key=lambda other: len(self._patches[other]))
            held = sorted(self._patches[largest])
            gaps = {b: c - a for a, b, c in zip(held, held[1:], held[2:], strict=False)}
            dropped = min(gaps, key=gaps.__getitem__) if gaps else held[0]
            self.size -= self._cost(largest, self._patches[largest].pop(dropped))

    def forget(self, run: SessionRun) -> None:
        self.size -= sum(self._cost(run, patch) for patch in self._patches.pop(run, {}).values())

    def _cost(self, run: SessionRun, patch: Patch) -> int:
        area = math.prod(span.stop - span.start for span in patch.region)
        values = area * math.prod(run.problem.picture.pixels.shape[2:])
        return max(values * self._BYTES_PER_VALUE, self._LEAST_BYTES)
