"""Loading and saving recipes, PSFs and masks, and loading the sharp reference."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from deblur_app.engine.psf.models import Blur
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.cropping import crop_region
from deblur_app.files.picture import Picture
from deblur_app.files.psf.psf_files import PSF_READABLE_SUFFIXES, PSF_WRITABLE_SUFFIXES
from deblur_app.files.psf.rows import yet_to_blur
from deblur_app.files.reading import READABLE_SUFFIXES, read_picture
from deblur_app.files.volumes import read_volume
from deblur_app.gui.dialogs import prompts
from deblur_app.gui.file_actions.documents import Documents
from deblur_app.workflow.restore.recipes.blurs import blur_from, save_blur
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import framing_notes, load_recipe, save_recipe
from deblur_app.workflow.restore.volume.choices import is_volumetric
from deblur_app.workflow.session.controller import Controller
from deblur_app.workflow.session.model.problem import Setup

Value = TypeVar("Value")

_RECIPES = {"Recipes and exported images": (".json", *READABLE_SUFFIXES)}
_IMAGES = {"Images": READABLE_SUFFIXES}


class SettingsFiles:
    """Each method asks for a path, and then reads or writes it as a task."""

    def __init__(self, controller: Controller, documents: Documents) -> None:
        self._state, self._tasks, self._documents = controller.state, controller.tasks, documents
        self._opener = controller.opener

    def load_psf(self, *, remove_background: bool = False) -> None:
        picture = self._picture()

        def read(path: Path, note: Callable[[str], None]) -> Blur:
            return blur_from(path, picture, note, remove_background=remove_background)

        self._load(
            "Load a PSF", {"PSFs": PSF_READABLE_SUFFIXES}, read, lambda setup, blur: setup.edited(psf=blur)
        )

    def save_psf(self) -> None:
        blur, kinds = self._state.setup.recipe.psf, {s[1:].upper(): (s,) for s in PSF_WRITABLE_SUFFIXES}
        if path := self._documents.destination("Save the PSF", "-psf.npy", kinds):
            picture = self._picture()
            self._tasks.write(path, lambda: save_blur(path, blur, picture, overwrite=True))

    def load_mask(self) -> None:
        from deblur_app.workflow.restore.recipes.masks import mask_from

        picture = self._state.source.picture
        self._load("Load a mask", _IMAGES, lambda path, _: mask_from(path, picture), Setup.with_mask)

    def load_recipe(self) -> None:
        picture = self._picture()

        def read(path: Path, note: Callable[[str], None]) -> Recipe:
            recipe = load_recipe(path, picture, note)
            try:
                crop_region(picture, recipe.crop)
            except DeblurError:
                recipe = recipe.replace(crop=None)
                note("The recipe's crop does not fit this picture, so it was left out.")
            for sentence in framing_notes(dict(recipe)):
                note(sentence)
            return recipe

        self._load("Load a recipe", _RECIPES, read, Setup.with_recipe)

    def save_recipe(self) -> None:
        """Save the recipe that Run would use now."""
        if path := self._documents.destination("Save the recipe", ".json", {"Recipes": (".json",)}):
            given = self._state.setup.recipe
            recipe = self._state.problem.recipe_for(given).replace(**given.blending)
            self._tasks.write(path, lambda: save_recipe(path, recipe, overwrite=True))

    def load_reference(self) -> None:
        from deblur_app.workflow.restore.scoring import check_reference

        state, source, documents = self._state, self._state.source, self._documents
        path = documents.file_to_load("Load the sharp original", _IMAGES, documents.preferences.folder)
        if path is None:
            return

        def read() -> Array:
            reference = (
                read_volume(path, source.picture.page) if source.picture.acquisition else read_picture(path)
            ).pixels
            check_reference(reference, source.picture.pixels)
            return reference

        def adopt(reference: Array) -> None:
            if state.source is source:
                state.set_reference(reference)
                state.status.emit(f"{path.name} is the reference.")

        self._tasks.read(path, read, adopt)

    def _picture(self) -> Picture:
        picture = self._state.source.picture
        return yet_to_blur(picture) if self._state.setup.simulation else picture

    def _needs_3d(self, value: object) -> bool:
        """Whether `value` is, or has, a PSF with three axes, and a stack is open as single pages."""
        blur, source = value.psf if isinstance(value, Recipe) else value, self._state.source
        has_pages = source.path is not None and source.picture.pages > 1 and not self._state.has_volume
        return has_pages and isinstance(blur, Blur) and is_volumetric(blur)

    def _load(
        self,
        title: str,
        kinds: prompts.Kinds,
        read: Callable[[Path, Callable[[str], None]], Value],
        applied: Callable[[Setup, Value], Setup],
    ) -> None:
        """Ask for a file and change the settings by it, unless another picture has been opened meanwhile.

        `read` runs on a worker. It takes the path, and a function that collects notes for the user.
        """
        state, source, notes = self._state, self._state.source, list[str]()
        if not (path := self._documents.file_to_load(title, kinds)):
            return

        def adopt(value: Value) -> None:
            state.status.emit("")
            if state.source.picture is not source.picture:
                state.tell(f"{path.name} was not loaded, because {source.name} is no longer open.")
            elif self._needs_3d(value):
                self._opener.open_in_3d(True, applied(Setup.blank(), value), " ".join(notes))
            elif state.change(lambda setup: applied(setup, value)):
                state.status.emit(f"Loaded {path.name}.")
                crops = isinstance(value, Recipe) and value.crop is not None
                state.tell(" ".join(notes), *["uncrop"] * crops, lasting=state.layout.automatic)

        self._tasks.read(path, lambda: read(path, notes.append), adopt)
