"""Scoring finished runs and their inputs against the sharp reference."""

from typing import TYPE_CHECKING

from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.state import SessionState

if TYPE_CHECKING:
    from deblur_app.workflow.restore.result import Result


def score_next(state: SessionState) -> None:
    """Start the job that gives PSNR and SSIM to one run or input that has a reference but lacks them.

    Call it whenever the runs, the problem or the crop change. Each score is announced as a change of the
    runs, which takes it on to the next.
    """
    if not state.jobs.busy(kinds.SCORE):
        _score_a_run(state)
    if not state.jobs.busy(kinds.SCORE):
        _score_an_input(state)


def _score_an_input(state: SessionState) -> None:
    inputs = (state.problem, state.setup.recipe.crop), *((run.problem, run.recipe.crop) for run in state.runs)
    for problem, crop in inputs:
        if (reference := problem.reference) is not None and crop not in problem.scores:
            break
    else:
        return

    def score() -> tuple[float, float | None]:
        from deblur_app.workflow.restore.scoring import scores  # the window does not wait for the engine

        return scores(problem.picture.pixels, reference, crop)

    def keep(found: tuple[float, float | None]) -> None:
        problem.scores[crop] = found
        state.runs_changed.emit()

    state.jobs.call(kinds.SCORE, score, keep)


def _score_a_run(state: SessionState) -> None:
    waiting = (run for run in state.runs if run.result and run.result.psnr is None)
    run = next((run for run in waiting if run.problem.reference is not None), None)
    if not (run and run.result) or run.problem.reference is None:
        return
    from deblur_app.workflow.session.solving import rescored

    result, steps, reference = run.result, tuple(run.steps), run.problem.reference
    iterates = state.iterates.of(run)

    def keep(scored: "Result") -> None:
        if run.result is result:
            run.result, run.steps = scored, list(scored.history)
        state.runs_changed.emit()

    state.jobs.call(kinds.SCORE, lambda: rescored(result, steps, reference, iterates), keep)
