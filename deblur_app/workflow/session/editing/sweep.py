"""Families of recipes to compare: by penalty, or by the values of one parameter."""

from collections.abc import Sequence
from contextlib import suppress
from typing import get_args

import numpy as np
from pydantic.fields import FieldInfo

from deblur_app.engine.photo.method import BASELINES, Method
from deblur_app.engine.photo.regularisers import PENALTIES
from deblur_app.errors import DeblurError
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.volume import choices
from deblur_app.workflow.session.model.problem import Setup

MOST_VALUES = 12
OF_THE_PSF = "psf."
_REACH = {"sharpness": 0.6, "psf.angle": 6}
_WHEN_UNSET = {
    "sigma": (0.002, 0.02),
    "gamma1": (0.7, 0.95),
    "psf_error": (0.05, 0.4),
    "mu1": (1, 3),
    "working_scale": (0.3, 1),
    "gain": (0.5, 4),
    "read_noise": (1, 10),
}


def every_penalty(recipe: Recipe, penalties: Sequence[str] = PENALTIES) -> list[Recipe]:
    """Return `recipe` with each of `penalties`. Cleaning is off, as it was trained on TV and favours it."""
    if choices.is_volumetric(recipe.psf):
        penalties = [penalty for penalty in penalties if penalty in choices.PENALTIES]
    return [recipe.replace(algorithm="jin-lu", penalty=penalty, clean=False) for penalty in penalties]


def paper_penalties(recipe: Recipe) -> list[Recipe]:
    """Return `recipe` with the two penalties that the paper compares."""
    return every_penalty(recipe, ("l2", "tv"))


def with_baselines(recipe: Recipe) -> list[Recipe]:
    """Return `recipe` with the method itself, and then with each classical algorithm."""
    algorithms = choices.ALGORITHMS if choices.is_volumetric(recipe.psf) else ("jin-lu", *BASELINES)
    return [recipe.replace(algorithm=algorithm) for algorithm in algorithms]


def number_type(field: FieldInfo) -> type | None:
    """Return `int` or `float` for a field that holds a number, optional or not, and else None."""
    return next(
        (kind for kind in (int, float) if kind in (field.annotation, *get_args(field.annotation))), None
    )


def sweepable(recipe: Recipe) -> dict[str, FieldInfo]:
    """Return the numeric fields of `recipe` by name. Those of its PSF are named like `psf.radius`."""
    fields = {OF_THE_PSF + name: field for name, field in type(recipe.psf).model_fields.items()}
    fields = {"sharpness": Method.model_fields["sharpness"]} | fields | Method.model_fields
    if recipe.boundary == "periodic":
        del fields["working_scale"]
    if choices.is_volumetric(recipe.psf):
        fields = {name: field for name, field in fields.items() if name not in choices.FLAT_SETTINGS}
    return {name: field for name, field in fields.items() if number_type(field)}


def suggested_range(recipe: Recipe, name: str) -> tuple[float, float]:
    """Return valid first and last values round the present one, for a `name` from `sweepable`."""
    value = getattr(recipe.psf if name.startswith(OF_THE_PSF) else recipe, name.removeprefix(OF_THE_PSF))
    if value is None:
        return _WHEN_UNSET.get(name, (5, 35))
    reach = _REACH.get(name, abs(value) * (0.15 if name.startswith(OF_THE_PSF) else 0.5) or 0.3)

    def furthest(offset: float) -> float:
        for share in (1, 0.5, 0.2, 0.05):
            end = float(f"{value + share * offset:.4g}")
            with suppress(DeblurError):
                _with_value(recipe, name, end)
                return end
        return value

    return furthest(-reach), furthest(reach)


def sweep(recipe: Recipe, name: str, first: float, last: float, count: int, *, ratios: bool) -> list[Recipe]:
    """Return `recipe` at `count` values of the parameter `name`, in equal steps or equal `ratios`."""
    if not 2 <= count <= MOST_VALUES:
        raise DeblurError(f"A sweep takes 2 to {MOST_VALUES} values, not {count}.")
    if first == last:
        raise DeblurError("The first and last values are the same. Give a range.")
    if ratios and min(first, last) <= 0:
        raise DeblurError("Equal ratios need values above zero. Use equal steps.")
    spaced = (np.geomspace if ratios else np.linspace)(first, last, count)
    return list(dict.fromkeys(_with_value(recipe, name, float(f"{value:.6g}")) for value in spaced))


def _with_value(recipe: Recipe, name: str, value: float) -> Recipe:
    value = round(value) if number_type(sweepable(recipe)[name]) is int else value
    if name.startswith(OF_THE_PSF):
        return recipe.replace(psf=recipe.psf.replace(**{name.removeprefix(OF_THE_PSF): value}))
    return Setup(recipe).edited(**{name: value}).recipe
