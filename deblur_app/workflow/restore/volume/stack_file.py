"""Restoring every z-stack of a file in 3-D, one channel, time point and position after another."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from deblur_app.engine.psf.models import Beads, PerChannel, VolumePsf
from deblur_app.engine.runtime import cancellation
from deblur_app.errors import DeblurError
from deblur_app.files.cropping import crop_region
from deblur_app.files.export.stack_writing import check_stack_writable, writing_stack
from deblur_app.files.export.volume_writing import check_volume_writable, with_voxel
from deblur_app.files.failures import shown
from deblur_app.files.picture import Depth, Picture
from deblur_app.files.volumes import VolumeFile, reading_volumes
from deblur_app.workflow.restore.export import as_exported, embedded_text
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Update
from deblur_app.workflow.restore.result import Result
from deblur_app.workflow.restore.scoring import scored
from deblur_app.workflow.restore.stages import memory
from deblur_app.workflow.restore.volume import choices
from deblur_app.workflow.restore.volume.export import export_volume
from deblur_app.workflow.restore.volume.restoration import VolumeRestoration


class VolumeFileRestoration:
    """Restores the z-stacks of the file `source` by `recipe`, and writes them to `target` with the same axes.

    Iterate over it once; it yields the number of each z-stack, from 0, with each of its updates. One z-stack
    is in memory at a time. `target` appears only after the last, so a run that is abandoned or fails leaves
    nothing behind. The file `reference` holds the sharp z-stacks.
    """

    def __init__(
        self,
        source: Path,
        target: Path,
        recipe: Recipe,
        *,
        reference: Path | None = None,
        depth: Depth | None = None,
        overwrite: bool = False,
    ) -> None:
        check_volume_writable(target, overwrite)
        choices.check_suits_volumes(recipe)
        self._source, self._target, self._reference = source, target, reference
        self._depth, self._overwrite, self._notes = depth, overwrite, dict[str, None]()
        self._results: list[Result] = []
        with reading_volumes(source) as file:
            self.count, self.recipe = len(file.places), recipe
            """After a run, the recipe has the PSFs that were used."""
            if self.count > 1:
                check_stack_writable(target, overwrite)
            crop_region(Picture(np.broadcast_to(0.0, file.shape(0)[1:])), recipe.crop)
            memory.require(2 * math.prod(file.shape(0)) * file.first.pixels.itemsize, "split the stack")
            self._psfs = [self._checked_psf(file, channel) for channel in range(file.channels)]

    def __iter__(self) -> Iterator[tuple[int, Update]]:
        with ExitStack() as held:
            file = held.enter_context(reading_volumes(self._source))
            sharp = held.enter_context(reading_volumes(self._reference)) if self._reference else None
            if sharp and len(sharp.places) != self.count:
                raise DeblurError(
                    f"The reference has {len(sharp.places)} z-stacks, and the input {self.count}."
                )
            with self._spooling():
                spool = held.enter_context(tempfile.TemporaryFile(dir=self._target.parent))
            for index in range(self.count):
                yield from self._restore(file, index, sharp.read(index) if sharp else None, spool)
            if self.count > 1:
                self._write_pages(file, spool)

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences for the user, each only once."""
        return tuple(self._notes)

    def summary(self) -> str:
        """One sentence on a finished run."""
        if self.count == 1:
            return self._results[0].summary()
        return f"Restored {self.count} z-stacks in 3-D ({sum(one.seconds for one in self._results):.2f} s)."

    def report(self) -> dict[str, Any]:
        """Return the first z-stack's report, with the whole run's time, notes and PSFs.

        Its entry "volumes" lists the report of every z-stack.
        """
        reports = [result.report() for result in self._results]
        recipe = self._results[0].recipe.replace(psf=self.recipe.psf).as_dict()
        volumes = [{name: value for name, value in one.items() if name != "recipe"} for one in reports]
        whole = {"seconds": sum(one["seconds"] for one in reports), "notes": list(self.notes)}
        return reports[0] | whole | {"recipe": recipe, "volumes": volumes}

    def _checked_psf(self, file: VolumeFile, channel: int) -> VolumePsf:
        """Return a channel's PSF, after making sure that the file gives all that it needs."""
        psf = choices.channel_psf(self.recipe.psf, channel, file.channels)
        index = next(index for index, place in enumerate(file.places) if place.channel == channel)
        if not isinstance(psf, Beads):
            try:
                psf.for_stack(np.broadcast_to(0.0, file.shape(index)), file.acquisition(index))
            except DeblurError as error:
                raise DeblurError(f"Channel {channel + 1}: " * (file.channels > 1) + str(error)) from None
        return psf

    @contextmanager
    def _spooling(self) -> Iterator[None]:
        """Explain a failure of the temporary file in which the restored planes wait."""
        try:
            yield
        except OSError as error:
            raise DeblurError(f"Cannot write beside {shown(self._target)}: {error.strerror}.") from None

    def _restore(
        self, file: VolumeFile, index: int, sharp: Picture | None, spool: IO[bytes]
    ) -> Iterator[tuple[int, Update]]:
        volume, place, reference = file.read(index), file.places[index], sharp.pixels if sharp else None
        restoration = VolumeRestoration(volume, self.recipe.replace(psf=self._psfs[place.channel]), reference)
        try:
            for update in cancellation.checked(restoration):
                yield index, update
        except DeblurError as error:
            raise DeblurError(f"Z-stack {index + 1}: " * (self.count > 1) + str(error)) from None
        result = scored(restoration.result(), reference)
        self._psfs[place.channel] = choices.channel_psf(result.recipe.psf, 0, 1)
        self.recipe = self.recipe.replace(
            psf=self._psfs[0] if len(set(self._psfs)) == 1 else PerChannel.of(self._psfs)
        )
        self._results.append(replace(result, pixels=np.broadcast_to(np.float32(0), result.pixels.shape)))
        self._notes |= dict.fromkeys(result.notes)
        if result.stop_reason == "diverged":
            self._notes[f"Z-stack {index + 1} diverged, so an earlier iterate was kept."] = None
        if self.count == 1:
            lost = export_volume(
                self._target,
                result.pixels,
                volume,
                result.recipe,
                depth=self._depth,
                overwrite=self._overwrite,
            )
            self._notes |= dict.fromkeys(lost)
            return
        with self._spooling():
            for page, plane in zip(place.pages, np.moveaxis(result.pixels, 2, 0), strict=True):
                spool.seek((page * file.samples + place.sample) * plane.nbytes)
                spool.write(plane.tobytes())

    def _write_pages(self, file: VolumeFile, spool: IO[bytes]) -> None:
        voxel = self._psfs[0].voxel
        voxel = None if voxel == file.acquisition(0).voxel else voxel
        with writing_stack(self._target, file.layout, overwrite=self._overwrite) as writer:
            writer.recipe = embedded_text(self.recipe, file.first)
            writer.depth = self._depth or "float"
            spool.seek(0)
            for number in cancellation.checked(range(file.layout.pages)):
                page = file.read_page(number)
                shape, dtype = page.pixels.shape, page.pixels.dtype
                if (shape, dtype) != (file.first.pixels.shape, file.first.pixels.dtype):
                    raise DeblurError(f"Page {number + 1} differs from the first in size or depth.")
                samples = np.frombuffer(spool.read(page.pixels.nbytes), dtype)
                pixels = np.moveaxis(samples.reshape(-1, *shape[:2]), 0, 2).reshape(shape)
                page = as_exported(replace(page, gamma_coded=False), pixels, self.recipe.crop)
                writer.add(with_voxel(page, voxel) if voxel else page)
        self._notes |= dict.fromkeys(writer.notes)
