"""Default restorations under roll, depth of field and a moving subject, and what a varying blur costs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

from benchmarks import large, scenes, varying_cases
from benchmarks.common import Row
from benchmarks.everyday.scoring import aligned_psnr
from benchmarks.processes import cost
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.psf.models import Unknown
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.blurs import save_blur
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.restore.result import Result

_SEED, _CASES, _SIDE = 2025, 6, 448


def measure(folder: Path | None) -> Iterator[Row]:
    photographs, gains = scenes.photographs(folder), []
    for index in range(_CASES):
        rng = np.random.default_rng([_SEED, index])
        case, _ = varying_cases.rolled(photographs, _SIDE, ("day", "laboratory", "night")[index % 3], rng)
        roll = aligned_psnr(_run(case.picture).pixels, case.sharp) - aligned_psnr(
            case.picture.pixels, case.sharp
        )
        deep = varying_cases.layered(photographs, _SIDE, (["defocus", "sharp"], ["slope"])[index % 2], rng)
        moved = varying_cases.layered(photographs, _SIDE, ["sharp", "motion"], rng)
        rough = ndimage.gaussian_filter(1.0 * (moved.radii == varying_cases.MOVING), 12) > 0.12
        gains.append([roll, _gain(deep, model="depth"), _gain(moved, rough), _gain(moved)])
    names = "camera roll", "depth of field", "inside a rough mask", "a moving subject, with no mask"
    for name, column in zip(names, np.transpose(gains), strict=True):
        yield f"Gain in dB: {name}", float(column.mean()), f"{_CASES} cases, the least {column.min():.2f}"
    yield from _costs()


def _costs() -> Iterator[Row]:
    """At 24 megapixels, from TIFF to TIFF."""
    with large.shaken_files(*large.SHAPE) as ((source, output, psf), _):
        uniform = cost(source, output, psf)
        for name, blur in varying_cases.typical(large.SHAPE).items():
            save_blur(file := psf.with_stem(name), blur, None)
            ours = cost(source, output, file)
            figures = f"{ours} and {uniform}; {ours.gibibytes:.2f} and {uniform.gibibytes:.2f} GiB"
            yield f"24 MP: {name} ÷ one kernel", ours.seconds / uniform.seconds, figures


def _gain(case: varying_cases.Layered, mask: np.ndarray | None = None, model: str = "auto") -> float:
    restored = _run(case.picture, None if mask is None else Bitmap.of(mask), model).pixels.clip(0, 1)
    part = np.s_[:] if mask is None else mask
    return psnr(restored[part], case.sharp[part]) - psnr(case.picture.pixels[part], case.sharp[part])


def _run(picture: Picture, mask: Bitmap | None = None, model: str = "auto") -> Result:
    return Restoration(picture, Recipe(psf=Unknown().replace(model=model), mask=mask)).run()
