"""Exporting images, figures, plots and tables."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QGuiApplication, QImage

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.atomic import atomic_write
from deblur_app.files.cropping import cropped
from deblur_app.gui.dialogs.export import ExportDialog
from deblur_app.gui.file_actions.documents import Documents
from deblur_app.gui.view import figure
from deblur_app.gui.view.image_area import ImageArea
from deblur_app.gui.widgets.images import png_bytes, to_image
from deblur_app.workflow.restore.blending import Blend
from deblur_app.workflow.restore.export import export_image
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.control.tasks import Task
from deblur_app.workflow.session.controller import Controller
from deblur_app.workflow.session.display.layers import Layer
from deblur_app.workflow.session.display.regions import as_box, size_of
from deblur_app.workflow.session.display.screen import screen_samples
from deblur_app.workflow.session.reports import tables

STACKS = {"TIFF": (".tif", ".tiff"), "FITS": (".fits", ".fit", ".fts")}
"""The kinds of file that hold several pages."""
_NO_RECIPE = "No recipe is embedded, because none gives exactly this image."
_OUTDATED = "This is the result on screen. The settings have changed since it was made."


@dataclass(frozen=True)
class _Image:
    """An image that can be exported."""

    title: str
    like: Array
    """Pixels of the same shape and range, by which the dialog judges what a format would lose."""
    pixels: Callable[[], Array]
    """Called on a worker, as it may have to compute an iterate again."""
    recipe: Recipe | None = None
    """One that gives exactly these pixels, to be embedded in the file."""
    used: Recipe | None = None
    notes: tuple[str, ...] = ()


class Exports:
    """Each method asks where to write, and then writes as a task."""

    def __init__(self, controller: Controller, documents: Documents) -> None:
        self._state, self._tasks, self._documents = controller.state, controller.tasks, documents

    def image(self) -> None:
        """Export what is on screen: the shown iterate of the current run, cut to the present crop."""
        self._export(self._on_screen(), "-deblurred")

    def input_image(self) -> None:
        """Export the simulated capture."""
        pixels = self._state.problem.picture.pixels
        self._export(_Image("the simulated image", pixels, lambda: pixels), "-blurred")

    def every_page(self) -> None:
        """Restore the open file's pages by the present settings, straight into a new stack."""
        from deblur_app.workflow.restore.many.stack import StackRestoration

        state, picture = self._state, self._state.source.picture
        original, recipe, done = state.source.path, state.setup.recipe, [0]
        ending = "-deblurred.fits" if picture.fits_header else "-deblurred.tif"
        if not (original and (path := self._documents.destination("Restore every page", ending, STACKS))):
            return

        def work() -> tuple[str, ...]:
            stack = StackRestoration(original, path, recipe, overwrite=True)
            for _ in stack:
                done[0] += 1
            return stack.notes

        def tell(notes: tuple[str, ...]) -> None:
            state.status.emit(f"Exported {done[0]} pages as {path.name}.")
            state.tell(" ".join(notes))

        self._tasks.add(
            Task(work, tell, doing="Restoring every page…", share=lambda: done[0] / picture.pages)
        )

    def copy(self) -> None:
        """Put what is on screen on the clipboard."""
        state, pixels = self._state, self._on_screen().pixels
        how = state.source.picture, state.contrast, state.region

        def draw() -> QImage:
            return to_image(screen_samples(Layer(pixels()), *how))

        def put(image: QImage) -> None:
            QGuiApplication.clipboard().setImage(image)
            state.status.emit("The restored image is on the clipboard, in 8-bit sRGB.")

        self._tasks.add(Task(draw, put, doing="Copying…", writes=False))

    def comparison(self, area: ImageArea) -> None:
        """Export the panes of `area` as a labelled figure."""
        source, panes, region = self._state.source, area.panes(), area.image_view.visible_region()
        self._write_comparison(lambda: figure.compose(panes, source, region))

    def screenshot(self, image: QImage) -> None:
        """Export an `image` of the views as they are on screen."""
        self._write_comparison(lambda: image)

    def plots(self, as_image: Callable[[], QImage], as_svg: Callable[[], bytes]) -> None:
        """Export the plots, as drawn by the one of the two functions that suits the chosen file."""
        kinds = {"PNG": (".png",), "SVG": (".svg",)}
        if path := self._documents.destination("Export the plots", "-plots.png", kinds):
            content = as_svg() if path.suffix.lower() == ".svg" else as_image()
            self._write(path, lambda: content if isinstance(content, bytes) else png_bytes(content))

    def curves(self) -> None:
        self._write_csv("Export the curves", "-curves.csv", tables.write_curves)

    def table(self) -> None:
        self._write_csv("Export the table of runs", "-runs.csv", tables.write_runs)

    def _on_screen(self) -> _Image:
        from deblur_app.workflow.session.solving import iterate_result

        state, run, shown = self._state, self._state.runs.on_screen, self._state.shown_iterate
        assert run is not None
        result, problem, name = run.result, run.problem, run.name
        assert result is not None
        pixels: Callable[[], Array] = result.pixels.view
        recipe = None if result.partial else run.recipe_at(result.kept)
        notes = [result.summary()] * result.partial
        if shown:
            pixels = cache(lambda: iterate_result(problem, run.used, shown.n).pixels)
            recipe, notes, name = run.recipe_at(shown.n), [], f"{name}, iterate {shown.n}"
        if (blend := state.blend) != Blend():
            pixels = partial(blend.whole, problem.picture.pixels, result.pixels)
            complete = recipe and all(one.pixels.size for _, one in blend.regions)
            recipe = recipe.replace(**state.setup.recipe.blending) if recipe and complete else None
        if run.recipe.crop != state.setup.recipe.crop:
            recipe = None
        notes += [_OUTDATED] * (state.layout.automatic and state.outdated) + [_NO_RECIPE] * (recipe is None)
        title = state.layout.export_title.format(run=name, method=run.used.label)
        return _Image(title, result.pixels, pixels, recipe, run.used, tuple(notes))

    def _export(self, image: _Image, ending: str) -> None:
        state, notes, used = self._state, list(image.notes), image.used
        picture, setup, entry = state.source.picture, state.setup, state.filmstrip.current
        region, contrast, edits = state.region, state.contrast, state.layout.edits
        complete = not state.outdated and (edits or setup.recipe.unblended() is setup.recipe)

        def start(path: Path, depth: str, quality: int) -> None:
            with_contrast = dialog.contrast.isChecked()

            def write() -> list[str]:
                options: dict[str, Any] = {"depth": depth or None, "quality": quality, "crop": as_box(region)}
                pixels, recipe = image.pixels(), image.recipe
                if with_contrast:
                    pixels, recipe = contrast.applied(pixels), None
                return export_image(path, pixels, picture, recipe, overwrite=True, **options)

            def done(losses: list[str]) -> None:
                state.status.emit(" ".join([f"Exported {path.name}.", *losses]))
                if used and complete and state.source.picture is picture:
                    state.exported = setup
                    state.unsaved_changed.emit()
                if entry and used and complete:
                    entry.exported = setup
                    state.filmstrip_changed.emit()

            suffix, values = path.suffix.lower(), image.like[region].size
            self._tasks.add(Task(write, done, doing=f"Exporting {path.name}…", suffix=suffix, values=values))

        if setup.recipe.crop:
            notes.insert(0, "It is cropped to {1} × {0} pixels.".format(*size_of(region)))
        written = cropped(replace(picture, pixels=image.like), setup.recipe.crop)
        window, stem = self._documents.window, self._documents.beside_source(ending)
        changed = contrast != state.source.contrast
        contrasted = (
            (lambda: replace(written, pixels=contrast.applied(written.pixels)))
            if changed or contrast.curve != "linear"
            else None
        )
        preferences = self._documents.preferences if edits else None
        dialog = ExportDialog(
            window,
            state.jobs,
            image.title,
            written,
            stem,
            state.source.path,
            notes,
            used,
            preferences,
            contrasted,
        )
        dialog.contrast.setChecked(changed and edits)
        dialog.chosen.connect(start)
        dialog.open()

    def _write_comparison(self, draw: Callable[[], QImage]) -> None:
        kinds = {"PNG": (".png",)}
        if path := self._documents.destination("Export the comparison", "-comparison.png", kinds):
            self._write(path, lambda: png_bytes(draw()))

    def _write_csv(self, title: str, ending: str, write: Callable[..., None]) -> None:
        if path := self._documents.destination(title, ending, {"CSV": (".csv",)}):
            runs = self._state.session().runs.runs
            self._tasks.write(path, lambda: write(path, runs, overwrite=True))

    def _write(self, path: Path, content: Callable[[], bytes]) -> None:
        def write() -> None:
            with atomic_write(path, overwrite=True) as file:
                file.write(content())

        self._tasks.write(path, write)
