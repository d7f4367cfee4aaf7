"""Opening the dialogs that act on the session. Those that load the engine are imported on demand."""

from deblur_app.engine.psf.models import FreeForm
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.dialogs.psf_editor import PsfEditor
from deblur_app.gui.dialogs.sweep import SweepDialog
from deblur_app.gui.widgets.numbers import commit_typing


def psf_editor(controllers: Controllers) -> None:

    state, blur = controllers.state, controllers.state.setup.blur
    assert state.source is not None
    kernel, shape = blur.kernel() if blur else None, state.source.picture.pixels.shape
    editor = PsfEditor(controllers.window, kernel, shape, blank=not isinstance(blur, FreeForm))
    editor.chosen.connect(lambda drawn: state.edit("psf", drawn))
    editor.open()


def sweep(controllers: Controllers) -> None:

    commit_typing()
    dialog = SweepDialog(controllers.window, controllers.state.setup.recipe)
    dialog.chosen.connect(lambda recipes: controllers.runner.run(lambda _: recipes))
    dialog.open()


def batch(controllers: Controllers) -> None:
    from deblur_app.gui.dialogs.batch import BatchDialog

    commit_typing()
    recipe = controllers.state.setup.simulating(False).recipe
    BatchDialog(controllers.window, recipe, controllers.preferences.folder).open()


def experiment(controllers: Controllers, name: str) -> None:
    from deblur_app.gui.experiments.window import ExperimentWindow

    ExperimentWindow(name, controllers.window).show()
