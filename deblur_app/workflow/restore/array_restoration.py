"""Restoring a caller's array, on behalf of `deblur_app.restore`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from deblur_app.engine.photo import metrics
from deblur_app.engine.photo.steps import Step
from deblur_app.engine.psf.models import VolumePsf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.solver.own_penalty import as_image
from deblur_app.errors import DeblurError
from deblur_app.files.cropping import crop_region
from deblur_app.files.picture import Picture
from deblur_app.files.volumes import as_volume
from deblur_app.workflow.restore import arrays
from deblur_app.workflow.restore.axes import Axes
from deblur_app.workflow.restore.result import Result
from deblur_app.workflow.restore.scoring import doubts, peak, scored
from deblur_app.workflow.restore.volume import choices
from deblur_app.workflow.restore.volume.restoration import restoration_of

Watcher = Callable[[Step, Array, Array], object]
"""Receives each step with its x and ξ, and returns True to end the run there."""
_MOST_COLOURS = 4
_NO_AXES = (
    "The array was read as {} rows, {} columns and {} channels. If it is a z-stack or a series, name "
    'its axes, as in axes="ZYX".'
)


class ArrayRestoration:
    """Checks the arguments of `deblur_app.restore`. Call `restored` once; the rest then describes the run."""

    def __init__(
        self, image: Any, psf: Any, settings: dict[str, Any], *, axes: Any, photograph: bool, reference: Any
    ) -> None:
        if not isinstance(photograph, bool | np.bool_):
            raise DeblurError("photograph must be True or False.")
        self._photograph, self._notes = photograph, list[str]()
        self._samples = samples = arrays.samples_of(image, named_axes=axes is not None)
        self._sharp = None
        if reference is not None:
            self._sharp = arrays.samples_of(reference, "reference", named_axes=axes is not None)
        if axes is not None and self._sharp is not None and self._sharp.shape != samples.shape:
            raise DeblurError(
                f"The reference has the shape {self._sharp.shape}, and the image {samples.shape}."
            )
        letters = "YXC"[: samples.ndim] if axes is None else axes
        settings = dict(settings)
        voxel = settings.pop("voxel", None)
        page = arrays.picture_of(
            Axes(letters, samples.shape, in_3d=False).parts(samples)[0], photograph=photograph
        )
        self._recipe, self._penalty = arrays.recipe_of(page, psf, settings, self._notes.append)
        if voxel is not None:
            self._recipe = self._recipe.replace(psf=choices.with_voxel_size(self._recipe.psf, voxel))
        self._in_3d = choices.is_volumetric(self._recipe.psf)
        if self._in_3d and (axes is None or photograph):
            raise DeblurError(
                'A PSF with three axes needs a z-stack of measured data. Say so with axes="ZYX".'
            )
        may_be_a_stack = axes is None and samples.shape[2:] > (_MOST_COLOURS,)
        self._on_axes = [_NO_AXES.format(*samples.shape)] if may_be_a_stack else []
        self._notes += self._on_axes
        self._axes, self._page = Axes(letters, samples.shape, in_3d=self._in_3d), page
        self._references: list[Array] = []
        self.results: list[Result] = []
        """The outcome of each image or z-stack."""

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys([*self._notes, *(note for result in self.results for note in result.notes)])
        )

    def restored(self, watcher: Watcher | None) -> Array:
        """Run to the end, and return the result with the axes of the input."""
        parts, channels = self._axes.parts(self._samples), self._axes.channels
        sharp = [None] * len(parts) if self._sharp is None else self._axes.parts(self._sharp)
        blurs = [self._recipe.psf] * channels
        if self._in_3d:
            blurs = [choices.channel_psf(self._recipe.psf, channel, channels) for channel in range(channels)]
        try:
            outcomes = [
                self._restored(part, reference, blurs[index % channels], watcher)
                for index, (part, reference) in enumerate(zip(parts, sharp, strict=True))
            ]
        except DeblurError as error:
            if not self._on_axes:
                raise
            raise DeblurError(f"{error} {self._on_axes[0]}") from None
        pixels = self._axes.joined(outcomes)
        return pixels.copy() if np.may_share_memory(pixels, self._samples) else pixels  # nothing was restored

    def kernel(self) -> Array:
        """Return the PSF that the first image or z-stack was restored with."""
        blur = self.results[0].recipe.psf
        return (blur.volume() if isinstance(blur, VolumePsf) else blur.kernel()).copy()

    def scores(self) -> tuple[float | None, float | None]:
        """Return the PSNR of all parts together, and the mean of their SSIM."""
        if len(self.results) == 1 or not self._references:
            return self.results[0].psnr, self.results[0].ssim
        region = crop_region(self._page, self._recipe.crop)
        pixels = np.concatenate([result.pixels[region] for result in self.results])
        sharp = np.concatenate([reference[region] for reference in self._references])
        likenesses = [result.ssim for result in self.results if result.ssim is not None]
        return metrics.psnr(pixels, sharp, peak(sharp)), float(np.mean(likenesses)) if likenesses else None

    def _picture(self, part: Array) -> Picture:
        if not self._in_3d:
            return arrays.picture_of(part, photograph=self._photograph)
        planes = np.moveaxis(part, 2, 0)
        rows = arrays.picture_of(planes.reshape(-1, planes.shape[2]), photograph=False)
        return as_volume(rows, rows.pixels.reshape(planes.shape))

    def _restored(self, part: Array, sharp: Array | None, blur: Any, watcher: Watcher | None) -> Array:
        picture, recipe = self._picture(part), self._recipe.replace(psf=blur)
        reference = None if sharp is None else self._picture(sharp).pixels
        region = crop_region(picture, recipe.crop)

        def like_input(pixels: Array) -> Array:
            if picture.alpha is not None:
                pixels = np.dstack([pixels, picture.alpha])
            return pixels[region].reshape(*pixels[region].shape[:2], *part.shape[2:])

        restoration = restoration_of(picture, recipe, reference, penalty=self._penalty)
        self._notes += [] if reference is None else doubts(reference, picture.pixels)
        for update in restoration:
            if watcher and update.step:
                x = self._axes.in_order(like_input(restoration.result().pixels))
                answer = watcher(update.step, x, restoration.xi if self._in_3d else as_image(restoration.xi))
                if isinstance(answer, bool | np.bool_) and answer:
                    restoration.end_at(update.step.n)
        self.results.append(scored(restoration.result(), reference))
        self._references += [] if reference is None else [reference]
        return like_input(self.results[-1].pixels)
