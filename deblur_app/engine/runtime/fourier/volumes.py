"""Circular convolution of float32 volumes: the compiled 2-D transform of each plane, and a pass along z.

That pass transforms, multiplies and transforms back while a column is in the cache. Planes that are known to
be empty, or that nobody wants, are not transformed at all.
"""

import itertools
import math
from collections.abc import Callable
from typing import Protocol, cast

import numpy as np
from scipy import fft

from deblur_app.engine.runtime import cancellation, grids, threads
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import inlined, kernel
from deblur_app.engine.runtime.fourier import passes, stockham
from deblur_app.engine.runtime.fourier.complex_lanes import load_parts, over_i, store_parts
from deblur_app.engine.runtime.fourier.passes import Span, Sparse
from deblur_app.engine.runtime.fourier.stockham import Factors, in_work, swapped, transform
from deblur_app.engine.runtime.simd import REGISTER, WIDTH, aligned_empty, load, prefetch, spread, store

FORWARD, ADJOINT, RESOLVENT, INVERSE, _TRANSFER = range(5)
"""What `VolumeFilter.apply` multiplies a spectrum by: H, H*, 1 / (α + |H|²), or 1 / (α + H) for a real H."""
LEAST_SIDE = 32
"""The fewest rows and columns that the compiled transform takes on any processor."""
_THREADED_VOXELS = 200_000


def fast_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Return the least shape that holds `shape` and that the compiled transform takes."""
    least = 2, LEAST_SIDE, LEAST_SIDE
    return tuple(fft.next_fast_len(max(n, m), real=True) for n, m in zip(shape, least, strict=True))


class VolumeFilter(Protocol):
    """Filters volumes of one shape by the transfer function H of a kernel. Only one thread may use it."""

    def apply(
        self,
        volume: Array,
        factor: int,
        given: Span,
        wanted: Span,
        alpha: float = 0.0,
        *,
        before: Array | None = None,
        after: Array | None = None,
    ) -> Array:
        """Return the planes `wanted` of the filtered volume, which is 0 outside the planes `given`.

        `volume` holds only those planes, and `factor` is one of this module's four constants. The volume is
        multiplied by `before` first, and the result by `after`.
        """


def volume_filter(weights: Array, shape: tuple[int, ...]) -> VolumeFilter:
    """Return the filter of the centred kernel `weights`: the compiled one for a `fast_shape`, or SciPy's."""
    placed = grids.wrapped(weights.astype(np.float32), shape)
    return _Compiled(placed) if fast_shape(shape) == shape else _General(placed)


class _General:
    def __init__(self, placed: Array) -> None:
        self._shape, self._transfer = placed.shape, fft.rfftn(placed)

    def apply(
        self,
        volume: Array,
        factor: int,
        given: Span,
        wanted: Span,
        alpha: float = 0.0,
        *,
        before: Array | None = None,
        after: Array | None = None,
    ) -> Array:
        cancellation.checkpoint()
        whole, h = np.zeros(self._shape, np.float32), self._transfer
        whole[slice(*given)] = volume if before is None else volume * before
        if factor != FORWARD:
            h = (
                h.conj()
                if factor == ADJOINT
                else 1 / (alpha + (abs(h) ** 2 if factor == RESOLVENT else h.real))
            )
        spectrum = fft.rfftn(whole, workers=threads.share()) * h
        out = fft.irfftn(spectrum, self._shape, workers=threads.share())[slice(*wanted)]
        return out if after is None else out * after


class _Compiled:
    def __init__(self, placed: Array) -> None:
        depth, height, width = self._shape = placed.shape
        self._along, self._down, self._across = (cast(Factors, stockham.factors(n)) for n in placed.shape)
        rows = np.arange(-(-(height // 2 + 1) // REGISTER) * REGISTER) <= height // 2
        self._scales, self._scales_back = ((rows / n).astype(np.float32) for n in (2, placed.size))
        self._size = 2 * rows.size * width
        # The gap keeps the planes of one column from sharing a set of the cache.
        self._spectrum = aligned_empty(depth * (self._size + REGISTER))
        self._transfer = aligned_empty(depth * self._size)
        self._pool = threads.pool()  # held, so that the threads outlive each call
        self._transform(placed, None, (0, depth))
        self._multiply(_TRANSFER, 0.0, (0, depth), (0, 0))

    def apply(
        self,
        volume: Array,
        factor: int,
        given: Span,
        wanted: Span,
        alpha: float = 0.0,
        *,
        before: Array | None = None,
        after: Array | None = None,
    ) -> Array:
        self._transform(volume, before, given)
        self._multiply(factor, alpha, given, wanted)
        out = aligned_empty(wanted[1] - wanted[0], *self._shape[1:])
        arrays = self._flat(out, wanted), self._flat(after, wanted), self._planes(wanted), passes.DENSE
        plan = self._size, self._scales_back, self._down, self._across
        self._share(lambda work, span: _back(*arrays, *plan, work, span), len(out))
        return out

    def _transform(self, volume: Array, before: Array | None, given: Span) -> None:
        arrays = self._flat(volume, given), self._flat(before, given), self._planes(given), passes.DENSE
        plan, area = (self._size, self._scales, self._down, self._across), volume[0].size
        self._share(lambda work, span: _there(*arrays, *plan, aligned_empty(area), work, span), len(volume))

    def _flat(self, volume: Array | None, planes: Span) -> Array:
        """Return `volume` with a row for each plane, or an array without rows for None."""
        if volume is None:
            return np.empty((0, 0), np.float32)
        if volume.shape != (planes[1] - planes[0], *self._shape[1:]):  # the kernels check no bounds
            raise ValueError(f"An array of shape {volume.shape} is not planes {planes} of {self._shape}.")
        return np.require(volume, np.float32, ["C", "W"]).reshape(len(volume), -1)

    def _multiply(self, factor: int, alpha: float, given: Span, wanted: Span) -> None:
        settings = self._spectrum, self._transfer, factor, np.float32(alpha), given, wanted, self._along
        self._share(lambda work, span: _along(*settings, work, span), self._size // WIDTH)

    def _planes(self, span: Span) -> Array:
        return self._spectrum.reshape(self._shape[0], -1)[span[0] : span[1]]

    def _share(self, one_pass: Callable[[Array, Span], None], count: int) -> None:
        size = passes.work_size(max(self._shape))
        in_spans(lambda span: one_pass(aligned_empty(size), span), count, math.prod(self._shape))


def in_spans(work: Callable[[Span], object], count: int, voxels: int) -> None:
    """Call `work` with spans that cover 0 to `count`, on several threads if there are enough `voxels`."""
    parts = min(threads.share(), count) if voxels > _THREADED_VOXELS else 1
    threads.each(work, list(itertools.pairwise(count * i // parts for i in range(parts + 1))))


@inlined
def _product(first: Array, second: Array, out: Array) -> None:
    for i in range(0, out.size - WIDTH + 1, WIDTH):
        store(out, i, load(first, i) * load(second, i))
    for i in range(out.size // WIDTH * WIDTH, out.size):
        out[i] = first[i] * second[i]


@kernel
def _there(
    planes: Array, factors: Array, spectra: Array, dense: Sparse, size: int, scales: Array, down: Factors,
    across: Factors, product: Array, work: Array, span: Span,
) -> None:  # fmt: skip
    """Transform a `span` of `planes`, times any `factors`, into the first `size` columns of `spectra`."""
    for z in range(span[0], span[1]):
        plane, spectrum = planes[z], spectra[z, :size]
        if factors.size:
            _product(plane, factors[z], product)
            plane = product
        passes.columns(plane, dense, spectrum, scales, down, work, (0, -(-len(across[1]) // WIDTH)))
        passes.rows(spectrum, across, work, (0, scales.size // REGISTER))


@kernel
def _back(
    planes: Array, factors: Array, spectra: Array, dense: Sparse, size: int, scales: Array, down: Factors,
    across: Factors, work: Array, span: Span,
) -> None:  # fmt: skip
    """Transform a `span` of `spectra` back into `planes`, times any `factors`. The spectra are destroyed."""
    for z in range(span[0], span[1]):
        spectrum = spectra[z, :size]
        passes.rows_back(spectrum, scales[:0], spectrum, across, work, (0, scales.size // REGISTER))
        passes.columns_back(planes[z], dense, spectrum, scales, down, work, (0, -(-len(across[1]) // WIDTH)))
        if factors.size:
            _product(planes[z], factors[z], planes[z])


@kernel
def _along(
    spectrum: Array, transfer: Array, factor: int, alpha: np.float32, given: Span, wanted: Span,
    plan: Factors, work: Array, span: Span,
) -> None:  # fmt: skip
    """Filter a `span` of the columns along z, each a register wide, or store them as the `transfer`."""
    depth = len(plan[1])
    step, gap = spectrum.size // depth, transfer.size // depth // 2
    start, end = in_work(1, depth), in_work((len(plan[0]) + 1) % 2, depth)
    for column in range(span[0], span[1]):
        at = column * REGISTER
        for z in range(depth):
            if given[0] <= z < given[1]:
                prefetch(spectrum, at + z * step + 2 * REGISTER)
                prefetch(spectrum, at + z * step + 2 * REGISTER + gap)
                store(work, start[0] + z * WIDTH, load_parts(spectrum, at + z * step, at + z * step + gap))
            else:
                store(work, start[0] + z * WIDTH, spread(0))
        transform(work, start, work, end, plan, work)
        for z in range(depth):
            value, h = load(work, end[0] + z * WIDTH), (column * depth + z) * WIDTH
            if factor == _TRANSFER:
                store(transfer, h, value)
                continue
            real, imaginary = load_parts(transfer, h, h), load_parts(transfer, h + REGISTER, h + REGISTER)
            if factor == FORWARD:
                value = real * value - imaginary * over_i(value)
            elif factor == ADJOINT:
                value = real * value + imaginary * over_i(value)
            elif factor == RESOLVENT:
                value = value / (real * real + imaginary * imaginary + alpha)
            else:
                value = value / (real + alpha)
            store(work, start[0] + z * WIDTH, value)
        transform(work, swapped(start), work, swapped(end), plan, work)
        for z in range(wanted[0], wanted[1]):
            store_parts(spectrum, at + z * step, at + z * step + gap, load(work, end[0] + z * WIDTH))
