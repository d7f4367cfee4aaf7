"""What finding the blur costs, and how often the fitted models are right."""

from functools import partial
from typing import get_args

import numpy as np
from scipy import signal
from skimage import data

from benchmarks.common import Row, fastest, mosaic, shake
from deblur_app.engine.psf.blind.models import Name
from deblur_app.engine.psf.models import Disk, FreeForm, Gaussian, KnownBlur, Motion, Unknown
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.estimate import Estimate, estimates
from deblur_app.workflow.restore.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration

_SCENES = ("astronaut", "camera", "chelsea", "coffee", "coins", "rocket", "immunohistochemistry", "gravel")
_CASES = 20
_NOISES = (0.002, 0.005, 0.01)


def measure() -> list[Row]:
    """The cost against a restoration, its growth with the picture's size, and the share of good fits."""
    return [_against_restoration(), _growth(), *(_fits(model) for model in get_args(Name))]


def _against_restoration() -> Row:
    rng, estimating, restoring = np.random.default_rng(0), [], []
    for turns, name in enumerate(_SCENES[:4]):
        kernel = np.rot90(shake(), turns)
        picture = _photograph(_crop(name, 255 + len(kernel) - 1, rng), kernel, 0.002, rng)
        recipe = Recipe(psf=FreeForm.of(kernel))
        estimating.append(fastest(partial(_estimate, picture, Unknown()), 2))
        restoring.append(fastest(partial(_restore, picture, recipe)))
    estimate, restore = float(np.mean(estimating)), float(np.mean(restoring))
    return "Estimate ÷ known-PSF restoration, 255²", estimate / restore, f"{estimate:.2f} s, {restore:.3f} s"


def _growth() -> Row:
    rng, kernel, seconds = np.random.default_rng(0), shake(), []
    for height, width in ((816, 1224), (4000, 6000)):
        scene = mosaic(height + len(kernel) - 1, width + len(kernel) - 1, colour=True)
        seconds.append(fastest(partial(_estimate, _photograph(scene, kernel, 0.005, rng), Unknown()), 2))
    return "Estimate, 24 MP ÷ 1 MP", seconds[1] / seconds[0], f"{seconds[1]:.2f} s, {seconds[0]:.2f} s"


def _fits(model: Name) -> Row:
    rng, good = np.random.default_rng(1), 0
    for case in range(_CASES):
        blurs: dict[str, KnownBlur] = {
            "disk": Disk(radius=rng.uniform(2, 12)),
            "motion": Motion(length=rng.uniform(7, 35), angle=rng.uniform(0, 180)),
            "gaussian": Gaussian(sigma=rng.uniform(1.2, 4.5)),
        }
        scene = _crop(_SCENES[case % len(_SCENES)], 300, rng)
        picture = _photograph(scene, blurs[model].kernel(), _NOISES[case % len(_NOISES)], rng)
        good += _is_close(_estimate(picture, Unknown(model=model)).blur, blurs[model])
    return f"Share of {model} fits within 10 % and 3°", good / _CASES, f"{good} of {_CASES}"


def _is_close(found: KnownBlur, true: KnownBlur) -> bool:
    match found, true:
        case Disk(radius=value), Disk(radius=wanted):
            return abs(value / wanted - 1) <= 0.1
        case Gaussian(sigma=value), Gaussian(sigma=wanted):
            return abs(value / wanted - 1) <= 0.1
        case Motion(length=value, angle=angle), Motion(length=wanted, angle=wanted_angle):
            return abs(value / wanted - 1) <= 0.1 and abs((angle - wanted_angle + 90) % 180 - 90) <= 3
    return False


def _crop(name: str, side: int, rng: np.random.Generator) -> Array:
    grey = np.atleast_3d(getattr(data, name)()).mean(axis=2) / 255
    top, left = (rng.integers(n - side + 1) for n in grey.shape)
    return grey[top : top + side, left : left + side]


def _photograph(scene: Array, kernel: Array, noise: float, rng: np.random.Generator) -> Picture:
    """Blurred without wrapping round, with noise, and rounded to 8 bits."""
    spread = (kernel if scene.ndim == 2 else kernel[..., None]).astype(np.float32)
    pixels = signal.oaconvolve(scene.astype(np.float32), spread, "valid", axes=(0, 1))
    pixels += noise * rng.standard_normal(pixels.shape, np.float32)
    return Picture(np.round(255 * np.clip(pixels, 0, 1)) / 255)


def _estimate(picture: Picture, request: Unknown) -> Estimate:
    return list(estimates(picture, Recipe(psf=request)))[-1]


def _restore(picture: Picture, recipe: Recipe) -> None:
    Restoration(picture, recipe).run()
