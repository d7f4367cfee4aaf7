"""How the time and memory of a default restoration grow from 10 to 100 megapixels."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import Row
from benchmarks.large import shaken_files
from benchmarks.processes import cost


def measure(_: Path | None) -> Iterator[Row]:
    runs = []
    for shape in ((2582, 3873), (8165, 12247)):
        with shaken_files(*shape) as (files, _sharp):
            runs.append(cost(*files))
    small, large = runs
    yield "Time: 100 MP ÷ 10 MP", large.seconds / small.seconds, f"{large} and {small}"
    memories = f"{large.gibibytes:.2f} and {small.gibibytes:.2f} GiB"
    yield "Peak memory: 100 MP ÷ 10 MP", large.gibibytes / small.gibibytes, memories
