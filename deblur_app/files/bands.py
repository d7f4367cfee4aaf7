"""Work on large images a few rows at a time, so that temporaries stay in the cache."""

from collections.abc import Iterator

from deblur_app.engine.runtime.arrays import Array


def bands(image: Array, values: int = 1 << 18) -> Iterator[slice]:
    """Slices of consecutive rows that hold about `values` numbers each."""
    step = max(1, values * len(image) // max(image.size, 1))
    return (slice(start, start + step) for start in range(0, len(image), step))
