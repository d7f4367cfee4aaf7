"""Opening the dialogs that act on the session. Those that load the engine are imported on demand."""

from pathlib import Path

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.dialogs.calculator import CalculatorDialog
from deblur_app.gui.dialogs.sweep import SweepDialog
from deblur_app.gui.panels.lab.plots import Plots
from deblur_app.workflow.session.model.layouts import LAB
from deblur_app.workflow.session.model.problem import Setup


def calculator(app: Controllers) -> None:
    dialog = CalculatorDialog(app.window, app.state.shape)
    dialog.chosen.connect(lambda blur: app.state.edit("psf", blur))
    dialog.open()


def sweep(app: Controllers, plots: Plots) -> None:
    app.state.set_layout(LAB)
    dialog = SweepDialog(app.window, app.state.setup.recipe)
    dialog.chosen.connect(lambda recipes: app.machine.compare(lambda _: recipes))
    if app.has_reference():
        dialog.chosen.connect(lambda _: plots.open_page("sweep"))
    dialog.open()


def batch(app: Controllers) -> None:
    from deblur_app.gui.dialogs.batch import BatchDialog

    BatchDialog(
        app.window,
        app.jobs,
        app.state.setup.for_other_pictures(),
        app.preferences.folder,
        {},
        app.preferences,
    ).open()


def export_all(app: Controllers) -> None:
    """Export the filmstrip's pictures that are not left out, each by its own settings."""
    from deblur_app.gui.dialogs.batch import BatchDialog

    entries = {
        entry.path: (entry, entry.setup) for entry in app.state.filmstrip.entries if not entry.left_out
    }
    own = {path: entry.recipe for path, (entry, _) in entries.items()}
    dialog = BatchDialog(
        app.window, app.jobs, Setup.blank().recipe, next(iter(own)).parent, own, app.preferences
    )

    def note(path: Path) -> None:
        if path in entries:
            entry, setup = entries[path]
            entry.exported = setup
            app.state.filmstrip_changed.emit()

    if app.state.contrast != app.state.source.contrast:
        dialog.summary.setText(f"{dialog.summary.text()} The contrast that is on screen is not applied.")
    app.scanner.stop()
    dialog.restored.connect(note)
    dialog.open()


def experiment(app: Controllers, name: str) -> None:
    from deblur_app.gui.experiments.window import ExperimentWindow

    ExperimentWindow(name, app.window, app.jobs).show()
