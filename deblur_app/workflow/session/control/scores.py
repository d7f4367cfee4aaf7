"""Scoring finished runs against the sharp reference."""

from typing import TYPE_CHECKING

from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.state import SessionState

if TYPE_CHECKING:
    from deblur_app.workflow.restore.result import Result


def score_next_run(state: SessionState) -> None:
    """Start the job that gives PSNR and SSIM to one finished run that has a reference but lacks them.

    Call it whenever the runs change. Scoring one changes them, which takes it on to the next.
    """
    waiting = (run for run in state.runs if run.result and run.result.psnr is None)
    run = next((run for run in waiting if run.problem.reference is not None), None)
    if not (run and run.result) or run.problem.reference is None or state.jobs.busy(kinds.SCORE):
        return
    from deblur_app.workflow.session.solving import rescored

    result, steps, reference = run.result, tuple(run.steps), run.problem.reference
    iterates = state.iterates.of(run)

    def keep(scored: "Result") -> None:
        if run.result is result:
            run.result, run.steps = scored, list(scored.history)
        state.runs_changed.emit()

    state.jobs.call(kinds.SCORE, lambda: rescored(result, steps, reference, iterates), keep)
