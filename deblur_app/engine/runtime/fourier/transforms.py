"""Real Fourier transforms, scaled so that images and their spectra have the same inner products.

A spectrum is 2 × N: the real parts of half the frequencies, in the transform's own order, and then the
imaginary parts.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, Self

import numpy as np
from scipy import fft

from deblur_app.engine.runtime import cancellation, threads
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.fourier import passes, stockham
from deblur_app.engine.runtime.simd import REGISTER, WIDTH, aligned_empty

THREADED_PIXELS = 500_000
"""A larger image is transformed on several threads."""
_NO_FACTORS = np.empty(0, np.float32)


class Fourier(Protocol):
    """The transform of images of one shape and precision."""

    def spectrum(self, image: Array) -> Array: ...

    def image(self, spectrum: Array, factors: Array | None = None, *, overwrite: bool = False) -> Array:
        """Return the inverse transform of `spectrum`, after multiplying it by any `factors`.

        They are N real numbers, equal at opposite frequencies. With `overwrite`, `spectrum` may be destroyed.
        """

    def on(self, mask: Array) -> "Fourier":
        """Return the transform of images that are 0 outside `mask`.

        It takes and returns them as vectors of the pixels inside the mask, in reading order.
        """


def fourier(shape: tuple[int, ...], dtype: type) -> Fourier:
    """Return the transform for images of `shape` and `dtype`.

    It is the compiled one for 2-D float32 images that are not tiny and whose sides have no prime factor above
    5, and SciPy's otherwise.
    """
    if len(shape) == 2 and dtype == np.float32 and min(shape) >= WIDTH:
        down, across = map(stockham.factors, shape)
        if down and across:
            return Compiled(down, across)
    return General(shape, dtype)


@dataclass(frozen=True, eq=False)
class General:
    """SciPy's transform, for any size, precision and number of axes."""

    shape: tuple[int, ...]
    dtype: type
    mask: Array | None = None

    def spectrum(self, image: Array) -> Array:
        cancellation.checkpoint()
        if self.mask is not None:
            values, image = image, np.zeros(self.shape, self.dtype)
            image[self.mask] = values
        half = fft.rfftn(np.asarray(image, self.dtype), norm="ortho", workers=_threads(self.shape))
        parts = np.stack([half.real, half.imag])
        parts *= self._scales()
        return parts.reshape(2, -1)

    def image(self, spectrum: Array, factors: Array | None = None, *, overwrite: bool = False) -> Array:
        cancellation.checkpoint()
        scales = 1 / self._scales()
        half = np.empty((*self.shape[:-1], scales.size), np.result_type(spectrum, np.complex64))
        scales = scales if factors is None else scales * factors.reshape(half.shape)
        for part, target in zip(spectrum, (half.real, half.imag), strict=True):
            np.multiply(part.reshape(half.shape), scales, out=target)
        image = fft.irfftn(half, self.shape, norm="ortho", overwrite_x=True, workers=_threads(self.shape))
        return image if self.mask is None else image[self.mask]

    def on(self, mask: Array) -> Self:
        return replace(self, mask=mask)

    def _scales(self) -> Array:
        return np.sqrt(_counts(self.shape[-1])).astype(self.dtype)


class Compiled:
    """The 2-D float32 transform on the processor's widest vectors. SciPy's wheels use four lanes at most."""

    def __init__(self, down: stockham.Factors, across: stockham.Factors, mask: Array | None = None) -> None:
        self._down, self._across = down, across
        self._grid = height, width = len(down[1]), len(across[1])
        counts = _counts(height)
        self._scales, self._scales_back = (
            np.pad(scales / math.sqrt(height * width), (0, -counts.size % REGISTER)).astype(np.float32)
            for scales in (np.sqrt(counts) / 2, 1 / np.sqrt(counts))
        )
        self._size = 2 * self._scales.size * width
        self._row_blocks, self._column_blocks = self._scales.size // REGISTER, -(-width // WIDTH)
        self._shape = self._grid if mask is None else (np.count_nonzero(mask),)
        self._sparse = passes.DENSE if mask is None else passes.sparse(mask)

    def spectrum(self, image: Array) -> Array:
        if image.shape != self._shape:  # the kernels check no bounds
            raise ValueError(f"Expected an array of shape {self._shape}, not {image.shape}.")
        flat, spectrum = np.require(image, np.float32, ["C", "W"]).ravel(), aligned_empty(self._size)
        down = partial(passes.columns, flat, self._sparse, spectrum, self._scales, self._down)
        self._run(
            (down, self._column_blocks), (partial(passes.rows, spectrum, self._across), self._row_blocks)
        )
        return spectrum.reshape(2, -1)

    def image(self, spectrum: Array, factors: Array | None = None, *, overwrite: bool = False) -> Array:
        image, flat = aligned_empty(*self._shape), spectrum.reshape(self._size)
        rows = flat if overwrite else aligned_empty(self._size)
        across = partial(
            passes.rows_back, flat, _NO_FACTORS if factors is None else factors, rows, self._across
        )
        up = partial(passes.columns_back, image.ravel(), self._sparse, rows, self._scales_back, self._down)
        self._run((across, self._row_blocks), (up, self._column_blocks))
        return image

    def on(self, mask: Array) -> "Compiled":
        return Compiled(self._down, self._across, mask)

    def _run(self, *jobs: tuple[Callable[..., None], int]) -> None:
        """Each pass in turn, with its blocks shared among threads."""
        size = passes.work_size(max(self._grid))
        # The last two blocks of columns may overlap, so they must stay on one thread.
        count = min(_threads(self._grid), self._column_blocks // 2)
        if count < 2:
            cancellation.checkpoint()
            work = aligned_empty(size)
            for one_pass, blocks in jobs:
                one_pass(work, (0, blocks))
            return

        def some(one_pass: Callable[..., None], span: passes.Span) -> None:
            one_pass(aligned_empty(size), span)

        for one_pass, blocks in jobs:
            cuts = (blocks * i // count for i in range(count + 1))
            threads.each(partial(some, one_pass), list(itertools.pairwise(cuts)))


def _counts(length: int) -> Array:
    """How many frequencies each one of a half spectrum stands for."""
    return np.where(2 * np.arange(length // 2 + 1) % length, 2.0, 1.0)


def _threads(shape: tuple[int, ...]) -> int:
    return threads.share() if math.prod(shape) > THREADED_PIXELS else 1
