"""The gain on camera files of several megapixels, with the blur unknown."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import full_size_cases, scenes
from benchmarks.common import Row, on_every_core
from benchmarks.everyday import report, splits

_SEED, _CASES_PER_KIND = 2027, 4


def measure(folder: Path | None) -> Iterator[Row]:
    """The scenes come from the test split of the photographs."""
    photographs = splits.split(scenes.photographs(folder), "test")
    numbers = [(kind, index) for kind in full_size_cases.KINDS for index in range(_CASES_PER_KIND)]
    outcomes = list(on_every_core(partial(_outcome, photographs), numbers))
    for kind in full_size_cases.KINDS:
        yield report.row(
            f"full size, {kind.replace('_', ' ')}", [one for one in outcomes if one.kind == kind]
        )


def _outcome(photographs: list[Image.Image], number: tuple[str, int]) -> report.Outcome:
    kind, index = number
    rng = np.random.default_rng([_SEED, full_size_cases.KINDS.index(kind), index])
    case = full_size_cases.case(kind, photographs, rng)
    return report.Outcome(kind, not case.is_meant, report.scored(case), 0)
