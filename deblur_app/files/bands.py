"""Work on large images a few rows at a time, so that temporaries stay in the cache."""

from collections.abc import Iterator

from deblur_app.engine.runtime.arrays import Array


def bands(image: Array, values: int = 1 << 18) -> Iterator[slice]:
    """Yield slices that cover the rows of `image` in order, each holding about `values` numbers."""
    step = max(1, values * len(image) // max(image.size, 1))
    return (slice(start, start + step) for start in range(0, len(image), step))
