"""What the command line costs beyond the work, each run in its own process. Linux only."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import imageio.v3 as iio
import numpy as np

from benchmarks.common import Row, one_core, photograph, shake
from deblur_app.engine.runtime.threads import cores

_SIDE, _BATCH, _REPEATS, _BATCH_REPEATS = 256, 50, 15, 5


def measure(pictures: Path | None = None) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        yield from _rows(Path(scratch))


def _rows(folder: Path) -> Iterator[Row]:
    def seconds(*words: str | Path, cache: str = "cache") -> float:
        settings = os.environ | {"NUMBA_CACHE_DIR": str(folder / cache), "PYTHONDONTWRITEBYTECODE": ""}
        started = time.perf_counter()
        subprocess.run([sys.executable, *words], env=settings, check=True, capture_output=True)
        return time.perf_counter() - started

    sources = _write_inputs(folder)
    program, flags = ("-m", "deblur_app"), ("--psf", str(folder / "psf.npy"), "--force")
    restore = (*program, "restore", str(sources[0]), "-o", str(folder / "out.png"), *flags)
    batch = (*program, "batch", *map(str, sources), "-o", str(folder / "out"), *flags)
    small = f"{_SIDE}² grey"

    compiling = seconds(*program, "compile")
    first, second = seconds(*restore), seconds(*restore)
    yield (
        f"The first restoration after set-up, over the second ({small})",
        first / second,
        f"{first:.2f} s and {second:.2f} s, after {compiling:.0f} s of compiling",
    )
    cold = seconds(*restore, cache="empty")
    yield "The same with nothing compiled", cold / second, f"{cold:.1f} s"

    pairs = [(seconds(*restore), seconds("-c", "import numpy, numba")) for _ in range(_REPEATS)]
    ours, imports = np.min(pairs, axis=0)
    yield (
        f"A {small} picture from the command line, over importing NumPy and Numba",
        ours / imports,
        f"{ours:.2f} s and {imports:.2f} s, on {cores()} cores",
    )

    pairs = []
    for _ in range(_BATCH_REPEATS):
        with one_core():
            alone = seconds(*batch)
        pairs.append((alone, seconds(*batch)))
    alone, shared = np.median(pairs, axis=0)
    yield (
        f"A batch of {_BATCH} such pictures, speed-up from 1 core to {cores()}",
        alone / shared,
        f"{alone:.1f} s and {shared:.1f} s",
    )


def _write_inputs(folder: Path) -> list[Path]:
    """Different parts of one shaken scene."""
    np.save(folder / "psf.npy", shake())
    scene = np.rint(255 * photograph(5 * _SIDE, _BATCH // 5 * _SIDE, colour=False)[0]).astype(np.uint8)
    parts = [part for row in np.vsplit(scene, 5) for part in np.hsplit(row, _BATCH // 5)]
    paths = [folder / f"{number}.png" for number in range(_BATCH)]
    for path, part in zip(paths, parts, strict=True):
        iio.imwrite(path, part)
    return paths
