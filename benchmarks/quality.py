"""Mean PSNR under a known blur, beside peers that are tuned for each case against its sharp original.

Each picture gives three grey crops of 256², one for each noise level, under random blurs without wrap-around.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from benchmarks import kernels, scenes, solvers
from benchmarks.common import Row, as_photograph
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.psf.models import FreeForm
from deblur_app.engine.runtime.arrays import Array
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration

_SIDE, _NOISES = 256, (0.004, 0.01, 0.03)
_OURS: dict[str, dict[str, Any]] = {
    "`--penalty l2`": {"penalty": "l2"},
    "`--no-clean`": {"clean": False},
    "`--penalty texture --no-clean`": {"penalty": "texture", "clean": False},
    "Default": {},
    "`--penalty texture`": {"penalty": "texture"},
}


def measure(folder: Path | None) -> Iterator[Row]:
    rng, cases = np.random.default_rng(2024), []
    for photograph in scenes.photographs(folder):
        for noise in _NOISES:
            kernel = kernels.any_blur(rng.uniform(9, 25), rng)
            (rows, columns), reach = (_SIDE + n - 1 for n in kernel.shape), [n // 2 for n in kernel.shape]
            scene = scenes.crop(photograph, (rows, columns), rng).mean(axis=2)
            blurred = rng.normal(signal.fftconvolve(scene, kernel, "valid"), noise).clip(0, 1)
            sharp = scene[reach[0] :, reach[1] :][:_SIDE, :_SIDE]
            cases.append(_scores(np.rint(255 * blurred).astype(np.float32) / 255, kernel, noise, sharp))
    for name in cases[0]:
        yield f"PSNR: {name}", float(np.mean([case[name] for case in cases])), f"{len(cases)} cases"


def _scores(blurred: Array, kernel: Array, noise: float, sharp: Array) -> dict[str, float]:
    def score(pixels: Array) -> float:
        return psnr(pixels.clip(0, 1), sharp)

    iterates: list[float] = []
    for weight in noise**1.4 * np.geomspace(0.15, 2.4, 5):
        solvers.primal_dual(blurred, kernel, weight, 150, lambda x: iterates.append(score(x)))
    weights = np.geomspace(3e-4, 1, 10)
    scores = {
        "Blurred input": score(blurred),
        "scikit-image `wiener`, tuned": max(score(solvers.wiener(blurred, kernel, w)) for w in weights),
        "scikit-image `richardson_lucy`, tuned": max(
            score(solvers.richardson_lucy(blurred, kernel, steps)) for steps in (3, 6, 12, 25, 50, 100)
        ),
        "DIPlib ICTM, tuned": max(score(solvers.ictm(blurred, kernel, w, 30)) for w in weights),
        "PyProximal TV, tuned": max(iterates),
    }
    for name, settings in _OURS.items():
        recipe = Recipe(psf=FreeForm.of(kernel), **settings)
        scores[name] = score(Restoration(as_photograph(blurred), recipe).run().pixels)
    return scores
