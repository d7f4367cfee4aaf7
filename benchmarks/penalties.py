"""How close each penalty's automatic weight comes to the best one, and which penalty suits smooth ramps."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import known_blur, scenes
from benchmarks.common import Row, as_photograph
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.psf.models import FreeForm
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration

_PENALTIES = "tv", "tgv", "wavelet"
_STRIDE = 0.1
"""Tuning moves the sharpness by this much, which changes the weight by about 28 %, until the PSNR falls."""
_RAMPS, _RAMP_SIDE = 8, 128


def measure(folder: Path | None) -> Iterator[Row]:
    cases = list(known_blur.cases(folder))
    rng = np.random.default_rng(2025)
    ramps = [
        known_blur.blurred_case(lambda shape: scenes.ramps(shape, rng), _RAMP_SIDE, noise, rng)
        for noise in known_blur.NOISES * _RAMPS
    ]
    for name in _PENALTIES:
        automatic, tuned = np.transpose([_automatic_and_tuned(case, name) for case in cases])
        source = f"{len(cases)} cases"
        yield f"PSNR: `{name}`, automatic", float(automatic.mean()), source
        yield f"PSNR: `{name}`, tuned", float(tuned.mean()), source
        yield f"Greatest shortfall of `{name}`, dB", float((tuned - automatic).max()), source
        for finish, ending in (False, "Algorithm 1 alone"), (True, "finished"):
            on_ramps = np.mean([_score(case, penalty=name, finish=finish) for case in ramps])
            yield f"PSNR on ramps: `{name}`, {ending}", float(on_ramps), f"{len(ramps)} cases"


def _automatic_and_tuned(case: known_blur.Case, penalty: str) -> tuple[float, float]:
    automatic = best = _score(case, penalty=penalty)
    for direction in (1, -1):
        for sharpness in direction * np.arange(_STRIDE, 1, _STRIDE):
            if (score := _score(case, penalty=penalty, sharpness=sharpness)) <= best:
                break
            best = score
    return automatic, best


def _score(case: known_blur.Case, **settings: Any) -> float:
    recipe = Recipe(psf=FreeForm.of(case.kernel), clean=False, **settings)
    return psnr(Restoration(as_photograph(case.blurred), recipe).run().pixels.clip(0, 1), case.sharp)
