"""One canvas taken through Algorithm 1 and the finishing stage."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from deblur_app.engine import pacing, stopping
from deblur_app.engine.arrays import Array, norm
from deblur_app.engine.canvas import Canvas
from deblur_app.engine.finishing import Finished, Start
from deblur_app.engine.iteration import iterates
from deblur_app.engine.penalties.base import Penalty
from deblur_app.engine.penalties.registry import PENALTIES
from deblur_app.engine.plan import Plan

ITERATION = "iteration"
"""The stage name of Algorithm 1's own steps."""


@dataclass(frozen=True)
class Step:
    """The figures of iterate n. `residual` is in the image's units, linearised if the solve is."""

    n: int
    stage: str
    alpha: float
    rho: float
    step: float
    residual: float
    psnr: float | None = None


class Solution:
    """Iterating yields each `Step` with its planes, cropped to the frame."""

    def __init__(self, plan: Plan, canvas: Canvas) -> None:
        self._plan, self._canvas = plan, canvas
        self.reason = "stopped"
        self.kept: tuple[int, Array] | None = None
        """The n and planes of the result so far."""

    def __iter__(self) -> Iterator[tuple[Step, Array]]:
        plan, canvas, method = self._plan, self._canvas, self._plan.method
        data, unit = canvas.data[canvas.frame], plan.coding.unit
        delta = plan.sigma * math.sqrt(data.size) or method.tolerance * norm(data) or 1.0
        penalty = PENALTIES[method.penalty].build(method, canvas.bounds)
        sequence = iterates(canvas.misfit, penalty, np.zeros_like(canvas.data), delta, method)
        solve = stopping.Solve(sequence, _rule(plan, delta), method.max_iterations, delta)
        for it in solve:
            self.kept = it.n, it.x[canvas.frame]
            yield Step(it.n, ITERATION, it.alpha, it.rho, it.step, it.residual * unit), self.kept[1]
        last = solve.kept
        self.kept = (last.n, last.x[canvas.frame]) if last else (0, data)
        if last and _finishes(plan, solve.reason):
            for n, done in enumerate(_finish(plan, canvas, penalty, last.x, last.xi), last.n + 1):
                damped, residual = canvas.measure(done.x, done.alpha)
                self.kept = n, done.x[canvas.frame]
                rho = damped / (method.tau * delta)
                yield Step(n, done.stage, done.alpha, rho, 1.0, residual * unit), self.kept[1]
        self.reason = solve.reason


def replay(plan: Plan, canvas: Canvas, steps: list[Step]) -> Array:
    """The planes that `steps`, recorded on another region, lead to on this canvas.

    With αₙ and tₙ given, a pixel depends only on its surroundings, so regions agree where they meet.
    """
    penalty = PENALTIES[plan.method.penalty].build(plan.method, canvas.bounds)
    xi = np.zeros_like(canvas.data)
    x = penalty.minimiser(xi)
    iterations = [step for step in steps if step.stage == ITERATION]
    for step in iterations[:-1]:
        pacing.checkpoint()
        xi -= step.step * canvas.misfit(x, step.alpha).direction
        x = penalty.minimiser(xi)
    for _, done in zip(steps[len(iterations) :], _finish(plan, canvas, penalty, x, xi), strict=False):
        x = done.x
    return x[canvas.frame]


def _rule(plan: Plan, delta: float) -> stopping.Rule:
    method = plan.method
    if method.stop == "fixed":
        return stopping.CountRule(method.max_iterations)
    if method.stop == "auto":
        return stopping.TimeRule(1 / PENALTIES[method.penalty].weight(plan.detail))
    if not plan.sigma:
        return stopping.ResidualRule(delta, "tolerance")
    return stopping.PaperRule() if method.stop == "paper" else stopping.ResidualRule(method.tau * delta)


def _finishes(plan: Plan, reason: str) -> bool:
    if PENALTIES[plan.method.penalty].always_finishes:
        return reason != "diverged"
    return plan.method.finish and reason == "auto"


def _finish(plan: Plan, canvas: Canvas, penalty: Penalty, x: Array, xi: Array) -> Iterator[Finished]:
    kind, detail = PENALTIES[plan.method.penalty], plan.detail
    if kind.finisher:
        yield from kind.finisher(
            Start(
                canvas.misfit, penalty, x, xi, canvas.bounds, detail, kind.weight(detail), kind.unit(detail)
            )
        )
