"""Commands in a process of their own."""

import os
import subprocess
import sys
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest

from tests import photos

ROOT = Path(__file__).parents[2]
# With the modules that a command has loaded, on the last line.
COMMAND = (
    "import sys; from deblur_app.cli.main import main; code = main(); print(*sys.modules); sys.exit(code)"
)


@pytest.fixture
def run(tmp_path):
    iio.imwrite(tmp_path / "in.png", np.rint(255 * photos.grey(64)).astype(np.uint8))

    def command(line, **variables):
        settings = os.environ | {"PYTHONPATH": str(ROOT)} | variables
        words = [sys.executable, "-c", COMMAND, *line.split()]
        return subprocess.run(words, cwd=tmp_path, env=settings, capture_output=True, text=True, check=True)

    return command


def test_after_compile_a_restoration_loads_neither_qt_nor_the_compiler(run):
    assert "compiled" in run("compile").stdout
    done = run("restore in.png -o out.png --psf disk:2")
    assert "Compiling" not in done.stderr
    loaded = set(done.stdout.splitlines()[-1].split())
    assert "deblur_app.engine.runtime.networks.layers" in loaded
    assert not loaded & {"PySide6", "matplotlib", "numba.np.linalg", "scipy.signal", "skimage"}


def test_compiling_is_announced_once(run, tmp_path):
    line, cache = "experiment integral-steps --max-iterations 2", str(tmp_path / "cache")
    assert [run(line, NUMBA_CACHE_DIR=cache).stderr.count("note: Compiling") for _ in range(2)] == [1, 0]
