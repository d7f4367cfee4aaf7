"""What finding the blur costs, beside restoring with the blur that was found, as the picture grows."""

import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import Row, as_photograph, photograph
from deblur_app.engine.psf.models import Unknown
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration

_SHAPES = {"256²": (256, 256), "640²": (640, 640), "1 MP": (816, 1224), "12 MP": (3000, 4000)}


def measure(_: Path | None) -> Iterator[Row]:
    _seconds((256, 256))  # the first run loads the compiled kernels
    for name, shape in _SHAPES.items():
        finding, restoring = _seconds(shape)
        yield f"Estimate ÷ restoration, {name}", finding / restoring, f"{finding:.1f} s and {restoring:.1f} s"


def _seconds(shape: tuple[int, int]) -> tuple[float, float]:
    """The time to find the blur of a shaken colour picture, and the time to restore it then."""
    restoration = Restoration(as_photograph(photograph(*shape, colour=True)[0]), Recipe(psf=Unknown()))
    started = time.perf_counter()
    deque(restoration.estimate(), 0)
    found = time.perf_counter()
    restoration.run()
    return found - started, time.perf_counter() - found
