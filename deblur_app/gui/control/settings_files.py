"""Loading and saving recipes, PSFs and masks."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from PySide6.QtWidgets import QWidget

from deblur_app.engine.psf.models import Blur, Unknown
from deblur_app.files.picture import Picture
from deblur_app.files.psf.psf_files import PSF_READABLE_SUFFIXES, PSF_WRITABLE_SUFFIXES
from deblur_app.files.psf.rows import yet_to_blur
from deblur_app.files.reading import READABLE_SUFFIXES
from deblur_app.gui.control.documents import Documents
from deblur_app.gui.control.state import SessionState
from deblur_app.gui.control.tasks import TaskQueue
from deblur_app.gui.dialogs import prompts
from deblur_app.gui.widgets.numbers import commit_typing
from deblur_app.workflow.restore.recipes.blurs import blur_from, save_blur
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe, save_recipe
from deblur_app.workflow.session.model.problem import Setup

Value = TypeVar("Value")

_RECIPES = {"Recipes": (".json",)}


class SettingsFiles:
    """Each method asks for a path, and then works as a task."""

    def __init__(self, window: QWidget, state: SessionState, tasks: TaskQueue, documents: Documents) -> None:
        self._window, self._state, self._tasks, self._documents = window, state, tasks, documents

    def load_psf(self, *, remove_background: bool = False) -> None:
        folder = self._documents.beside_source("").parent
        if path := prompts.open_path(self._window, "Load a PSF", folder, {"PSFs": PSF_READABLE_SUFFIXES}):
            picture = self._picture()
            notes: list[str] = []

            def read() -> Blur:
                return blur_from(path, picture, notes.append, remove_background=remove_background)

            self._load(path, read, lambda setup, blur: replace(setup.edited(psf=blur), loaded=blur), notes)

    def save_psf(self) -> None:
        blur, kinds = self._state.setup.recipe.psf, {s[1:].upper(): (s,) for s in PSF_WRITABLE_SUFFIXES}
        if path := self._documents.destination(
            "Save the PSF", self._documents.beside_source("-psf.npy"), kinds
        ):
            picture = self._picture()
            self._tasks.write(path, lambda: save_blur(path, blur, picture, overwrite=True))

    def load_mask(self) -> None:
        from deblur_app.workflow.restore.recipes.masks import mask_from

        folder, source = self._documents.beside_source("").parent, self._state.source
        assert source is not None
        if path := prompts.open_path(self._window, "Load a mask", folder, {"Images": READABLE_SUFFIXES}):
            self._load(
                path,
                lambda: mask_from(path, source.picture),
                lambda setup, mask: setup.reframed(mask=mask),
                [],
            )

    def load_recipe(self) -> None:
        kinds = {"Recipes and exported images": (".json", *READABLE_SUFFIXES)}
        if path := prompts.open_path(
            self._window, "Load a recipe", self._documents.beside_source("").parent, kinds
        ):
            picture = self._picture()
            notes: list[str] = []

            def applied(setup: Setup, recipe: Recipe) -> Setup:
                known = not isinstance(recipe.psf, Unknown)
                return Setup(recipe, setup.simulation if known else None, loaded=recipe.psf)

            self._load(path, lambda: load_recipe(path, picture, notes.append), applied, notes)

    def save_recipe(self) -> None:
        """The recipe that Run would use now."""
        commit_typing()
        if path := self._documents.destination(
            "Save the recipe", self._documents.beside_source(".json"), _RECIPES
        ):
            assert self._state.problem is not None
            recipe = self._state.problem.recipe_for(self._state.setup.recipe)
            self._tasks.write(path, lambda: save_recipe(path, recipe, overwrite=True))

    def _picture(self) -> Picture | None:
        picture = self._state.source.picture if self._state.source else None
        return yet_to_blur(picture) if picture and self._state.setup.simulation else picture

    def _load(
        self,
        path: Path,
        read: Callable[[], Value],
        applied: Callable[[Setup, Value], Setup],
        notes: list[str],
    ) -> None:
        """Change the settings by what is read, unless another picture has been opened meanwhile."""
        state, source = self._state, self._state.source
        assert source is not None

        def adopt(value: Value) -> None:
            state.status.emit("")
            if state.source is None or state.source.picture is not source.picture:
                state.tell(f"{path.name} was not loaded, because {source.name} is no longer open.")
            elif state.change(lambda setup: applied(setup, value)):
                state.status.emit(f"Loaded {path.name}.")
                state.tell(" ".join(notes))

        self._tasks.add(f"Opening {path.name}…", read, adopt, writes=False)
