"""Compiled steps of total-variation denoising: Beck and Teboulle's fast gradient projection.

The problem is min ½‖x − f‖² + λ Σ |∇Wx| over low ≤ x ≤ high. The norm couples directions and channels,
and W multiplies each pixel's departure from its channel mean by `chroma`. A dual field p with |p| ≤ λ
gives x(p) = clip(f + W div p).

Rows are padded to S values, more than a whole number of vectors. One row of every channel is adjacent:
images are (H + 1, C, S) and dual fields (H + 2, C, 2, S), with image row i at index i + 1. The padding
stays zero, so no loop has an edge case. `low` is laid out like f, or has a single row that serves for all.
`channels` is a tuple of length C: numba compiles once per length, and unrolls the channel loops.
"""

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import inlined, kernel
from deblur_app.engine.runtime.simd import WIDTH, larger, load, prefetch, root, smaller, spread, store, total

Shape = tuple[int, ...]
Terms = tuple[float, ...]
"""`chroma`, then each channel's `high`."""
_SHARES = 8
"""While it works on cached rows, each step of a sweep prefetches one such share of a coming row."""


@inlined
def _divergence(p: Array, dual: int, above: int, stride: int) -> Array:
    return (load(p, dual) - load(p, above)) + (load(p, dual + stride) - load(p, dual + stride - 1))


@inlined
def _low(low: Array, row: int, channel: int, j: int) -> Array:
    return load(low, (min(row, low.shape[0] - 1) * low.shape[1] + channel) * low.shape[2] + j)


@inlined
def _extrapolate(p: Array, q: Array, dual: int, new: Array, momentum: float) -> None:
    store(q, dual, new + momentum * (new - load(p, dual)))
    store(p, dual, new)


@inlined
def _ask_for(f: Array, p: Array, q: Array, at: int) -> None:
    prefetch(f, at)
    for dual in (2 * at, 2 * at + WIDTH):
        prefetch(p, dual)
        prefetch(q, dual)


@inlined
def _primal(
    f: Array, low: Array, p: Array, out: Array, at: int, row: int, j: int, channels: Shape, terms: Terms
) -> Array:
    """Put x(p) for one vector of `row` at out[at + c·S], and return its channel mean × (chroma − 1)."""
    count, stride = len(channels), f.shape[2]
    chroma = terms[0]
    share, mean = np.float32((chroma - 1) / count), spread(0)
    for c in range(count):
        above = (row * count + c) * 2 * stride + j
        divergence = _divergence(p, above + count * 2 * stride, above, stride)
        store(out, at + c * stride, divergence)
        mean += divergence
    shift, mean = share * mean, spread(0)
    for c in range(count):
        x = load(f, (row * count + c) * stride + j) + chroma * load(out, at + c * stride) - shift
        x = smaller(larger(x, _low(low, row, c, j)), terms[1 + c])
        store(out, at + c * stride, x)
        mean += x
    return share * mean


@kernel
def predict(p: Array, q: Array, before: Array, carry: float) -> None:
    """Move p on by `carry` times its change since `before`, and restart q there."""
    for at in range(0, p.size, WIDTH):
        now = load(p, at)
        ahead = now + carry * (now - load(before, at))
        store(before, at, now)
        store(p, at, ahead)
        store(q, at, ahead)


@kernel
def sweep(
    f: Array,
    low: Array,
    p: Array,
    q: Array,
    rows: Array,
    has_right: Array,
    momenta: Array,
    weight: float,
    channels: Shape,
    terms: Terms,
) -> None:
    """Take one step per entry of `momenta`, in a single pass over memory; q is the extrapolated p.

    Each step trails the one before by a row, so its input is still in the cache. `rows[k]` holds Wx on
    step k's current row, and the last entry of `rows` is scratch.
    """
    count, height, stride, steps = len(channels), f.shape[0] - 1, f.shape[2], momenta.size
    chroma, scratch = terms[0], (rows.shape[0] - 1) * count * stride
    length = np.float32(1 / (8 * max(chroma, 1) ** 2))
    for front in range(-1, height + steps - 1):
        for k in range(max(0, front - height + 1), min(steps, front + 2)):
            row, momentum = front - k, momenta[k]
            down = length if 0 <= row < height - 1 else np.float32(0)
            across = length if row >= 0 else np.float32(0)
            coming = (_SHARES * (front + 3) + k) * count * stride // _SHARES
            for j in range(0, has_right.size, WIDTH):
                if count * j % (_SHARES * WIDTH) < count * WIDTH:
                    _ask_for(f, p, q, coming + count * j // _SHARES)
                right, first = across * load(has_right, j), (row + 1) * count * 2 * stride + j
                if count == 1:  # the same step, with nothing to couple, stays in registers
                    at = k * stride + j
                    below = load(f, (row + 1) * stride + j) + _divergence(
                        q, first + 2 * stride, first, stride
                    )
                    below, x = smaller(larger(below, _low(low, row + 1, 0, j)), terms[1]), load(rows, at)
                    u = load(q, first) + down * (below - x)
                    v = load(q, first + stride) + right * (load(rows, at + 1) - x)
                    store(rows, at, below)
                    shrink = weight / root(larger(u * u + v * v, weight * weight))
                    _extrapolate(p, q, first, shrink * u, momentum)
                    _extrapolate(p, q, first + stride, shrink * v, momentum)
                    continue
                shift, size = _primal(f, low, q, rows, scratch, row + 1, j, channels, terms), spread(0)
                for c in range(count):
                    dual, at = first + 2 * c * stride, (k * count + c) * stride + j
                    below, x = chroma * load(rows, scratch + c * stride) - shift, load(rows, at)
                    u = load(q, dual) + down * (below - x)
                    v = load(q, dual + stride) + right * (load(rows, at + 1) - x)
                    store(rows, at, below)
                    store(q, dual, u)
                    store(q, dual + stride, v)
                    size += u * u + v * v
                shrink = weight / root(larger(size, weight * weight))
                for dual in range(first, first + 2 * count * stride, stride):
                    _extrapolate(p, q, dual, shrink * load(q, dual), momentum)


@kernel
def primal_and_gap(
    f: Array,
    low: Array,
    p: Array,
    x: Array,
    rows: Array,
    has_right: Array,
    inside: Array,
    counted: tuple[int, int],
    weight: float,
    channels: Shape,
    terms: Terms,
) -> float:
    """Write x(p) to `x` and return the duality gap λ Σ |∇Wx| − ⟨p, ∇Wx⟩ of the `counted` rows."""
    count, height, stride = len(channels), f.shape[0] - 1, f.shape[2]
    gap = 0.0
    for row in range(-1, height):
        down, row_gap = np.float32(row < height - 1), spread(0)
        for j in range(0, has_right.size, WIDTH):
            first = (row + 1) * count * stride + j
            shift = _primal(f, low, p, x, first, row + 1, j, channels, terms)
            size, paired = spread(1e-30), spread(0)
            for c in range(count):
                dual, at = ((row + 1) * count + c) * 2 * stride + j, c * stride + j
                below, here = terms[0] * load(x, first + c * stride) - shift, load(rows, at)
                u = down * load(inside, j) * (below - here)
                v = load(has_right, j) * (load(rows, at + 1) - here)
                store(rows, at, below)
                size += u * u + v * v
                paired += u * load(p, dual) + v * load(p, dual + stride)
            row_gap += weight * root(size) - paired
        if counted[0] <= row < counted[1]:
            gap += total(row_gap)
    return gap
