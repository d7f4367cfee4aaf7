"""The Photo layout's sliders, and how each one's position maps to a setting of the recipe."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from deblur_app.engine.photo.constants import USUAL_PSF_ERROR
from deblur_app.engine.psf.models import Blur, KnownBlur, Unknown
from deblur_app.workflow.restore.recipes.recipe import Recipe

_AMPLE_PSF_ERROR, _LARGEST_PSF_ERROR = 0.8, 10.0
_SMALL_AREA = 64
"""A PSF that covers more pixels needs more allowance to calm its ripples, which are wider."""
_LEAST_NOISE, _NOISE_RANGE = 1.4, 5.0
"""As multiples of the measured noise. A given level counts as white, which undoes any smaller rise."""


@dataclass(frozen=True)
class PhotoSlider:
    """One slider. Its position is an amount from 0 to 1, or from −1 to 1 if it is `centred`."""

    title: str
    purpose: str
    setting: str
    """The name of the recipe's setting that it changes."""
    value: Callable[[Recipe, float, float], float | None]
    """Takes the recipe, the measured noise level and an amount, and returns the setting's value."""
    amount: Callable[[Recipe, float], float]
    """Takes the recipe and the measured noise level, and returns the amount to show."""
    centred: bool = False
    usual: float = 0.0
    """The amount to which a double click resets it."""
    needs_noise: bool = False
    """Whether it is disabled until the noise has been measured. Until then, the level passed is 0."""


def ripple_allowance(recipe: Recipe, amount: float) -> float | None:
    """Return the `psf_error` for an `amount` of Less ripple, which trusts the PSF less. At 0 it is None."""
    least, most = _allowances(recipe)
    return round(least + amount * (most - least), 4) if amount else None


def ripple_amount(recipe: Recipe) -> float:
    """Return the amount of Less ripple that `recipe` has."""
    least, most = _allowances(recipe)
    if recipe.psf_error is None or recipe.psf_error < least:
        return 0.0
    return _clipped((recipe.psf_error - least) / (most - least)) if most > least else 1.0


def _grain_sigma(_: Recipe, noise: float, amount: float) -> float | None:
    """Less grain assumes more noise than was measured."""
    return float(f"{noise * _LEAST_NOISE * _NOISE_RANGE**amount:.4g}") if amount else None


def _grain_amount(recipe: Recipe, noise: float) -> float:
    if not (recipe.sigma and noise):
        return 0.0
    return _clipped(math.log(recipe.sigma / (noise * _LEAST_NOISE), _NOISE_RANGE))


SLIDERS = {
    "amount": PhotoSlider(
        "Amount",
        "From the original, at the left, to the full result.",
        "amount",
        lambda recipe, noise, amount: amount,
        lambda recipe, noise: recipe.amount,
        usual=1.0,
    ),
    "sharpness": PhotoSlider(
        "Sharpness",
        "Left is smoother and right is crisper. The middle is the automatic choice.",
        "sharpness",
        lambda recipe, noise, amount: amount,
        lambda recipe, noise: recipe.sharpness,
        centred=True,
    ),
    "ripple": PhotoSlider(
        "Less ripple",
        "Calms echoes and ripples beside edges, at some cost in detail.",
        "psf_error",
        lambda recipe, noise, amount: ripple_allowance(recipe, amount),
        lambda recipe, noise: ripple_amount(recipe),
    ),
    "grain": PhotoSlider(
        "Less grain",
        "Smooths speckle in even areas, at some cost in texture.",
        "sigma",
        _grain_sigma,
        _grain_amount,
        needs_noise=True,
    ),
}
"""The Photo panel makes one row for each, in this order."""


def with_blur(recipe: Recipe, blur: Blur, noise: Callable[[Recipe], float]) -> Recipe:
    """Return `recipe` for another `blur`, with the sliders in the same places.

    `noise` measures the noise level under a recipe. It is slow, and is called only if `sigma` is set.
    """
    other = recipe.replace(psf=blur)
    if recipe.psf_error:
        allowance = ripple_allowance(other, ripple_amount(recipe))
        other = other.replace(psf_error=allowance or min(recipe.psf_error, _allowances(other)[0]))
    measurable = not isinstance(recipe.psf, Unknown)
    if recipe.sigma and measurable and (before := noise(recipe)) and (after := noise(other)):
        other = other.replace(sigma=float(f"{recipe.sigma * after / before:.4g}"))
    return other


def with_sliders(recipe: Recipe, model: Recipe) -> Recipe:
    """Return `recipe` with the sliders of `model`. Less grain is copied as the noise level that it gave."""
    changes = {slider.setting: getattr(model, slider.setting) for slider in SLIDERS.values()}
    return recipe.replace(
        **changes | {"psf_error": ripple_allowance(recipe, ripple_amount(model)), "delta": None}
    )


def _allowances(recipe: Recipe) -> tuple[float, float]:
    """The automatic `psf_error`, and the one at the slider's far end."""
    findings = getattr(recipe.psf, "findings", None)
    least = findings.psf_error if findings else USUAL_PSF_ERROR
    area = 1 / float((recipe.psf.kernel() ** 2).sum()) if isinstance(recipe.psf, KnownBlur) else 1
    ample = _AMPLE_PSF_ERROR * max(area / _SMALL_AREA, 1) ** (1 / 3)
    return least, min(max(ample, 2 * least), _LARGEST_PSF_ERROR)


def _clipped(amount: float) -> float:
    return min(max(amount, 0.0), 1.0)
