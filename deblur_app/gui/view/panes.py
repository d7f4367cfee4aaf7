"""What each pane shows and says, in each way of comparing."""

from dataclasses import replace

from deblur_app.gui.control.state import SessionState
from deblur_app.gui.view.rendering import Pane
from deblur_app.gui.widgets.numbers import fixed_text
from deblur_app.workflow.session.display.layers import Layer
from deblur_app.workflow.session.model.runs import SessionRun, Subject
from deblur_app.workflow.session.reports.tables import differences, run_rows

MODES = {
    "side": ("Side by side", "The images next to each other, with one zoom."),
    "wipe": ("Wipe", "One picture, cut by a line that you drag."),
    "error": ("Error", "Each image minus the sharp reference, which this needs."),
    "residual": ("Residual", "Each result, blurred again, minus the input. A good one leaves only noise."),
}


_OUTDATED = "Settings changed since this result"


def panes_of(state: SessionState, mode: str, live: SessionRun | None, *, framing: bool) -> list[Pane]:
    """A pane for everything on show. While the crop or mask is `framing`, Photo shows the input alone."""
    if state.problem is None:
        return []
    panes = _before_and_after(state, live)[: 1 if framing else 2] if state.photo else _compared(state, mode)
    return [replace(pane, contrast=state.contrast) for pane in panes]


def _before_and_after(state: SessionState, live: SessionRun | None) -> list[Pane]:
    """Iterates stay unseen: the last result stands until a draft or a finished tile covers it."""
    assert state.problem is not None
    pixels, run = state.problem.picture.pixels, state.runs.current
    before, result = Pane("input", "Before", "", Layer(pixels)), run.result if run else None
    patches = state.draft + (live.patches[1:] if live else ())
    if result is None and not patches:
        return [before]
    warning = "Updating…" if live or state.following else _OUTDATED if state.outdated else ""
    return [
        before,
        Pane("preview", "After", "", Layer(result.pixels if result else pixels, patches), warning=warning),
    ]


def _compared(state: SessionState, mode: str) -> list[Pane]:
    """Panes that have no map of the kind asked for stay pictures."""
    problem = state.problem
    assert problem is not None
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
    assert problem is not None
    if isinstance(subject, SessionRun):
        alone = sum(isinstance(one, SessionRun) for one in state.runs.shown) == 1
        warning = _OUTDATED * (alone and state.outdated)
        return Pane(subject, subject.name, _detail(state, subject), state.layer_of(subject), warning=warning)
    blurred = Layer(problem.picture.pixels)
    if subject == "input":
        return Pane(subject, "Input", "simulated blur and noise" if problem.simulation else "", blurred)
    if subject == "preview":
        return Pane(
            subject, "Preview", str(state.setup.blur or "the blur is not known yet"), state.preview or blurred
        )
    sharp = problem.reference
    return None if sharp is None else Pane(subject, "Reference", "sharp", Layer(sharp))


def traits(run: SessionRun, among: list[SessionRun]) -> list[str]:
    """What tells `run` from the others, or else its penalty."""
    rows, penalty = run_rows(among), run.used.label
    rows = [row | {"differs": brief} for row, brief in zip(rows, differences(among, brief=True), strict=True)]
    own = rows[among.index(run)] | {"penalty": penalty}
    varied = (name for name in ("penalty", "psf", "differs") if len({row[name] for row in rows}) > 1)
    return [own[name] for name in varied if own[name]] or [penalty]


def _detail(state: SessionState, run: SessionRun) -> str:
    shown = [one for one in state.runs.shown if isinstance(one, SessionRun)]
    parts, psnr = traits(run, shown), run.result.psnr if run.result else None
    scrubbed = state.scrubbed if state.scrubbed and state.scrubbed.run is run else None
    if run.steps and (scrubbed or not run.result):
        step = run.steps[scrubbed.n if scrubbed else -1]
        parts, psnr = [*parts, f"n = {step.n}" + ", paused" * run.paused], step.psnr
    elif run.result:
        parts += ["cleaned"] * run.result.cleaned + ["linear light"] * bool(run.used.linearize)
        parts += ["masked"] * bool(run.recipe.mask_in_use)
    if psnr is not None:
        parts.append(f"{fixed_text(psnr, 2)} dB")
    if scrubbed and run.result and run.result.tiled:
        parts.append("pilot region only")
    elif run.result and state.problem and not run.problem.simulated_like(state.problem):
        parts.append("of another input")
    return " · ".join(parts)
