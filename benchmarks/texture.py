"""What the texture penalty costs beside TV."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import Row, fastest, photograph, restoration
from deblur_app.engine.runtime.arrays import Array


def seconds(pixels: Array, penalty: str) -> float:
    return fastest(lambda: restoration(pixels, penalty=penalty).run())


def measure(_: Path | None) -> Iterator[Row]:
    for size, colour in ((256, False), (1000, False), (1000, True)):
        pixels = photograph(size, size, colour=colour)[0]
        texture, tv = seconds(pixels, "texture"), seconds(pixels, "tv")
        name = f"{size}² {'colour' if colour else 'grey'}: texture ÷ TV"
        yield name, texture / tv, f"{texture:.2f} s and {tv:.2f} s"
