"""Turning the arguments of `deblur_app.restore` and `deblur_app.blur_operator` into what the package uses."""

from dataclasses import replace
from typing import Any

import numpy as np

from deblur_app.engine.operators import foreign
from deblur_app.engine.operators.image_blur import ImageBlur
from deblur_app.engine.psf.models import (
    Blur,
    KnownBlur,
    MeasuredVolume,
    PerChannel,
    Unknown,
    VaryingPsf,
    VolumePsf,
)
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.solver import own_penalty
from deblur_app.errors import DeblurError
from deblur_app.files.formats.decoded import Decoded, split_alpha, to_picture
from deblur_app.files.picture import Picture
from deblur_app.files.typed import Note, unheard
from deblur_app.workflow.restore.recipes.blurs import blur_from
from deblur_app.workflow.restore.recipes.masks import mask_from
from deblur_app.workflow.restore.recipes.recipe import Recipe, layered
from deblur_app.workflow.restore.recipes.spelling import respelt

_BRIGHTEST = 2.0
"""A photograph with values above this is not on the scale of 0 to 1."""
_OWN_PENALTY_NEEDS = {
    "algorithm": "jin-lu",
    "constraint": "none",
    "finish": False,
    "tiles": False,
}
"""The settings without which a caller's penalty would be ignored, or would miss a part of the work."""
_OWN_PENALTY_DEFAULTS = {"rescale": False, "noise_model": "gaussian", "stop": "paper", "resolvent_steps": 50}
"""These give a caller's penalty the picture's own values, and turn off what is tuned to the built-in ones."""


def samples_of(image: Any, name: str = "image", *, named_axes: bool = False) -> Array:
    """Return `image` as H × W or H × W × C real numbers, or any with `named_axes`. Errors call it `name`."""
    samples = foreign.array_of(image, f"The {name}")
    if (samples.ndim not in (2, 3) and not named_axes) or not samples.size:
        raise DeblurError(
            f"The {name} has the shape {samples.shape}; give rows × columns, or rows × columns × channels, "
            "or name its axes with axes."
        )
    return samples


def picture_of(samples: Array, *, photograph: bool) -> Picture:
    """Make the picture that a .npy file of `samples` would give or, for a `photograph`, a PNG file."""
    if not photograph:
        return to_picture(Decoded(samples, measured=True), 0)
    if samples.shape[2:] > (4,):
        raise DeblurError(f"A photograph has 1 to 4 channels on its last axis, not {samples.shape[2]}.")
    picture = to_picture(Decoded(*split_alpha(samples)), 0)
    if picture.gamma_coded:
        return picture
    if (highest := picture.pixels.max(initial=0, where=np.isfinite(picture.pixels))) > _BRIGHTEST:
        raise DeblurError(
            f"A photograph in {samples.dtype.name} must have white at 1, but this one reaches {highest:g}. "
            "Divide it by its white, or give it as uint8 or uint16."
        )
    return replace(picture, depth="8", white=1.0, gamma_coded=True)


def recipe_of(picture: Picture, psf: Any, settings: dict[str, Any], note: Note) -> tuple[Recipe, Any]:
    """Return the recipe for `picture`, and the caller's own penalty on C × H × W arrays or else None.

    In a recipe, total variation stands in for such a penalty, and supplies any automatic units and weights.
    """
    if "alphas" in settings:
        raise DeblurError("Only solve takes alphas. Give it blur_operator(psf, shape) as its operator.")
    if not (isinstance(given := settings.get("penalty"), str | None) or own_penalty.is_own(given)):
        raise DeblurError(f"penalty must be a name such as 'tv', {own_penalty.KINDS}.")
    own = given if own_penalty.is_own(given) else None
    settings = respelt(settings, Recipe.model_fields) | {"psf": _blur(psf, picture, note)}
    blur, is_coded = settings["psf"], picture.gamma_coded or settings.get("linearize")
    if isinstance(blur, Unknown) and blur.model in ("roll", "depth") and not is_coded:
        raise DeblurError(f"auto:{blur.model} is found only in photographs. Give photograph=True.")
    if settings.get("mask") is not None:
        settings["mask"] = mask_from(settings["mask"], picture)
    if own is None:
        return layered({}, settings), None
    if settings.keys() & {"lower", "upper"}:
        raise DeblurError(own_penalty.NO_BOUNDS)
    recipe = layered({}, _OWN_PENALTY_NEEDS | _OWN_PENALTY_DEFAULTS | settings | {"penalty": "tv"})
    for name, needed in _OWN_PENALTY_NEEDS.items():
        if getattr(recipe, name) != needed:
            raise DeblurError(f"With your own penalty, {name} must be {needed!r}. Leave that setting out.")
    checked = own_penalty.OwnPenalty(own, recipe.beta)
    return recipe, own_penalty.OnImages(checked, guesses_margins=recipe.preset != "paper")


def operator_of(psf: Any, shape: Any, boundary: Any) -> ImageBlur:
    """Check the arguments of `deblur_app.blur_operator`, and make the operator."""
    if not isinstance(boundary, str) or boundary not in ("open", "periodic"):
        raise DeblurError(f"boundary must be 'open' or 'periodic', not {boundary!r:.40}.")
    sides, blur = foreign.sides(shape), _blur(psf, None, unheard)
    if not isinstance(blur, KnownBlur) or isinstance(blur, VaryingPsf | PerChannel):
        raise DeblurError("The operator needs one known PSF, the same for every pixel and channel.")
    kernel = blur.kernel()
    if isinstance(blur, VolumePsf):
        if not isinstance(blur, MeasuredVolume):
            raise DeblurError("The operator needs a 3-D PSF as an array or a file.")
        kernel = blur.volume()
    if len(sides) - kernel.ndim not in (0, 1):
        raise DeblurError(f"shape is {sides}; give the PSF's {kernel.ndim} axes, and then any channels.")
    blur.check_fits(sides)
    return ImageBlur(kernel, sides, periodic=boundary == "periodic")


def _blur(psf: Any, picture: Picture | None, note: Note) -> Blur:
    if np.isscalar(psf) and not isinstance(psf, str):
        raise DeblurError('A single value is no PSF. Give a kernel, or a model such as "gaussian:2".')
    if isinstance(psf, np.ndarray) and psf.ndim > 3:
        raise DeblurError(
            f"The PSF has {psf.ndim} dimensions; give two or three, or a list with a PSF for each channel."
        )
    return blur_from(psf, picture, note)
