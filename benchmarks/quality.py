"""Mean PSNR under a known blur, beside peers that are tuned for each case against its sharp original."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import known_blur, solvers
from benchmarks.common import Row, as_photograph
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.psf.models import FreeForm
from deblur_app.engine.runtime.arrays import Array
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration

_OURS: dict[str, dict[str, Any]] = {
    "`--penalty l2`": {"penalty": "l2"},
    "`--no-clean`": {"clean": False},
    "`--penalty texture --no-clean`": {"penalty": "texture", "clean": False},
    "Default": {},
    "`--penalty texture`": {"penalty": "texture"},
}


def measure(folder: Path | None) -> Iterator[Row]:
    scores = [_scores(*case) for case in known_blur.cases(folder)]
    for name in scores[0]:
        yield f"PSNR: {name}", float(np.mean([one[name] for one in scores])), f"{len(scores)} cases"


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
