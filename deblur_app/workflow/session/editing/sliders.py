"""The Photo layout's plain words and controls, in terms of a recipe. Amounts run from 0 to 1."""

import math
from collections.abc import Callable

from deblur_app.engine.photo.constants import USUAL_PSF_ERROR
from deblur_app.engine.psf.models import Blur, Unknown
from deblur_app.workflow.restore.recipes.recipe import Recipe

_AMPLE_PSF_ERROR, _LARGEST_PSF_ERROR = 0.8, 10.0
_LEAST_NOISE, _NOISE_RANGE = 1.4, 5.0
"""As multiples of the measured noise. A given level counts as white, which undoes any smaller rise."""


def ripple_allowance(recipe: Recipe, amount: float) -> float | None:
    """Less ripple is less trust in the PSF: the `psf_error` for an `amount` of it."""
    least, most = _allowances(recipe)
    return round(least + amount * (most - least), 4) if amount else None


def ripple_amount(recipe: Recipe) -> float:
    least, most = _allowances(recipe)
    if recipe.psf_error is None or recipe.psf_error < least:
        return 0.0
    return _clipped((recipe.psf_error - least) / (most - least)) if most > least else 1.0


def grain_sigma(measured: float, amount: float) -> float | None:
    """Less grain is more noise assumed: the `sigma` for an `amount` of it."""
    return float(f"{measured * _LEAST_NOISE * _NOISE_RANGE**amount:.4g}") if amount else None


def grain_amount(recipe: Recipe, measured: float) -> float:
    if not (recipe.sigma and measured):
        return 0.0
    return _clipped(math.log(recipe.sigma / (measured * _LEAST_NOISE), _NOISE_RANGE))


def with_blur(recipe: Recipe, blur: Blur, noise: Callable[[Recipe], float]) -> Recipe:
    """`recipe` for another blur, with the same amounts. Only Less grain needs `noise` to measure."""
    other = recipe.replace(psf=blur)
    if recipe.psf_error:
        allowance = ripple_allowance(other, ripple_amount(recipe))
        other = other.replace(psf_error=allowance or min(recipe.psf_error, _allowances(other)[0]))
    measurable = not isinstance(recipe.psf, Unknown)
    if recipe.sigma and measurable and (before := noise(recipe)) and (after := noise(other)):
        other = other.replace(sigma=float(f"{recipe.sigma * after / before:.4g}"))
    return other


def _allowances(recipe: Recipe) -> tuple[float, float]:
    """The automatic `psf_error`, and the one at the control's far end."""
    findings = getattr(recipe.psf, "findings", None)
    least = findings.psf_error if findings else USUAL_PSF_ERROR
    return least, min(max(_AMPLE_PSF_ERROR, 2 * least), _LARGEST_PSF_ERROR)


def _clipped(amount: float) -> float:
    return min(max(amount, 0.0), 1.0)
