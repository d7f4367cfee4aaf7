"""Compiled steps of total-variation denoising: Beck and Teboulle's fast gradient projection.

The problem is min ½‖x − f‖² + λ Σ |∇Wx| over low ≤ x ≤ high. The norm couples directions and channels,
and W multiplies each pixel's departure from its channel mean by `chroma`. A dual field p with |p| ≤ λ
gives x(p) = clip(f + W div p).

A row is cut into R strips of L columns, one for each lane of a register, so the neighbours of a vector are
whole vectors. A value is C registers, one for each channel. Dual fields are H × L × 2 values. The rows at
work are kept in a ring that stays in the cache: a row there is a spare record, then L records of
`FIELDS` values, then spare ones. `channels` is a tuple of length C: numba compiles once per length.
"""

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import inlined, kernel
from deblur_app.engine.runtime.shuffles import rotator, transpose
from deblur_app.engine.runtime.simd import (
    REGISTER,
    added_up,
    larger,
    load_registers,
    of_width,
    prefetch,
    root,
    smaller,
    store,
    total,
)

STEPS = 8
"""The most steps in one sweep."""
FIELDS = 6
_F, _X, _P, _Q = 0, 1, 2, 4
"""A record holds f, Wx, and the downward and rightward parts of p and of its extrapolation q."""

Shape = tuple[int, ...]
Limits = tuple[Array, Array, Array]
"""`low` as H × L values or as one, `high` as one, and L registers: 1 where a pixel has one to its right."""
load, spread = of_width(REGISTER)
_from_left, _from_right = rotator(-1), rotator(1)


@inlined
def _start(ring: Array, row: int) -> int:
    """Where a row's first record lies."""
    return ((row + 1) % len(ring) * ring.shape[1] + 1) * ring.shape[2]


@inlined
def _weighted(value: Array, chroma: float, channels: Shape) -> Array:
    if len(channels) == 1:
        return value
    return chroma * value - np.float32((chroma - 1) / len(channels)) * added_up(value)


@inlined
def _join(ring: Array, here: int, below: int, dual: int, columns: int, channels: Shape) -> None:
    """Give the ends of each strip their neighbours in the next, by way of the spare records."""
    n = len(channels) * REGISTER
    at, length = below + (dual + 1 - FIELDS) * n, columns * FIELDS * n
    store(ring, at, _from_left(load_registers(ring, at + length, channels)))
    store(ring, here + _X * n + length, _from_right(load_registers(ring, here + _X * n, channels)))


@inlined
def _primal(
    ring: Array, here: int, below: int, dual: int, low: Array, high: Array, chroma: float, channels: Shape
) -> Array:
    """x at the record `below`, for the dual field `_P` or `_Q`."""
    n = len(channels) * REGISTER
    down = load_registers(ring, below + dual * n, channels) - load_registers(ring, here + dual * n, channels)
    at = below + (dual + 1) * n
    across = load_registers(ring, at, channels) - load_registers(ring, at - FIELDS * n, channels)
    x = load_registers(ring, below + _F * n, channels) + _weighted(down + across, chroma, channels)
    return smaller(larger(x, low), high)


@inlined
def _low_row(low: Array, row: int, n: int) -> tuple[int, int]:
    """Where `low` starts for a row, and its step from one column to the next."""
    return min(row, len(low) - 1) * low.shape[1] * n, n if low.shape[1] > 1 else 0


@inlined
def _extrapolate(ring: Array, p: int, new: Array, momentum: float, channels: Shape) -> None:
    q = p + (_Q - _P) * len(channels) * REGISTER
    store(ring, q, new + momentum * (new - load_registers(ring, p, channels)))
    store(ring, p, new)


@inlined
def _step(
    ring: Array,
    row: int,
    height: int,
    limits: Limits,
    momentum: float,
    weight: float,
    chroma: float,
    channels: Shape,
    coming: tuple[Array, Array, int],
) -> None:
    """One step on one row. Row −1 only prepares Wx for row 0. Meanwhile `coming` duals are prefetched."""
    low, high, has_right = limits
    n, here, below = len(channels) * REGISTER, _start(ring, row), _start(ring, row + 1)
    across = np.float32((row >= 0) / (8 * max(chroma, 1) ** 2))
    down = across * np.float32(row < height - 1)
    first, pitch = _low_row(low, row + 1, n)
    _join(ring, here, below, _Q, len(has_right), channels)
    for j in range(len(has_right)):
        prefetch(coming[0], coming[2] + j * (2 * n // STEPS))
        prefetch(coming[1], coming[2] + j * (2 * n // STEPS))
        floor, ceiling = load_registers(low, first + j * pitch, channels), load_registers(high, 0, channels)
        lower = _weighted(_primal(ring, here, below, _Q, floor, ceiling, chroma, channels), chroma, channels)
        store(ring, below + _X * n, lower)
        x = load_registers(ring, here + _X * n, channels)
        u = load_registers(ring, here + _Q * n, channels) + down * (lower - x)
        slope = load_registers(ring, here + (_X + FIELDS) * n, channels) - x
        v = (
            load_registers(ring, here + (_Q + 1) * n, channels)
            + across * load(has_right, j * REGISTER) * slope
        )
        shrink = weight / root(larger(added_up(u * u + v * v), weight * weight))
        _extrapolate(ring, here + _P * n, shrink * u, momentum, channels)
        _extrapolate(ring, here + (_P + 1) * n, shrink * v, momentum, channels)
        here, below = here + FIELDS * n, below + FIELDS * n


@inlined
def _measure(
    ring: Array, row: int, height: int, limits: Limits, weight: float, chroma: float, channels: Shape
) -> float:
    """The row's duality gap λ Σ |∇Wx| − ⟨p, ∇Wx⟩. On the next row, x(p) takes the place of f."""
    low, high, has_right = limits
    n, here, below = len(channels) * REGISTER, _start(ring, row), _start(ring, row + 1)
    down, gap = np.float32(row < height - 1), spread(0)
    first, pitch = _low_row(low, row + 1, n)
    _join(ring, here, below, _P, len(has_right), channels)
    for j in range(len(has_right)):
        floor, ceiling = load_registers(low, first + j * pitch, channels), load_registers(high, 0, channels)
        lower = _primal(ring, here, below, _P, floor, ceiling, chroma, channels)
        store(ring, below + _F * n, lower)
        lower, x = _weighted(lower, chroma, channels), load_registers(ring, here + _X * n, channels)
        store(ring, below + _X * n, lower)
        u = down * (lower - x)
        v = load(has_right, j * REGISTER) * (load_registers(ring, here + (_X + FIELDS) * n, channels) - x)
        paired = u * load_registers(ring, here + _P * n, channels)
        paired += v * load_registers(ring, here + (_P + 1) * n, channels)
        gap += weight * root(added_up(u * u + v * v) + 1e-30) - added_up(paired)
        here, below = here + FIELDS * n, below + FIELDS * n
    return total(gap)


@inlined
def _read(xi: Array, row: int, weight: float, line: Array, ring: Array, start: int, columns: int) -> None:
    """Put f = λξ in the records from `start`."""
    record = ring.shape[2]
    for c in range(len(xi)):
        for i in range(xi.shape[2]):
            line[i] = weight * xi[c, row, i]
        for i in range(xi.shape[2], columns * REGISTER):
            line[i] = 0
        for j in range(0, columns, REGISTER):
            transpose(line, j, columns, ring, start + j * record + c * REGISTER, record)


@inlined
def _write(x: Array, row: int, line: Array, ring: Array, start: int, columns: int) -> None:
    """The reverse of `_read`. It goes backwards, because a strip's last square runs over into the next."""
    record = ring.shape[2]
    for c in range(len(x)):
        for j in range((columns - 1) // REGISTER * REGISTER, -1, -REGISTER):
            transpose(ring, start + j * record + c * REGISTER, record, line, j, columns)
        for i in range(x.shape[2]):
            x[c, row, i] = line[i]


@inlined
def _fetch(p: Array, other: Array, carry: float, row: int, ring: Array, channels: Shape) -> None:
    n, to = len(channels) * REGISTER, _start(ring, row)
    for j in range(row * p.shape[1], (row + 1) * p.shape[1]):
        for part in range(2):
            ours, theirs = (
                load_registers(p, (2 * j + part) * n, channels),
                load_registers(other, (2 * j + part) * n, channels),
            )
            if carry:
                ours = theirs = ours + carry * (ours - theirs)
            store(ring, to + (_P + part) * n, ours)
            store(ring, to + (_Q + part) * n, theirs)
        to += FIELDS * n


@inlined
def _keep(field: Array, dual: int, row: int, ring: Array, channels: Shape) -> None:
    n = len(channels) * REGISTER
    at = _start(ring, row) + dual * n
    for j in range(row * field.shape[1], (row + 1) * field.shape[1]):
        for part in range(2):
            store(field, (2 * j + part) * n, load_registers(ring, at + part * n, channels))
        at += FIELDS * n


@kernel
def sweep(
    xi: Array,
    x: Array,
    rows: tuple[int, int, int],
    source: tuple[Array, Array],
    carry: float,
    target: tuple[Array, Array],
    ring: Array,
    line: Array,
    limits: Limits,
    momenta: Array,
    weight: float,
    chroma: float,
    channels: Shape,
) -> float:
    """Take one step per entry of `momenta` in a single pass over memory: each trails the last by a row.

    `source` is p and q or, given a `carry`, p and an earlier p: then both start from p moved on by that
    share of its change. `target` gets p, and q unless that is empty. The fields start at row `rows[0]` of
    `xi`. Unless `x` is empty, it gets x(p) from `rows[1]` up to `rows[2]`, and their gap is returned.
    """
    height, columns, steps, gap = len(source[0]), len(limits[2]), momenta.size, 0.0
    top, first, stop = rows
    ring[0] = 0
    for front in range(-1, height + steps):
        if front + 1 < height:
            _read(xi, top + front + 1, weight, line, ring, _start(ring, front + 1), columns)
            _fetch(source[0], source[1], carry, front + 1, ring, channels)
        for k in range(max(0, front - height + 1), min(steps, front + 2)):
            coming = source[0], source[1], (STEPS * (front + 2) + k) * (source[0].size // height // STEPS)
            _step(ring, front - k, height, limits, momenta[k], weight, chroma, channels, coming)
        row = front - steps + 1
        if 0 <= row < height:
            _keep(target[0], _P, row, ring, channels)
            if target[1].size:
                _keep(target[1], _Q, row, ring, channels)
        if x.size and first <= top + row <= stop:
            part = _measure(ring, row - 1, height, limits, weight, chroma, channels)
            gap += part if top + row > first else 0.0
            if top + row < stop:
                _write(x, top + row, line, ring, _start(ring, row), columns)
    return gap
