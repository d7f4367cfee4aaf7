"""Finding a picture's blur, as a stream of updates that the caller may abandon."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from deblur_app.engine import defects, psf
from deblur_app.engine.arrays import Array
from deblur_app.engine.blind import point, regions, search, shapes
from deblur_app.engine.blind.models import Model
from deblur_app.engine.blind.regions import Box
from deblur_app.engine.blind.scene import Scene
from deblur_app.engine.coding import srgb_to_linear
from deblur_app.engine.method import USUAL_PSF_ERROR
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow.blurs import Disk, FreeForm, Gaussian, KnownBlur, Motion, Unknown

LEAST_SIDE = 32
"""Of a region that can show its blur, in pixels."""
_REGION_SIDES = (1024, 1400)
_SPANS = 4
"""Unless a size is given, the blur is taken to fit this many times into the region's shorter side."""
_NOTES = {
    "forming": "The estimate was stopped before its end, so the kernel is rough.",
    "doubtful": "The evidence for this blur is weak. Check the result, or box a part with clear edges.",
    "streak": "The blur was read from streaks of light, so it is approximate.",
    "sharp": "No blur was found: the image looks sharp, so the kernel leaves it as it is. "
    "If part of it is blurred, box that part or click on a light streak.",
    "featureless": "The image has too little detail to show a blur, so the kernel leaves it as it is.",
}
_PSF_ERRORS = {
    "found": USUAL_PSF_ERROR,
    "doubtful": 0.3,
    "forming": 0.4,
    "streak": 0.6,
    "sharp": 0.0,
    "featureless": 0.0,
}


@dataclass(frozen=True, eq=False)
class EstimateUpdate:
    """The kernel so far, at the picture's scale."""

    kernel: Array
    progress: float
    """From 0 to 1."""


@dataclass(frozen=True)
class Estimate:
    """A blur found from a picture."""

    blur: KnownBlur
    notes: tuple[str, ...]
    """Sentences for the user."""
    region: Box
    """Top, left, height and width of the part that was used."""
    psf_error: float
    """The PSF allowance for a restoration with this blur."""


class Estimation:
    """Iterate once to run; `result()` gives the best estimate so far at any time.

    With `linearize`, the blur is sought in linear light, for a restoration that works there too.
    """

    def __init__(self, picture: Picture, request: Unknown, *, linearize: bool = False) -> None:
        self._picture, self._request, self._linearize = picture, request, linearize
        height, width = picture.pixels.shape[:2]
        self._region = _inside(request.region, height, width) if request.region else (0, 0, height, width)
        self._most = min(request.size or psf.MAX_SIZE, height, width)
        self._finding = search.Finding(
            shapes.identity(), "forming", (0, 0, self._region[2], self._region[3]), 0.0
        )

    def __iter__(self) -> Generator[EstimateUpdate, None, None]:
        for finding in self._findings():
            self._finding = finding
            yield EstimateUpdate(finding.kernel(self._most), finding.progress)

    def run(self) -> Estimate:
        """Run to the end."""
        for finding in self._findings():
            self._finding = finding
        return self.result()

    def result(self) -> Estimate:
        """The outcome so far."""
        finding = self._finding
        blur = (
            _named(finding.shape)
            if isinstance(finding.shape, Model)
            else FreeForm.of(finding.kernel(self._most))
        )
        notes = (_NOTES[finding.verdict],) if finding.verdict in _NOTES else ()
        return Estimate(blur, notes, _moved(finding.box, self._region), _PSF_ERRORS[finding.verdict])

    def _findings(self) -> Generator[search.Finding, None, None]:
        request, pixels = self._request, regions.cut(self._picture.pixels, self._region)
        if min(pixels.shape[:2]) < LEAST_SIDE:
            yield search.Finding(shapes.identity(), "featureless", self._finding.box)
            return
        side = max(int(np.clip(min(pixels.shape[:2]) // 2, *_REGION_SIDES)), 3 * (request.size or 0))
        box = regions.starting_region(pixels, side)
        scene = Scene(regions.cut(pixels, box), lossy=self._picture.lossy, linearize=self._linearize)
        size = min(request.size or min(scene.shape) // _SPANS, min(scene.shape) // 2)
        for finding in search.findings(scene, request.model, size):
            yield replace(finding, box=_moved(finding.box, box))


def psf_from_point(
    picture: Picture, row: int, column: int, size: int | None = None, *, linearize: bool = False
) -> FreeForm:
    """The star, bead or light streak at or near (`row`, `column`) as a PSF of up to `size` a side."""
    height, width = picture.pixels.shape[:2]
    if not (0 <= row < height and 0 <= column < width):
        raise DeblurError(f"The point ({column}, {row}) lies outside the image. Click on a light inside it.")
    if size is not None and not 3 <= size <= psf.MAX_SIZE:
        raise DeblurError(f"The PSF's size must be from 3 to {psf.MAX_SIZE} pixels, not {size}.")
    reach = max(point.REACH, size or 0)
    top, left = max(row - reach, 0), max(column - reach, 0)
    pixels = np.atleast_3d(picture.pixels[top : row + reach + 1, left : column + reach + 1])
    # Without a known white, a pile of equal maxima is clipping.
    level = picture.white if picture.white is not None else defects.clip_level(pixels)
    clipped = pixels.min(axis=2) >= level * (0.98 if picture.lossy else 1)
    image = regions.brightness(srgb_to_linear(pixels) if linearize else pixels)
    return FreeForm.of(point.point_spread(image, clipped, row - top, column - left, size))


def _inside(region: Box, height: int, width: int) -> Box:
    """The part of `region` that lies in an image of `height` × `width`."""
    top, left = region[:2]
    rows, columns = min(region[2], height - top), min(region[3], width - left)
    if rows < min(LEAST_SIDE, height) or columns < min(LEAST_SIDE, width):
        raise DeblurError(
            f"The region must cover {LEAST_SIDE} × {LEAST_SIDE} pixels of the image. Draw a larger box."
        )
    return top, left, rows, columns


def _moved(box: Box, outer: Box) -> Box:
    return box[0] + outer[0], box[1] + outer[1], box[2], box[3]


def _named(model: Model) -> KnownBlur:
    if model.name == "motion":
        return Motion(length=round(model.extent, 1), angle=round(model.angle, 1) % 180)
    extent = round(model.extent, 2)
    return Disk(radius=extent) if model.name == "disk" else Gaussian(sigma=extent)
