"""Saying honestly what became of the picture, in a layout that speaks plain words."""

from functools import partial

from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.runs import SessionRun
from deblur_app.workflow.session.model.state import SessionState


def report_outcome(state: SessionState, run: SessionRun) -> None:
    """Put the outcome of the finished `run` in the status line. A blur that the user set is judged first."""
    from deblur_app.workflow.restore.stages.verdicts import verdict_on_given
    from deblur_app.workflow.session.reports.outcomes import status_line

    result = run.result
    assert result is not None

    def say(verdict: str | None) -> None:
        if state.runs.current is run and state.layout.automatic and not (state.busy or state.outdated):
            state.status.emit(status_line(result, verdict, has_regions=bool(state.setup.recipe.regions)))

    judge = partial(verdict_on_given, run.problem.picture, result.recipe)
    settled = result.recipe.psf.verdict or result.unchanged
    state.jobs.submit(
        kinds.VERDICT, Job((lambda: None) if settled else judge, say, failed=lambda _: say(None))
    )
