"""Settling the settings that a recipe leaves to the picture itself."""

from deblur_app.engine.photo.analysis import channels
from deblur_app.engine.photo.method import BASELINES
from deblur_app.engine.photo.working_scale import recoverable_scale
from deblur_app.engine.psf.estimators.uniform.linearity import blurred_in_light
from deblur_app.engine.psf.models import Blur, DefocusMap, PerChannel
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.stages.measurement import with_measurement


def with_channels(picture: Picture, recipe: Recipe) -> Recipe:
    """Return `recipe` with `channels` decided for `picture`: "together" or "separate"."""
    if isinstance(recipe.psf, PerChannel):
        return recipe.replace(channels="separate")
    if recipe.channels != "auto":
        return recipe
    if picture.pixels.ndim == 2:
        apart = picture.mosaic or channels.is_mosaic(picture.pixels)
    else:
        from_camera = picture.lossy or picture.exif is not None or picture.depth == "8"
        apart = picture.composite or not channels.are_colours(picture.pixels, from_camera=from_camera)
    return recipe.replace(channels="separate" if apart else "together")


def working_scale(photograph: Picture, blur: Blur, finest: float = 1.0) -> float:
    """Return the scale at which to restore `photograph`, whose `blur` was found at the scale `finest`."""
    if isinstance(blur, DefocusMap):  # the parts in focus have detail to keep
        return 1.0
    return recoverable_scale(photograph.pixels, blur.kernel(), finest, lossy=photograph.lossy)


def settled(picture: Picture, recipe: Recipe) -> Recipe:
    """Return `recipe`, whose blur is known, with its automatic and unset choices decided for `picture`."""
    recipe = with_measurement(picture, with_channels(picture, recipe))
    if not (recipe.working_scale or recipe.found_scale):
        scale = working_scale(picture, recipe.psf) if recipe.takes_as_photograph(picture) else 1.0
        recipe = recipe.replace(working_scale=scale)
    recipe = recipe.for_shape(picture.pixels.shape)
    if recipe.algorithm in BASELINES:  # the baselines run as published, without our additions
        constraint = "none" if recipe.constraint in ("auto", "sky") else recipe.constraint
        recipe = recipe.replace(clean=False, guard=False, whiten=False, constraint=constraint)
    if recipe.clean is None:
        recipe = recipe.replace(clean=recipe.suits_cleaning(picture))
    if recipe.linearize is None:
        linear = recipe.takes_as_photograph(picture) and blurred_in_light(
            picture.pixels, recipe.psf.kernel(), lossy=picture.lossy
        )
        recipe = recipe.replace(linearize=linear)
    return recipe
