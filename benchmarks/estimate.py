"""What finding the blur costs: beside the first release, which git supplies, and as the picture grows."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import cases, kernels, scenes
from benchmarks.common import Row, photograph

_ROOT, _FIRST_RELEASE = Path(__file__).parents[1], "918f83d"
_ESTIMATE = """
import sys
from deblur_app.cli.main import main

for name in [sys.argv[1], *sys.argv[1:]]:  # the first run compiles
    flags = ["--psf", "auto", "--stop", "fixed", "--max-iterations", "0", "--force"]
    assert not main(["restore", name, "-o", f"{name}.npy", "--report", f"{name}.json", *flags])
"""


def measure(folder: Path | None) -> Iterator[Row]:
    rng, photographs = np.random.default_rng(0), scenes.photographs(folder)
    pictures = [
        cases.case(kind, photographs, side, kernels.hand_shake(side / 20, rng), rng).picture.pixels
        for side in (256, 640)
        for kind in cases.KINDS
    ]
    pictures += [photograph(height, width, colour=True)[0] for height, width in ((816, 1224), (3000, 4000))]
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.run(
            ["git", "archive", _FIRST_RELEASE], cwd=_ROOT, check=True, capture_output=True
        )
        subprocess.run(["tar", "x"], cwd=scratch, input=archive.stdout, check=True)
        files = [Path(scratch, f"{index}.png") for index in range(len(pictures))]
        for file, pixels in zip(files, pictures, strict=True):
            Image.fromarray(np.rint(255 * pixels).astype(np.uint8)).save(file, compress_level=1)
        first, ours = (_seconds(tree, files) for tree in (Path(scratch), _ROOT))
    for name, part in (("256²", np.s_[:4]), ("640²", np.s_[4:8]), ("1 MP", np.s_[8:9]), ("12 MP", np.s_[9:])):
        now, then = float(np.mean(ours[part])), float(np.mean(first[part]))
        yield f"Estimate ÷ the first release's, {name}", now / then, f"{now:.1f} s and {then:.1f} s"


def _seconds(tree: Path, files: list[Path]) -> list[float]:
    """As the reports of the program in `tree` give them."""
    settings = os.environ | {"PYTHONPATH": str(tree)}
    subprocess.run(
        [sys.executable, "-c", _ESTIMATE, *files], cwd=tree, env=settings, check=True, capture_output=True
    )
    return [json.loads(Path(f"{file}.json").read_text())["seconds"] for file in files]
