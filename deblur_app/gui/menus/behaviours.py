"""What each command does, and when it applies."""

from functools import partial

from PySide6.QtGui import QGuiApplication

from deblur_app.engine.psf.models import VaryingPsf
from deblur_app.gui import theme
from deblur_app.gui.commands import Behaviour, Rule
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.dialogs.help import show_about, show_help
from deblur_app.gui.menus import dialogs
from deblur_app.gui.menus.entries import BLUR_MODELS
from deblur_app.gui.panels.lab.plots import Plots
from deblur_app.gui.view.pointer import MASK_TOOLS, Tool
from deblur_app.workflow.paper.catalogue import EXPERIMENTS
from deblur_app.workflow.session.editing.sweep import every_penalty, paper_penalties, with_baselines
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.layouts import LAB, LAYOUTS
from deblur_app.workflow.session.model.phases import Phase
from deblur_app.workflow.session.model.runs import Subject
from deblur_app.workflow.session.samples import SAMPLES


def behaviours(app: Controllers, plots: Plots) -> dict[str, Behaviour]:
    """Return the behaviour of every command in `entries`, by name."""
    return (
        _opening(app)
        | _saving(app, plots)
        | _editing(app)
        | _viewing(app, plots)
        | _estimating(app)
        | _running(app, plots)
    )


def _opening(app: Controllers) -> dict[str, Behaviour]:
    files = app.settings_files
    return {
        "open": Behaviour(app.documents.choose),
        **{f"sample {name}": Behaviour(partial(app.opener.open_sample, name)) for name in SAMPLES},
        "paste": Behaviour(lambda: app.documents.paste(QGuiApplication.clipboard().mimeData())),
        "adopt": Behaviour(app.opener.adopt_simulation, app.has_simulation),
        "reference": Behaviour(files.load_reference, app.can_estimate),
        "load recipe": Behaviour(files.load_recipe, app.ready),
        "load mask": Behaviour(files.load_mask, app.ready),
        "load psf": Behaviour(files.load_psf, app.ready),
        "load bead": Behaviour(partial(files.load_psf, remove_background=True), app.ready),
        **{name: Behaviour(partial(dialogs.experiment, app, name)) for name in EXPERIMENTS},
        "help": Behaviour(partial(show_help, app.window)),
        "about": Behaviour(partial(show_about, app.window)),
        "quit": Behaviour(app.window.close),
    }


def _saving(app: Controllers, plots: Plots) -> dict[str, Behaviour]:
    state, exports, files = app.state, app.exports, app.settings_files

    def export() -> None:
        app.tools.put_down()
        exports.image()

    def has_results() -> bool:
        return any(run.result for run in state.runs)

    def input_is_final() -> bool:
        return state.ready and not app.jobs.busy(kinds.SIMULATION)

    def has_pictures() -> bool:
        return not (all(entry.left_out for entry in state.filmstrip.entries) or app.scanner.unrecalled)

    def has_real_pages() -> bool:
        return app.has_pages() and not state.setup.simulation

    return {
        "save": Behaviour(app.documents.save, app.ready, reads_settings=True),
        "save as": Behaviour(partial(app.documents.save, choose=True), app.ready, reads_settings=True),
        "save recipe": Behaviour(files.save_recipe, input_is_final, reads_settings=True),
        "save psf": Behaviour(files.save_psf, lambda: state.setup.blur),
        "export": Behaviour(export, app.finished, reads_settings=True),
        "copy": Behaviour(exports.copy, app.finished),
        "export all": Behaviour(partial(dialogs.export_all, app), has_pictures),
        "every page": Behaviour(exports.every_page, has_real_pages, reads_settings=True),
        "batch": Behaviour(partial(dialogs.batch, app), app.ready, reads_settings=True),
        "figure": Behaviour(partial(exports.comparison, app.area), app.ready),
        "plots": Behaviour(partial(exports.plots, plots.as_image, plots.as_svg), has_results),
        "curves": Behaviour(exports.curves, has_results),
        "table": Behaviour(exports.table, has_results),
        "export input": Behaviour(exports.input_image, app.has_simulation),
    }


def _editing(app: Controllers) -> dict[str, Behaviour]:
    state, tools = app.state, app.tools

    def tool(*group: Tool, toggles: bool = False) -> Behaviour:
        def use() -> None:
            tools.put_down() if toggles and tools.tool in group else tools.use(group[0])

        return Behaviour(use, app.ready, lambda: tools.tool in group)

    def has_mask() -> bool:
        return state.setup.recipe.mask_in_use is not None

    def has_run() -> bool:
        return state.runs.current is not None

    return {
        "undo": Behaviour(state.undo, lambda: state.history.can_undo),
        "redo": Behaviour(partial(state.undo, redo=True), lambda: state.history.can_redo),
        "crop": tool("crop", toggles=True),
        "uncrop": Behaviour(partial(state.set_crop, None), lambda: state.setup.recipe.crop),
        "mask": tool(*MASK_TOOLS, toggles=True),
        **{name: tool(name) for name in MASK_TOOLS},
        "show mask": Behaviour(
            partial(tools.toggle_overlay, "mask"), has_mask, lambda: "mask" in tools.overlaid
        ),
        "clear mask": Behaviour(partial(state.set_mask, None), has_mask),
        "put down": Behaviour(tools.put_down),
        "reuse": Behaviour(lambda: state.change(lambda _: app.current_run().setup()), has_run),
        "rename": Behaviour(app.commands.rename_asked.emit, lambda: has_run() and app.has_plots_and_runs()),
        "delete": Behaviour(lambda: app.machine.delete(app.current_run()), has_run),
    }


def _viewing(app: Controllers, plots: Plots) -> dict[str, Behaviour]:
    state, area, view, preferences = app.state, app.area, app.image_view, app.preferences

    def layout(name: str) -> Behaviour:
        return Behaviour(partial(app.choose_layout, name), checked=lambda: state.layout.name == name)

    def mode(name: str, when: Rule) -> Behaviour:
        return Behaviour(partial(area.set_mode, name), when, lambda: area.mode == name)

    def subject(one: Subject, when: Rule) -> Behaviour:
        def toggle() -> None:
            state.set_layout(LAB)
            state.show(one, one not in state.runs.shown)

        return Behaviour(toggle, when, lambda: one in state.runs.shown)

    def part(name: str, usually: str, when: Rule) -> Behaviour:
        """The window shows the part while its action is checked."""

        def is_open() -> bool:
            return preferences.text(name, usually) == "open"

        return Behaviour(
            lambda: preferences.update(**{name: "closed" if is_open() else "open"}), when, is_open
        )

    def colours(choice: str) -> Behaviour:
        def use() -> None:
            theme.apply(choice)
            preferences.update(theme=choice)

        return Behaviour(use, checked=lambda: theme.notifier().choice == choice)

    return {
        **{name: layout(name) for name in LAYOUTS},
        "side": mode("side", app.ready),
        "wipe": mode("wipe", app.ready),
        "error": mode("error", app.has_reference),
        "residual": mode("residual", lambda: len(state.runs)),
        "original": Behaviour(lambda: None, app.ready),  # its button acts while it is held, not on a click
        "show input": subject("input", app.ready),
        "show reference": subject("reference", app.has_reference),
        "profile": Behaviour(lambda: area.set_profile(not view.line), app.ready, lambda: view.line),
        "contrast": part("contrast", "closed", app.ready),
        "bench": part("bench", "open", app.has_plots_and_runs),
        "enlarge plots": Behaviour(
            plots.enlarge.toggle,
            lambda: app.has_plots_and_runs() and preferences.text("bench", "open") == "open",
            plots.enlarge.isChecked,
        ),
        "show blur": Behaviour(
            partial(app.tools.toggle_overlay, "blur"),
            lambda: isinstance(state.setup.blur, VaryingPsf),
            lambda: "blur" in app.tools.overlaid,
        ),
        "fit": Behaviour(view.fit, app.ready),
        "actual size": Behaviour(partial(view.zoom_to, 1), app.ready),
        "zoom in": Behaviour(lambda: view.zoom_to(view.view.scale * 2**0.5), app.ready),
        "zoom out": Behaviour(lambda: view.zoom_to(view.view.scale * 2**-0.5), app.ready),
        **{f"theme {choice}": colours(choice) for choice in theme.CHOICES},
    }


def _estimating(app: Controllers) -> dict[str, Behaviour]:
    estimate, can = app.machine.estimate, app.can_estimate

    def can_pick() -> bool:
        """A run in an automatic layout gives way to a pick."""
        gives_way = app.state.layout.automatic and app.state.phase is Phase.RUNNING
        return bool(app.estimator.candidates[1:]) and (gives_way or can())

    return {
        "estimate": Behaviour(partial(estimate, model="auto"), can),
        **{f"estimate {model}": Behaviour(partial(estimate, model=model), can) for model in BLUR_MODELS},
        "estimate stars": Behaviour(app.machine.estimate_from_stars, can),
        "estimate region": Behaviour(partial(app.tools.use, "region"), can),
        "estimate point": Behaviour(partial(app.tools.use, "point"), can),
        "look again": Behaviour(partial(app.run, find_blur_again=True), can),
        "next candidate": Behaviour(app.candidates.step, can_pick),
        "draw": Behaviour(app.commands.drawing_asked.emit, app.ready),
        "calculator": Behaviour(partial(dialogs.calculator, app), app.ready),
    }


def _running(app: Controllers, plots: Plots) -> dict[str, Behaviour]:
    state, machine, tools = app.state, app.machine, app.tools
    start = partial(Behaviour, when=app.can_run, reads_settings=True)

    def escape() -> None:
        if tools.in_hand:
            tools.put_down()
        elif app.candidates.comparing:
            app.candidates.compare(False)
        else:
            app.stop()

    return {
        "run": start(app.run),
        "compare": start(partial(machine.compare, paper_penalties)),
        "compare all": start(partial(machine.compare, every_penalty)),
        "baselines": start(partial(machine.compare, with_baselines)),
        "sweep": start(partial(dialogs.sweep, app, plots), when=lambda: app.can_run() and state.setup.blur),
        "step": start(machine.step, when=lambda: app.can_run() or app.can_pause()),
        "pause": Behaviour(machine.toggle_pause, app.can_pause, lambda: state.phase is Phase.PAUSED),
        "stop": Behaviour(app.stop, app.can_stop),
        "escape": Behaviour(escape, lambda: tools.in_hand or app.candidates.comparing or app.can_stop()),
        "preview": Behaviour(
            tools.toggle_preview, lambda: app.can_run() or app.preview.box, lambda: app.preview.box
        ),
        "keep": Behaviour(app.iterates.keep, lambda: state.shown_iterate),
        "continue": Behaviour(lambda: machine.continue_run(app.current_run()), app.can_continue),
    }
