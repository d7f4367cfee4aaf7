"""Loading and saving recipes and PSFs."""

from functools import partial

from PySide6.QtWidgets import QWidget

from deblur_app.engine.psf.models import FreeForm, Unknown
from deblur_app.files.psf_files import PSF_READABLE_SUFFIXES, PSF_WRITABLE_SUFFIXES, read_psf, write_psf
from deblur_app.files.reading import READABLE_SUFFIXES
from deblur_app.gui.control.documents import Documents
from deblur_app.gui.control.state import SessionState
from deblur_app.gui.control.tasks import TaskQueue
from deblur_app.gui.dialogs import prompts
from deblur_app.gui.widgets.numbers import commit_typing
from deblur_app.workflow.restore.recipe import Recipe, load_recipe, save_recipe
from deblur_app.workflow.session.problem import Setup

_RECIPES = {"Recipes": (".json",)}


class SettingsFiles:
    """Each method asks for a path, and then works as a task."""

    def __init__(self, window: QWidget, state: SessionState, tasks: TaskQueue, documents: Documents) -> None:
        self._window, self._state, self._tasks, self._documents = window, state, tasks, documents

    def load_psf(self, *, remove_background: bool = False) -> None:
        folder = self._documents.beside_source("").parent
        if path := prompts.open_path(self._window, "Load a PSF", folder, {"PSFs": PSF_READABLE_SUFFIXES}):

            def adopt(blur: FreeForm) -> None:
                self._state.status.emit(f"Loaded {path.name}." * self._state.edit("psf", blur))

            read = partial(read_psf, path, remove_background=remove_background)
            self._tasks.add(f"Opening {path.name}…", lambda: FreeForm.of(read()), adopt, writes=False)

    def save_psf(self) -> None:
        blur, kinds = self._state.setup.recipe.psf, {s[1:].upper(): (s,) for s in PSF_WRITABLE_SUFFIXES}
        if path := self._documents.destination(
            "Save the PSF", self._documents.beside_source("-psf.npy"), kinds
        ):
            self._tasks.write(path, lambda: write_psf(path, blur.kernel(), overwrite=True))

    def load_recipe(self) -> None:
        kinds = {"Recipes and exported images": (".json", *READABLE_SUFFIXES)}
        if path := prompts.open_path(
            self._window, "Load a recipe", self._documents.beside_source("").parent, kinds
        ):

            def adopt(recipe: Recipe) -> None:
                known = not isinstance(recipe.psf, Unknown)
                loaded = self._state.change(lambda setup: Setup(recipe, setup.simulation if known else None))
                self._state.status.emit(f"Loaded {path.name}." * loaded)

            self._tasks.add(f"Opening {path.name}…", lambda: load_recipe(path), adopt, writes=False)

    def save_recipe(self) -> None:
        """The recipe that Run would use now."""
        commit_typing()
        if path := self._documents.destination(
            "Save the recipe", self._documents.beside_source(".json"), _RECIPES
        ):
            assert self._state.problem is not None
            recipe = self._state.problem.recipe_for(self._state.setup.recipe)
            self._tasks.write(path, lambda: save_recipe(path, recipe, overwrite=True))
