"""Exporting a z-stack, its PSF, and all the z-stacks of its file."""

from collections.abc import Callable
from pathlib import Path

from deblur_app.engine.runtime.arrays import Array
from deblur_app.gui.file_actions.documents import Documents
from deblur_app.gui.file_actions.exports import STACKS
from deblur_app.workflow.restore.recipes.blurs import save_blur
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.control.tasks import Task
from deblur_app.workflow.session.controller import Controller

_ONE_STACK = STACKS | {"NumPy": (".npy",)}


class VolumeExports:
    """Each method asks where to write, and then writes as a task."""

    def __init__(self, controller: Controller, documents: Documents) -> None:
        self._state, self._tasks, self._documents = controller.state, controller.tasks, documents

    def result(self) -> None:
        """Export the shown iterate of the current run, in floating point."""
        from deblur_app.workflow.session.solving import iterate_result

        run, shown = self._state.runs.on_screen, self._state.shown_iterate
        assert run is not None
        assert run.result is not None
        if shown:
            self._export(
                "-deblurred",
                lambda: iterate_result(run.problem, run.used, shown.n).pixels,
                run.recipe_at(shown.n),
            )
        else:
            recipe = None if run.result.partial else run.recipe_at(run.result.kept)
            self._export("-deblurred", run.result.pixels.view, recipe)

    def input_stack(self) -> None:
        """Export the simulated capture."""
        self._export("-blurred", self._state.problem.picture.pixels.view, None)

    def psf(self) -> None:
        """Save the PSF as a run would use it, on the stack's own voxels."""
        from deblur_app.workflow.session.volumes import fitted_psf

        picture, blur = self._state.problem.picture, self._state.setup.recipe.psf
        if path := self._documents.destination("Save the PSF", "-psf.tif", _ONE_STACK):
            self._tasks.write(
                path, lambda: save_blur(path, fitted_psf(picture, blur), picture, overwrite=True)
            )

    def every_stack(self) -> None:
        """Restore each channel and time point of the open file by the present settings, into a new file."""
        from deblur_app.workflow.restore.volume.stack_file import VolumeFileRestoration

        state, done = self._state, [0.0]
        original, recipe = state.source.path, state.setup.recipe
        if not (original and (path := self._destination("Restore every z-stack", "-deblurred", STACKS))):
            return

        def work() -> tuple[str, ...]:
            volumes = VolumeFileRestoration(original, path, recipe, overwrite=True)
            for index, update in volumes:
                done[0] = (index + (update.progress or 0)) / volumes.count
            return volumes.notes

        def tell(notes: tuple[str, ...]) -> None:
            state.status.emit(f"Exported {path.name}.")
            state.tell(" ".join(notes))

        self._tasks.add(Task(work, tell, doing="Restoring every z-stack…", share=lambda: done[0]))

    def _destination(self, title: str, ending: str, kinds: dict[str, tuple[str, ...]]) -> Path | None:
        suffix = ".fits" if self._state.source.picture.fits_header else ".tif"
        return self._documents.destination(title, ending + suffix, kinds)

    def _export(self, ending: str, pixels: Callable[[], Array], recipe: Recipe | None) -> None:
        from deblur_app.workflow.restore.volume.export import export_volume

        state, picture, crop = self._state, self._state.source.picture, self._state.setup.recipe.crop
        if not (path := self._destination("Export the z-stack", ending, _ONE_STACK)):
            return
        recipe = recipe if recipe and recipe.crop == crop else None
        self._tasks.add(
            Task(
                lambda: export_volume(
                    path, pixels(), picture, recipe, crop=crop, depth="float", overwrite=True
                ),
                lambda losses: state.status.emit(" ".join([f"Exported {path.name}.", *losses])),
                doing=f"Exporting {path.name}…",
            )
        )
