"""What each pane shows and says, in each way of comparing."""

from dataclasses import replace

from deblur_app.gui.view.rendering import Pane
from deblur_app.gui.widgets.numbers import fixed_text
from deblur_app.workflow.session.display.layers import Layer, blended
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.phases import Phase
from deblur_app.workflow.session.model.runs import SessionRun, Subject
from deblur_app.workflow.session.model.state import SessionState
from deblur_app.workflow.session.reports.tables import differences, run_rows

_OUTDATED = "Settings changed since this result"
_BEYOND = "Past the automatic stop"


def panes_of(state: SessionState, mode: str, *, before_alone: bool, detail: str = "") -> list[Pane]:
    """Return a pane for everything on show, in the way of comparing that `mode` names.

    A layout that keeps no runs shows Before and, unless `before_alone`, After with `detail` in its caption.
    """
    if not state.ready:
        return []
    panes = (
        _compared(state, mode) if state.layout.keeps_runs else _before_and_after(state, before_alone, detail)
    )
    return [replace(pane, contrast=state.contrast) for pane in panes]


def _before_and_after(state: SessionState, before_alone: bool, detail: str) -> list[Pane]:
    """Iterates stay unseen: the last result stands until a draft or a finished tile covers it."""
    pixels, run = state.problem.picture.pixels, state.runs.current
    before, result = Pane("input", "Before", "", Layer(pixels)), run.result if run else None
    patches = state.draft + (state.live.patches[1:] if state.live else ())
    if state.trial and (state.outdated or result is None):
        patches = (state.trial, *patches[len(state.draft) :])
    if before_alone or (result is None and not patches):
        return [before]
    warning = (
        "Updating…"
        if state.live or state.phase is Phase.DRAFTING or state.jobs.busy(kinds.REGION)
        else _OUTDATED * state.outdated
    )
    after = blended(Layer(result.pixels if result else pixels, patches), pixels, state.blend)
    return [before, Pane("preview", "After", detail, after, warning=warning)]


def _compared(state: SessionState, mode: str) -> list[Pane]:
    """Panes that have no map of the kind asked for stay pictures."""
    problem = state.problem
    panes = [pane for subject in state.runs.shown if (pane := _picture(state, subject))]
    for index, pane in enumerate(panes):
        run = pane.subject if isinstance(pane.subject, SessionRun) else None
        reference = (run.problem if run else problem).reference
        if mode == "error" and reference is not None and pane.subject != "reference":
            panes[index] = replace(pane, title=f"{pane.title}: error", against=reference)
        elif mode == "residual" and run:
            data = run.problem.picture.pixels
            panes[index] = replace(pane, title=f"{pane.title}: residual", against=data, recipe=run.used)
    return panes


def _picture(state: SessionState, subject: Subject) -> Pane | None:
    problem = state.problem
    if isinstance(subject, SessionRun):
        warning = _OUTDATED * (len(state.runs.shown_runs) == 1 and state.outdated) or _BEYOND * subject.beyond
        return Pane(subject, subject.name, _detail(state, subject), state.layer_of(subject), warning=warning)
    blurred = Layer(problem.picture.pixels)
    if subject == "input":
        psnr, ssim = state.input_scores
        parts = [] if psnr is None else [f"{fixed_text(psnr, 2)} dB"]
        parts += [] if ssim is None else [f"SSIM {fixed_text(ssim, 3)}"]
        return Pane(subject, "Input", " · ".join(parts + ["simulated"] * bool(problem.simulation)), blurred)
    if subject == "preview":
        blur = str(state.setup.blur or "the blur is not known yet")
        return Pane(subject, "Preview", blur, state.preview or blurred)
    sharp = problem.reference
    return None if sharp is None else Pane(subject, "Reference", "sharp", Layer(sharp))


def distinctions(run: SessionRun, among: list[SessionRun]) -> list[str]:
    """Return short phrases that tell `run` from the others that it is `among`, or else its penalty."""
    rows, penalty = run_rows(among), run.used.label
    rows = [row | {"differs": brief} for row, brief in zip(rows, differences(among, brief=True), strict=True)]
    own = rows[among.index(run)] | {"penalty": penalty}
    varied = (name for name in ("penalty", "psf", "differs") if len({row[name] for row in rows}) > 1)
    return [own[name] for name in varied if own[name]] or [penalty]


def _detail(state: SessionState, run: SessionRun) -> str:
    parts, psnr = distinctions(run, state.runs.shown_runs), run.result.psnr if run.result else None
    iterate = state.shown_iterate if state.shown_iterate and state.shown_iterate.run is run else None
    if run.steps and (iterate or not run.result):
        step = run.steps[iterate.n if iterate else -1]
        parts, psnr = [*parts, f"n = {step.n}" + ", paused" * run.paused], step.psnr
    elif run.result:
        parts += ["cleaned"] * run.result.cleaned + ["linear light"] * bool(run.used.linearize)
        parts += ["masked"] * bool(run.recipe.mask_in_use)
    if psnr is not None:
        parts.append(f"{fixed_text(psnr, 2)} dB")
    if iterate and run.result and run.result.tiled:
        parts.append("pilot region only")
    elif run.result and not run.problem.simulated_like(state.problem):
        parts.append("of another input")
    return " · ".join(parts)
