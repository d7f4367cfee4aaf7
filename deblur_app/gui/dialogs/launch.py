"""Opening the dialogs that act on the session. Those that load the engine are imported on demand."""

from pathlib import Path

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.dialogs.calculator import CalculatorDialog
from deblur_app.gui.dialogs.sweep import SweepDialog
from deblur_app.gui.widgets.numbers import commit_typing
from deblur_app.workflow.session.model.problem import Setup


def calculator(controllers: Controllers) -> None:
    state = controllers.state
    assert state.source is not None
    dialog = CalculatorDialog(controllers.window, state.source.picture.pixels.shape)
    dialog.chosen.connect(lambda blur: state.edit("psf", blur))
    dialog.open()


def sweep(controllers: Controllers) -> None:
    controllers.state.set_layout(photo=False)
    commit_typing()
    dialog = SweepDialog(controllers.window, controllers.state.setup.recipe)
    dialog.chosen.connect(lambda recipes: controllers.runner.run(lambda _: recipes))
    dialog.open()


def batch(controllers: Controllers) -> None:
    from deblur_app.gui.dialogs.batch import BatchDialog

    commit_typing()
    recipe = controllers.state.setup.for_other_pictures()
    BatchDialog(controllers.window, recipe, controllers.preferences.folder).open()


def export_all(controllers: Controllers) -> None:
    """Every picture of the filmstrip, each by its own settings."""
    from deblur_app.gui.dialogs.batch import BatchDialog

    state = controllers.state
    entries = {entry.path: (entry, entry.setup) for entry in state.filmstrip.entries}
    own = {path: entry.recipe for path, (entry, _) in entries.items()}
    dialog = BatchDialog(controllers.window, Setup.blank().recipe, next(iter(own)).parent, own)

    def note(path: Path) -> None:
        if path in entries:
            entry, setup = entries[path]
            entry.exported = setup
            state.filmstrip_changed.emit()

    controllers.scout.stop()
    dialog.restored.connect(note)
    dialog.open()


def experiment(controllers: Controllers, name: str) -> None:
    from deblur_app.gui.experiments.window import ExperimentWindow

    ExperimentWindow(name, controllers.window).show()
