"""Finding a picture's blur, as a stream of updates that the caller may abandon."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.photo import constants, defects, tiling
from deblur_app.engine.photo.coding import srgb_to_linear
from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.psf.blind import point, regions, search, shapes
from deblur_app.engine.psf.blind.regions import Box
from deblur_app.engine.psf.blind.scene import Scene
from deblur_app.engine.psf.models import FreeForm, KnownBlur, Unknown
from deblur_app.engine.psf.models.base import Findings
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore import choices
from deblur_app.workflow.restore.recipe import Recipe
from deblur_app.workflow.restore.scene_pixels import ScenePixels

LEAST_SIDE = 32
"""Of a region that can show its blur, in pixels."""
_REGION_SIDES = (1024, 1400)
_SPANS = 4
"""Unless a size is given, the blur is taken to fit this many times into the region's shorter side."""
_VERDICTS = {
    "found": ("", 0.2),
    "doubtful": (
        "The evidence for this blur is weak. Check the result, or box a part with clear edges.",
        0.3,
    ),
    "forming": ("The estimate was stopped before its end, so the kernel is rough.", 0.4),
    "unfound": (
        "No blur was found, so the picture is left as it is. "
        "If you can see one, box a part with clear edges, or click on a light streak.",
        0.0,
    ),
    "sharp": (
        "No blur was found: the picture looks sharp, so it is left as it is. "
        "If part of it is blurred, box that part or click on a light streak.",
        0.0,
    ),
    "featureless": ("The image has too little detail to show a blur, so the kernel leaves it as it is.", 0.0),
}
"""For each, the note and the PSF allowance."""


@dataclass(frozen=True)
class Estimate:
    """A blur found from a picture, or as much of it as has formed."""

    blur: KnownBlur
    notes: tuple[str, ...]
    """Sentences for the user."""
    progress: float
    """From 0 to 1."""
    runners_up: tuple[KnownBlur, ...] = ()
    """Other blurs that were weighed, the likeliest first."""


def estimates(picture: Picture, recipe: Recipe) -> Iterator[Estimate]:
    """Ever better estimates of the unknown blur of `recipe`, and of its coding if that is open."""
    request, frame = recipe.psf, ScenePixels(picture, recipe)
    assert isinstance(request, Unknown)
    picture, (height, width) = frame.picture, frame.picture.pixels.shape[:2]
    region = _inside(request.region, frame.region) if request.region else (0, 0, height, width)
    pixels = regions.cut(picture.pixels, region)
    side = max(int(np.clip(min(pixels.shape[:2]) // 2, *_REGION_SIDES)), 3 * (request.size or 0))
    box = regions.starting_region(pixels, side)
    findings: Iterable[search.Finding] = [search.Finding(shapes.identity(), "featureless", (0, 0, *box[2:]))]
    if min(pixels.shape[:2]) >= LEAST_SIDE:
        coded = bool(recipe.linearize) or choices.with_channels(picture, recipe).takes_as_photograph(picture)
        scene = Scene(regions.cut(pixels, box), lossy=picture.lossy, coded=coded)
        size = min(request.size or min(scene.shape) // _SPANS, min(scene.shape) // 2)
        kind = {"uniform": "auto", "roll": "shake", "depth": "disk"}.get(request.model, request.model)
        findings = search.findings(scene, kind, size, recipe.linearize if coded else False)
    most = min(request.size or psf.MAX_SIZE, height, width)
    for finding in findings:
        (note, allowance), doubt = _VERDICTS[finding.verdict], _VERDICTS["doubtful"][1]
        blur, *others = (
            search.as_blur(shape, most).model_copy(
                update={
                    "findings": Findings(psf_error=doubt if rank else allowance, linearize=finding.linear)
                }
            )
            for rank, shape in enumerate([finding.shape, *finding.runners_up])
        )
        yield Estimate(blur, (note,) if note else (), finding.progress, tuple(others))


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
    clipped = pixels.min(axis=2) >= level * (constants.LOSSY_CLIP if picture.lossy else 1)
    image = regions.brightness(srgb_to_linear(pixels) if linearize else pixels)
    return FreeForm.of(point.point_spread(image, clipped, row - top, column - left, size))


def _inside(region: Box, frame: Region) -> Box:
    """The part of `region` that lies in `frame`, from the frame's corner."""
    top, left, height, width = region
    rows, columns = tiling.overlap(frame, np.s_[top : top + height, left : left + width])
    if any(
        part.stop - part.start < min(LEAST_SIDE, whole.stop - whole.start)
        for part, whole in zip((rows, columns), frame, strict=True)
    ):
        raise DeblurError(
            f"The region must cover {LEAST_SIDE} × {LEAST_SIDE} pixels of the image. Draw a larger box."
        )
    top, left = rows.start - frame[0].start, columns.start - frame[1].start
    return top, left, rows.stop - rows.start, columns.stop - columns.start
