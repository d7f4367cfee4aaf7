"""Finding a picture's blur, as a stream of updates that the caller may abandon."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.arrays import Array
from deblur_app.engine.blind import point, shake, shapes
from deblur_app.engine.method import USUAL_PSF_ERROR
from deblur_app.files.picture import Picture
from deblur_app.workflow.blurs import FreeForm, KnownBlur, Unknown


@dataclass(frozen=True, eq=False)
class EstimateUpdate:
    """The kernel so far."""

    kernel: Array
    progress: float
    """From 0 to 1."""


@dataclass(frozen=True)
class Estimate:
    """A blur found from a picture."""

    blur: KnownBlur
    notes: tuple[str, ...]
    """Sentences for the user."""
    region: tuple[int, int, int, int]
    """Top, left, height and width of the part that was used."""
    psf_error: float
    """The PSF allowance for a restoration with this blur."""


class Estimation:
    """Iterate once to run; `result()` gives the best estimate so far at any time."""

    def __init__(self, picture: Picture, request: Unknown, *, linearize: bool = False) -> None:
        self._picture, self._request, self._linearize = picture, request, linearize
        height, width = picture.pixels.shape[:2]
        middle = max(0, height // 2 - 256), max(0, width // 2 - 256), min(height, 512), min(width, 512)
        self._region, self._kernel = request.region or middle, shapes.identity()

    def __iter__(self) -> Generator[EstimateUpdate, None, None]:
        top, left, height, width = self._region
        grey = np.atleast_3d(self._picture.pixels[top : top + height, left : left + width]).mean(axis=2)
        valid = np.isfinite(grey)
        grey = np.where(valid, grey, 0)
        if min(grey.shape) < 24 or not np.ptp(grey):
            return
        size = self._request.size or min(grey.shape) // 5
        for kernel, progress in shake.kernels(grey / np.ptp(grey), valid, size):
            self._kernel = kernel
            yield EstimateUpdate(self._kernel, progress)

    def run(self) -> Estimate:
        """Run to the end."""
        for _ in self:
            pass
        return self.result()

    def result(self) -> Estimate:
        """The outcome so far."""
        return Estimate(FreeForm.of(shapes.centred(self._kernel)), (), self._region, USUAL_PSF_ERROR)


def psf_from_point(
    picture: Picture, row: int, column: int, size: int | None = None, *, linearize: bool = False
) -> FreeForm:
    """The star, bead or light streak at (`row`, `column`) as a PSF."""
    return FreeForm.of(point.point_spread(picture.pixels, row, column, size))
