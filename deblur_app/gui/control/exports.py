"""Exporting images, figures, plots and tables."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QWidget

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.atomic import atomic_write
from deblur_app.files.cropping import cropped
from deblur_app.gui.control.documents import Documents
from deblur_app.gui.control.state import SessionState
from deblur_app.gui.control.tasks import TaskQueue
from deblur_app.gui.dialogs.export import ExportDialog
from deblur_app.gui.panels.lab.plots import Plots
from deblur_app.gui.view import figure, rendering
from deblur_app.gui.view.image_area import ImageArea
from deblur_app.gui.widgets.images import png_bytes
from deblur_app.gui.widgets.numbers import commit_typing
from deblur_app.workflow.restore.export import export_image
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.display.layers import Layer
from deblur_app.workflow.session.display.regions import as_box, size_of
from deblur_app.workflow.session.reports import tables

_NO_RECIPE = "No recipe is embedded, because none gives exactly this image."
_OUTDATED = "This is the result on screen. The settings have changed since it was made."


class Exports:
    """Each method asks where to, and then works as a task."""

    def __init__(self, window: QWidget, state: SessionState, tasks: TaskQueue, documents: Documents) -> None:
        self._window, self._state, self._tasks, self._documents = window, state, tasks, documents

    def image(self) -> None:
        """What is on screen: the iterate of the current run, cut to the present crop."""
        state, run = self._state, self._state.runs.on_screen
        assert run is not None
        assert run.result is not None
        title = f"{run.name}, iterate {state.scrubbed.n}" if state.scrubbed else run.name
        title = "the deblurred picture" if state.photo else f"{title}: {run.used.label}"
        self._export(title, "-deblurred", run.result.pixels, *self._current(), used=run.used)

    def every_page(self) -> None:
        """Restore the open file's pages by the present settings, straight into a new stack."""
        from deblur_app.workflow.restore.many.stack import StackRestoration

        commit_typing()
        state, source = self._state, self._state.source
        assert source is not None
        original, recipe, done = source.path, state.setup.recipe, [0]
        assert original is not None
        kinds = {"TIFF": (".tif", ".tiff"), "FITS": (".fits", ".fit", ".fts")}
        ending = "-deblurred.fits" if source.picture.fits_header else "-deblurred.tif"
        if not (
            path := self._documents.destination(
                "Restore every page", self._documents.beside_source(ending), kinds
            )
        ):
            return

        def work() -> tuple[str, ...]:
            stack = StackRestoration(original, path, recipe, overwrite=True)
            for _ in stack:
                done[0] += 1
            return stack.notes

        def tell(notes: tuple[str, ...]) -> None:
            state.status.emit(f"Exported {done[0]} pages as {path.name}.")
            state.tell(" ".join(notes))

        self._tasks.add("Restoring every page…", work, tell, share=lambda: done[0] / source.picture.pages)

    def input_image(self) -> None:
        """The simulated capture."""
        assert self._state.problem is not None
        pixels = self._state.problem.picture.pixels
        self._export("the simulated image", "-blurred", pixels, lambda: pixels, None, [])

    def copy(self) -> None:
        source, (pixels, *_) = self._state.source, self._current()
        assert source is not None

        def put(image: QImage) -> None:
            QGuiApplication.clipboard().setImage(image)
            self._state.status.emit("The restored image is on the clipboard, in 8-bit sRGB.")

        frame, contrast = self._state.setup.frame(source.picture.pixels.shape), self._state.contrast
        self._tasks.add(
            "Copying…", lambda: rendering.draw(Layer(pixels()), source, contrast, frame), put, writes=False
        )

    def comparison(self, area: ImageArea) -> None:
        """What is on show, as a labelled figure."""
        source, panes, region = self._state.source, area.panes(), area.image_view.visible_region()
        assert source is not None
        if path := self._ask("Export the comparison", "-comparison.png", {"PNG": (".png",)}):
            self._write(path, lambda: png_bytes(figure.compose(panes, source, region)))

    def plots(self, plots: Plots) -> None:
        if path := self._ask("Export the plots", "-plots.png", {"PNG": (".png",), "SVG": (".svg",)}):
            content = plots.as_svg() if path.suffix.lower() == ".svg" else plots.as_image()
            self._write(path, lambda: content if isinstance(content, bytes) else png_bytes(content))

    def curves(self) -> None:
        if path := self._ask("Export the curves", "-curves.csv", {"CSV": (".csv",)}):
            runs = self._state.session().runs.runs
            self._tasks.write(path, lambda: tables.write_curves(path, runs, overwrite=True))

    def table(self) -> None:
        if path := self._ask("Export the table of runs", "-runs.csv", {"CSV": (".csv",)}):
            runs = self._state.session().runs.runs
            self._tasks.write(path, lambda: tables.write_runs(path, runs, overwrite=True))

    def _current(self) -> tuple[Callable[[], Array], Recipe | None, list[str]]:
        """How a worker gets the pixels on show at full precision, their recipe, and what to say of them."""
        from deblur_app.workflow.session.solving import iterate_result

        run, scrubbed = self._state.runs.on_screen, self._state.scrubbed
        assert run is not None
        result, problem = run.result, run.problem
        assert result is not None
        pixels: Callable[[], Array] = result.pixels.view
        recipe = None if result.partial else run.recipe_at(result.kept)
        notes = [result.summary()] * result.partial
        if scrubbed:
            pixels = cache(lambda: iterate_result(problem, run.used, scrubbed.n).pixels)
            recipe, notes = run.recipe_at(scrubbed.n), []
        if run.recipe.crop != self._state.setup.recipe.crop:
            recipe = None
        notes += [_OUTDATED] * (self._state.photo and self._state.outdated)
        return pixels, recipe, notes + [_NO_RECIPE] * (recipe is None)

    def _export(
        self,
        title: str,
        ending: str,
        like: Array,
        pixels: Callable[[], Array],
        recipe: Recipe | None,
        notes: list[str],
        used: Recipe | None = None,
    ) -> None:
        state, source = self._state, self._state.source
        assert source is not None
        picture, setup, entry = source.picture, state.setup, state.filmstrip.current
        frame, outdated = setup.frame(like.shape), state.outdated
        suggested = self._documents.beside_source(ending)

        def start(path: Path, depth: str, quality: int) -> None:
            def write() -> list[str]:
                options: dict[str, Any] = {"depth": depth or None, "quality": quality, "crop": as_box(frame)}
                return export_image(path, pixels(), picture, recipe, overwrite=True, **options)

            def done(losses: list[str]) -> None:
                state.status.emit(" ".join([f"Exported {path.name}.", *losses]))
                if entry and used and not outdated:
                    entry.exported = setup
                    state.filmstrip_changed.emit()

            size = path.suffix.lower(), like[frame].size
            self._tasks.add(f"Exporting {path.name}…", write, done, size=size)

        if setup.recipe.crop:
            notes = ["It is cropped to {1} × {0} pixels.".format(*size_of(frame)), *notes]
        written = cropped(replace(picture, pixels=like), setup.recipe.crop)
        dialog = ExportDialog(self._window, title, written, suggested, source.path, notes, used)
        dialog.chosen.connect(start)
        dialog.open()

    def _ask(self, title: str, ending: str, kinds: dict[str, tuple[str]]) -> Path | None:
        return self._documents.destination(title, self._documents.beside_source(ending), kinds)

    def _write(self, path: Path, content: Callable[[], bytes]) -> None:
        def write() -> None:
            with atomic_write(path, overwrite=True) as file:
                file.write(content())

        self._tasks.write(path, write)
