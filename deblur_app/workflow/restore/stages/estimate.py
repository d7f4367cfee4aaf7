"""Finding a picture's blur, as a stream of updates that the caller may abandon."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.photo import constants, tiling
from deblur_app.engine.photo.analysis import defects
from deblur_app.engine.photo.method import Method
from deblur_app.engine.photo.model.coding import srgb_to_linear
from deblur_app.engine.photo.model.preparation import prepare
from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.options import LEAST_SIDE, EstimateOptions
from deblur_app.engine.psf.estimators.uniform import point, search
from deblur_app.engine.psf.estimators.varying import variation
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.estimators.views.regions import Box
from deblur_app.engine.psf.models import DefocusMap, FreeForm, KnownBlur, Stars, Unknown, VaryingPsf
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.stages import choices
from deblur_app.workflow.restore.stages.scene_pixels import ScenePixels
from deblur_app.workflow.restore.stages.stars import blur_of_stars

_GLARE = 12
"""A lamp that is burnt out in any channel, within this many pixels of a click, shows only glare."""
_ERROR_PER_RADIUS = 0.5
"""A map's radii are uncertain by a share of themselves, so the PSF allowance grows with them."""
_UNEVENNESS = (300, 800), (0, 0.1)
"""The allowance to add at these shorter sides: the wider a frame, the less one kernel fits all of it."""
_SUBJECT = "Only a part of the picture moved. That part was restored, and the rest was left as it is."
_VARYING = {
    "camera": "The camera turned as it shook, so the blur varies across the frame.",
    "depth": "The focus varies across the frame, so what is out of focus was sharpened gently. "
    "For more, mask a part that is evenly blurred.",
}
_VERDICTS = {
    "found": ("", 0.2),
    "doubtful": (
        "The evidence for this blur is weak. Check the result. If only a part is blurred, mask that part; "
        "or crop to a part with clear edges.",
        0.3,
    ),
    "forming": ("The estimate was stopped before its end, so the kernel is rough.", 0.4),
    "unfound": (
        "No blur was found, so the picture is left as it is. "
        "If you can see one, mask the blurred part, crop to a part with clear edges, or draw the blur.",
        0.0,
    ),
    "sharp": (
        "No blur was found: the picture looks sharp, so it is left as it is. "
        "If part of it is blurred, mask that part.",
        0.0,
    ),
    "featureless": ("The image has too little detail to show a blur, so the kernel leaves it as it is.", 0.0),
}
"""For each, the note and the PSF allowance."""
_NONE = "unfound", "sharp", "featureless"
_LEAST_STARS = 5
"""Fewer may be knots or craters."""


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
    if isinstance(recipe.psf, Stars):
        yield Estimate(*blur_of_stars(picture, recipe, recipe.psf), 1.0)
        return
    request, frame = recipe.psf, ScenePixels(picture, recipe)
    assert isinstance(request, Unknown)
    most = min(request.size or psf.MAX_SIZE, *frame.picture.pixels.shape[:2])
    for finding in _findings(frame, request, masked=recipe.mask is not None):
        if finding.verdict in _NONE and (seen := _from_stars(picture, recipe, request)):
            yield seen
            return
        (note, allowance), doubt = _VERDICTS[finding.verdict], _VERDICTS["doubtful"][1]
        mask = finding.mask and _placed(finding.mask, frame.region, picture.pixels.shape)
        blurs = []
        for rank, shape in enumerate([finding.shape, *finding.runners_up]):
            blur, error = search.as_blur(shape, most), doubt if rank else allowance
            if isinstance(blur, VaryingPsf):
                blur = blur.moved(frame.region[0].start, frame.region[1].start, picture.pixels.shape)
            if isinstance(blur, DefocusMap):
                error += _ERROR_PER_RADIUS * blur.typical_radius()
            elif not (rank or isinstance(blur, VaryingPsf)) and finding.verdict in ("found", "doubtful"):
                error += _extra_allowance(blur, error, frame.picture, linear=bool(finding.linear))
            found = FoundSettings(psf_error=round(min(error, 10), 3), linearize=finding.linear, mask=mask)
            blurs.append(blur.model_copy(update={"findings": found}))
        notes = _SUBJECT if mask else _VARYING.get(blurs[0].kind, ""), note
        yield Estimate(blurs[0], tuple(one for one in notes if one), finding.progress, tuple(blurs[1:]))


def _from_stars(picture: Picture, recipe: Recipe, request: Unknown) -> Estimate | None:
    """The sky has few edges to show a blur by, but its stars are pictures of the PSF."""
    if picture.fits_header and not picture.gamma_coded and request.model == "auto":
        with suppress(DeblurError):
            stars = Stars(size=request.size, region=request.region)
            return Estimate(*blur_of_stars(picture, recipe, stars, least=_LEAST_STARS), 1.0)
    return None


def _extra_allowance(blur: KnownBlur, usual: float, frame: Picture, *, linear: bool) -> float:
    """For a wide frame and a thick kernel, as far as the spectrum shows the kernel to be inexact."""
    unevenness = float(np.interp(min(frame.pixels.shape[:2]), *_UNEVENNESS))
    extra = (usual + unevenness) * max(shapes.thickness(blur.kernel()) / shapes.THIN, 1) - usual
    method = Method(linearize=linear, repair=True, rescale=True)
    return extra and extra * prepare(frame.pixels, blur, method, lossy=frame.lossy).filled_nulls


def _findings(frame: ScenePixels, request: Unknown, *, masked: bool) -> Iterator[search.Finding]:
    picture, recipe, pixels = frame.picture, frame.recipe, frame.picture.pixels
    coded = bool(recipe.linearize) or choices.with_channels(picture, recipe).takes_as_photograph(picture)
    may_vary = coded and recipe.boundary == "open" and not request.region
    if request.model in ("roll", "depth") and not may_vary:
        raise DeblurError(
            "A blur that varies is found only in the whole of a photograph, with open edges. "
            "Choose another kind of blur."
        )
    pixels = regions.cut(pixels, _inside(request.region, frame.region)) if request.region else pixels
    kind = "uniform" if request.model == "auto" and (masked or not may_vary) else request.model
    options = EstimateOptions(kind, request.size, recipe.linearize if coded else False, picture.lossy, coded)
    return variation.findings(pixels, options)


def _placed(mask: Bitmap, region: Region, shape: tuple[int, ...]) -> Bitmap:
    """The mask of a `region`, for the whole picture."""
    whole = np.zeros(shape[:2], bool)
    whole[region] = mask.array()
    return Bitmap.of(whole)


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
    near = np.s_[
        max(row - top - _GLARE, 0) : row - top + _GLARE + 1,
        max(column - left - _GLARE, 0) : column - left + _GLARE + 1,
    ]
    if defects.solid(np.max(pixels[near] >= level * constants.LOSSY_CLIP, axis=2)).any():
        raise DeblurError("That light is burnt out, so its shape is lost. Click on a fainter one.")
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
