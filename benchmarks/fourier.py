"""The compiled FFT beside SciPy's, each on one thread."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import fft

from benchmarks.common import Row, fastest, mosaic
from deblur_app.engine.runtime.fourier.transforms import fourier


def measure(_: Path | None) -> Iterator[Row]:
    image = mosaic(640, 640, colour=False)
    transform, times = fourier(image.shape, np.float32), []
    works = lambda: fft.irfft2(fft.rfft2(image)), lambda: transform.image(transform.spectrum(image))
    for _turn in range(50):  # in turns, since a shared machine's speed drifts
        times.append([fastest(work) for work in works])
    peer, ours = np.median(times, axis=0)
    yield "FFT and inverse at 640²: SciPy ÷ ours", peer / ours, f"{1e3 * peer:.2f} and {1e3 * ours:.2f} ms"
