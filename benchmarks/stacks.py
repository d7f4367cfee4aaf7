"""How the time for a stack grows from 100 to 1000 pages. The pages are tiny, so that the files dominate."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import tifffile
from astropy.io import fits

from benchmarks.common import Row
from deblur_app.engine.psf.models import Gaussian
from deblur_app.engine.runtime.arrays import Array
from deblur_app.workflow.restore.many.stack import StackRestoration
from deblur_app.workflow.restore.recipes.recipe import Recipe


def _imagej(path: Path, pages: Array) -> None:
    labels = [f"frame {n}" for n in range(len(pages))]
    tifffile.imwrite(path, pages, imagej=True, metadata={"axes": "TYX", "Labels": labels})


def _ome(path: Path, pages: Array) -> None:
    tifffile.imwrite(path, pages, ome=True, metadata={"axes": "TYX", "Plane": {"DeltaT": [1.0] * len(pages)}})


def _extensions(path: Path, pages: Array) -> None:
    images = (fits.ImageHDU(page, name=f"CCD{n}") for n, page in enumerate(pages))
    fits.HDUList([fits.PrimaryHDU(), *images]).writeto(path)


_WRITERS: dict[str, tuple[str, Callable[[Path, Array], None]]] = {
    "ImageJ": (".tif", _imagej),
    "OME-TIFF": (".tif", _ome),
    "FITS cube": (".fits", fits.writeto),
    "FITS extensions": (".fits", _extensions),
}


def measure(_: Path | None) -> Iterator[Row]:
    for name, (suffix, write) in _WRITERS.items():
        _warm, few, many = (_seconds(suffix, write, count) for count in (2, 100, 1000))
        yield f"{name}: 1000 ÷ 100 pages", many / few, f"{many:.2f} and {few:.2f} s of processor time"


def _seconds(suffix: str, write: Callable[[Path, Array], None], count: int) -> float:
    pages = np.random.default_rng(0).poisson(200, (count, 12, 12)).astype(np.uint16)
    with tempfile.TemporaryDirectory() as folder:
        source, target = (Path(folder, name + suffix) for name in ("in", "out"))
        write(source, pages)
        start = time.process_time()
        for _ in StackRestoration(source, target, Recipe(psf=Gaussian(sigma=1))):
            pass
        return time.process_time() - start
