"""A 24-megapixel colour photograph from TIFF to TIFF, beside scikit-image's Richardson–Lucy."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import tifffile

from benchmarks.common import Row, photograph, shake
from benchmarks.processes import PEER, cost
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.runtime.arrays import Array
from deblur_app.workflow.restore.warm_up import warm_up

SHAPE = 4000, 6000


@contextmanager
def shaken_files(height: int, width: int) -> Iterator[tuple[tuple[Path, Path, Path], Array]]:
    """The paths of a blurred photograph, of its result and of its PSF, and its sharp original."""
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        source, output, psf = (Path(folder, name) for name in ("in.tif", "out.tif", "psf.npy"))
        blurred, sharp = photograph(height, width, colour=True)
        tifffile.imwrite(source, np.rint(255 * blurred).astype(np.uint8))
        del blurred
        np.save(psf, shake())
        yield (source, output, psf), sharp


def measure(_: Path | None) -> Iterator[Row]:
    runs, texts = [], []
    with shaken_files(*SHAPE) as (files, sharp):
        for flag, cores in ((PEER, 1), ("--no-clean", 2), ("--clean", 2), ("--no-clean", 1)):
            runs.append(run := cost(*files, flag, cores=cores))
            score = psnr(tifffile.imread(files[1]) / np.float32(255), sharp)
            texts.append(f"{run}, {score:.2f} dB, {run.gibibytes:.2f} GiB")
    peer, plain, ours = runs[:3]
    for name, run, text in zip(
        ("`--no-clean` on two", "the default on two", "`--no-clean` on one"), runs[1:], texts[1:], strict=True
    ):
        yield f"24 MP: `{PEER}` on one core ÷ {name}", peer.seconds / run.seconds, f"{texts[0]}; {text}"
    yield "24 MP, two cores: the default ÷ `--no-clean`", ours.seconds / plain.seconds, f"{ours} and {plain}"
