"""The two passes of a real 2-D FFT, and their inverses. Each call does a `span` of blocks, on one thread.

With R lanes in a register, 2R real columns are transformed as R complex ones and then separated by their
symmetry. That leaves the rows k ≤ H/2, which are stored in B blocks of R for the second pass: a spectrum is
2 × B × W × R, with the real parts first. `scales` has a factor for each of the R·B rows, and 0 for those
beyond H/2. The last block of columns may overlap the one before.
"""

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import inlined, kernel
from deblur_app.engine.runtime.fourier.complex_lanes import conjugate, load_parts, over_i
from deblur_app.engine.runtime.fourier.stockham import Factors, Place, in_work, swapped, transform
from deblur_app.engine.runtime.shuffles import transpose
from deblur_app.engine.runtime.simd import REGISTER, WIDTH, load, prefetch, spread, store

_PAIR = 2 * WIDTH
"""One row of two sets of complex columns."""
_AHEAD = 24
"""An image is prefetched this many rows ahead, because the processor does not predict steps down a column."""

Span = tuple[int, int]
Sparse = tuple[Array, Array, Array]
"""For `pixels` that are only some of an image's: where each block's entries start, and for each entry its
place in the H × 2R block and its index in `pixels`. With no starts, `pixels` is the whole flat image."""
DENSE: Sparse = (np.empty(0, np.int32),) * 3


def sparse(mask: Array) -> Sparse:
    """Build the index with which the passes read and write only the pixels in `mask`, in reading order."""
    width, ranks = mask.shape[1], np.empty(mask.shape, np.int32)
    ranks[mask] = np.arange(np.count_nonzero(mask))
    lefts = [min(left, width - WIDTH) for left in range(0, width, WIDTH)]
    places = [np.flatnonzero(mask[:, left : left + WIDTH]).astype(np.int32) for left in lefts]
    members = [ranks[at // WIDTH, left + at % WIDTH] for left, at in zip(lefts, places, strict=True)]
    return np.cumsum([0, *map(len, places)], dtype=np.int32), np.concatenate(places), np.concatenate(members)


def work_size(length: int) -> int:
    """The floats that any pass along `length` needs, with room at the end for one transposition."""
    return 2 * (length + 3) * WIDTH + REGISTER * _PAIR


@inlined
def _prefetch_block(spectrum: Array, at: int) -> None:
    """Prefetch R rows of one block of columns."""
    for vector in range(at, at + REGISTER * WIDTH, WIDTH):
        prefetch(spectrum, vector)
        prefetch(spectrum, vector + spectrum.size // 2)


@inlined
def _layout(spectrum: Array, scales: Array, plan: Factors, work: Array) -> tuple[int, int, int, Place, Place]:
    """The image's height and width, and where `work` holds the tile and a transform's input and output."""
    height, width = len(plan[1]), spectrum.size // (2 * scales.size)
    return (
        height,
        width,
        work.size - REGISTER * _PAIR,
        in_work(1, height),
        in_work((len(plan[0]) + 1) % 2, height),
    )


@inlined
def _quarter(spectrum: Array, corner: int, part: int) -> int:
    """Where a tile's `part` lies: the real, then the imaginary values of R columns, then of the next R."""
    return corner + part % 2 * (spectrum.size // 2) + part // 2 * REGISTER * REGISTER


@kernel
def columns(
    pixels: Array, sparse: Sparse, spectrum: Array, scales: Array, plan: Factors, work: Array, span: Span
) -> None:
    """Transform the columns of `pixels` into `spectrum`: the first pass."""
    starts, places, members = sparse
    height, width, tile, x, z = _layout(spectrum, scales, plan, work)
    for block in range(span[0], span[1]):
        left = min(block * WIDTH, width - WIDTH)
        if starts.size:
            for row in range(height):
                store(work, x[0] + row * WIDTH, spread(0))
            for entry in range(starts[block], starts[block + 1]):
                work[x[0] + places[entry]] = pixels[members[entry]]
        else:
            for row in range(height):
                prefetch(pixels, left + (row + _AHEAD) * width)
                store(work, x[0] + row * WIDTH, load(pixels, left + row * width))
        transform(work, x, work, z, plan, work)
        for top in range(0, scales.size, REGISTER):
            _prefetch_block(spectrum, (top + REGISTER) * width + left * REGISTER)
            for row in range(REGISTER):
                k, scale = min(top + row, height // 2), scales[top + row]
                ours = scale * load(work, z[0] + k * WIDTH)
                mirrored = scale * conjugate(load(work, z[0] + (height - k if k else 0) * WIDTH))
                store(work, tile + row * _PAIR, ours + mirrored)
                store(work, tile + row * _PAIR + WIDTH, over_i(ours - mirrored))
            for part in range(4):
                to = _quarter(spectrum, top * width + left * REGISTER, part)
                transpose(work, tile + part * REGISTER, _PAIR, spectrum, to, REGISTER)


@kernel
def columns_back(
    pixels: Array, sparse: Sparse, spectrum: Array, scales: Array, plan: Factors, work: Array, span: Span
) -> None:
    """Invert `columns`, from `spectrum` into `pixels`."""
    starts, places, members = sparse
    height, width, tile, z, x = _layout(spectrum, scales, plan, work)
    for block in range(span[0], span[1]):
        left = min(block * WIDTH, width - WIDTH)
        for top in range(0, scales.size, REGISTER):
            _prefetch_block(spectrum, (top + REGISTER) * width + left * REGISTER)
            for part in range(4):
                at = _quarter(spectrum, top * width + left * REGISTER, part)
                transpose(spectrum, at, REGISTER, work, tile + part * REGISTER, _PAIR)
            for k in range(top, min(top + REGISTER, height // 2 + 1)):
                at = tile + (k - top) * _PAIR
                a, b = scales[k] * load(work, at), scales[k] * over_i(load(work, at + WIDTH))
                if k == 0 or 2 * k == height:
                    store(work, z[0] + k * WIDTH, 0.5 * (a - b + conjugate(a + b)))
                else:
                    store(work, z[0] + k * WIDTH, a - b)
                    store(work, z[0] + (height - k) * WIDTH, conjugate(a + b))
        transform(work, swapped(z), work, swapped(x), plan, work)
        if starts.size:
            for entry in range(starts[block], starts[block + 1]):
                pixels[members[entry]] = work[x[0] + places[entry]]
        else:
            for row in range(height):
                prefetch(pixels, left + (row + _AHEAD) * width)
                store(pixels, left + row * width, load(work, x[0] + row * WIDTH))


@kernel
def rows(spectrum: Array, plan: Factors, work: Array, span: Span) -> None:
    """Transform the rows of `spectrum` in place: the second pass."""
    for block in range(span[0], span[1]):
        place = block * len(plan[1]) * REGISTER, REGISTER, spectrum.size // 2
        transform(spectrum, place, spectrum, place, plan, work)


@kernel
def rows_back(spectrum: Array, factors: Array, target: Array, plan: Factors, work: Array, span: Span) -> None:
    """Invert `rows`, from `spectrum` times the real `factors` (unless they are empty) into `target`."""
    width, gap = len(plan[1]), spectrum.size // 2
    z = in_work(1, width)
    for block in range(span[0], span[1]):
        place = block * width * REGISTER, REGISTER, gap
        if not factors.size:
            transform(spectrum, swapped(place), target, swapped(place), plan, work)
            continue
        for column in range(width):
            at = place[0] + column * REGISTER
            scaled = load_parts(factors, at, at) * load_parts(spectrum, at, at + gap)
            store(work, z[0] + column * WIDTH, scaled)
        transform(work, swapped(z), target, swapped(place), plan, work)
