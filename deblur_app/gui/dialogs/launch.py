"""Opening the dialogs that act on the session. Each is imported only when it is asked for."""

from deblur_app.gui.desk import Desk
from deblur_app.gui.widgets.numbers import commit_typing
from deblur_app.workflow.blurs import FreeForm


def psf_editor(desk: Desk) -> None:
    from deblur_app.gui.dialogs.psf_editor import PsfEditor

    bench, blur = desk.bench, desk.bench.setup.blur
    assert bench.source is not None
    kernel, shape = blur.kernel() if blur else None, bench.source.picture.pixels.shape
    editor = PsfEditor(desk.window, kernel, shape, blank=not isinstance(blur, FreeForm))
    editor.chosen.connect(lambda drawn: bench.edit("psf", drawn))
    editor.open()


def sweep(desk: Desk) -> None:
    from deblur_app.gui.dialogs.sweep import SweepDialog

    commit_typing()
    dialog = SweepDialog(desk.window, desk.bench.setup.recipe)
    dialog.chosen.connect(lambda recipes: desk.runner.run(lambda _: recipes))
    dialog.open()


def batch(desk: Desk) -> None:
    from deblur_app.gui.dialogs.batch import BatchDialog

    commit_typing()
    recipe = desk.bench.setup.simulating(False).recipe
    BatchDialog(desk.window, recipe, desk.preferences.folder).open()


def experiment(desk: Desk, name: str) -> None:
    from deblur_app.gui.experiments.window import ExperimentWindow

    ExperimentWindow(name, desk.window).show()
