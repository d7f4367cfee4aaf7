"""The compiled FFT beside SciPy's, each on one thread, and in a whole run."""

from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import fft

from benchmarks.common import Row, as_photograph, fastest, mosaic, photograph, shake
from deblur_app.engine.psf.models import FreeForm
from deblur_app.engine.runtime.fourier.transforms import General, fourier
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration


def measure(_: Path | None) -> Iterator[Row]:
    image = mosaic(640, 640, colour=False)
    transform, times = fourier(image.shape, np.float32), []
    works = lambda: fft.irfft2(fft.rfft2(image)), lambda: transform.image(transform.spectrum(image))
    for _turn in range(50):  # in turns, since a shared machine's speed drifts
        times.append([fastest(work) for work in works])
    peer, ours = np.median(times, axis=0)
    yield "FFT and inverse at 640²: SciPy ÷ ours", peer / ours, f"{1e3 * peer:.2f} and {1e3 * ours:.2f} ms"
    picture = as_photograph(photograph(1000, 1000, colour=True)[0])

    def run() -> None:
        Restoration(picture, Recipe(psf=FreeForm.of(shake()))).run()

    ours = fastest(run)
    with mock.patch("deblur_app.engine.operators.periodic.fourier", General):
        peer = fastest(run)
    yield "A default run at 1 MP: with SciPy's FFT ÷ with ours", peer / ours, f"{peer:.1f} s and {ours:.1f} s"
