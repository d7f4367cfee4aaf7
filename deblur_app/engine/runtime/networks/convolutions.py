"""Compiled convolutions of H × W × C arrays, whose channels are a multiple of `COLUMNS`.

3 × 3 filters use Winograd's F(4 × 4, 3 × 3), after Lavin and Gray (2016), with a quarter of the products.
A result is `bias` plus the convolution, or `floor` if that is more. With `add`, it is added to `out`.
"""

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import inlined, kernel
from deblur_app.engine.runtime.networks.product import COLUMNS, ROWS, multiply
from deblur_app.engine.runtime.simd import aligned_zeros, larger, of_width, store

TILE, _SEEN = 4, 6
"""The sides of a tile of the result, and of the input that it needs."""
_POINTS = _SEEN**2
_GROUP = 24
"""The tiles that are transformed before they are multiplied: a multiple of `ROWS` that stays in the cache."""
_FILTER = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]], np.float32) / 24
_load, _spread = of_width(COLUMNS)

Ending = tuple[Array, float, bool]
"""What is done to each result: `bias`, `floor` and `add`, as the module's docstring describes."""


def packed(weights: Array) -> Array:
    """Rearrange `weights` (outputs × side × side × inputs) for `three_by_three` or `blockwise` to read."""
    if weights.shape[1] == 3:
        matrices = np.einsum(
            "pk,kn->pn", np.kron(_FILTER, _FILTER), weights.transpose(1, 2, 3, 0).reshape(9, -1)
        )
    else:
        matrices = weights.transpose(1, 2, 3, 0).reshape(1, -1)
    blocks = matrices.reshape(len(matrices), -1, len(weights) // COLUMNS, COLUMNS).swapaxes(1, 2)
    result = aligned_zeros(*blocks.shape)
    result[...] = blocks
    return result


def scratch(channels: int) -> Array:
    """Allocate the work space of `three_by_three`. Rows are padded so that they do not share a cache set."""
    return aligned_zeros(2 * _POINTS + 3, _GROUP * channels + COLUMNS)


@inlined
def _put(out: Array, at: int, value: Array, channel: int, ending: Ending) -> None:
    bias, floor, add = ending
    value = larger(value + _load(bias, channel), floor)
    store(out, at, value + _load(out, at) if add else value)


@kernel
def blockwise(
    x: Array,
    steps: tuple[int, int],
    terms: Array,
    weights: Array,
    out: Array,
    zoom: int,
    sums: Array,
    ending: Ending,
) -> None:
    """Convolve blocks of the flat array `x` that do not overlap, and write the result to `out`.

    The blocks lie `steps` apart, down and across, and a block's values lie at the offsets `terms`. Each
    result is repeated over `zoom` × `zoom` pixels. `sums` is work space for `ROWS` × `COLUMNS` values.
    """
    width, channels = out.shape[1] // zoom, out.shape[2]
    for i in range(len(out) // zoom):
        for j in range(0, width, ROWS):
            count = min(ROWS, width - j)
            for c in range(0, channels, COLUMNS):
                rows = i * steps[0] + j * steps[1], steps[1], count
                multiply(x, rows, terms, weights, c * terms.size, sums, 0, COLUMNS)
                for row in range(i * zoom, (i + 1) * zoom):
                    at = (row * width + j) * zoom * channels + c
                    for k in range(count):
                        for _ in range(zoom):
                            _put(out, at, _load(sums, k * COLUMNS), c, ending)
                            at += channels


@inlined
def _inward(source: Array, at: int, step: int, target: Array, to: int, pitch: int) -> None:
    """Apply Winograd's input transform along one axis."""
    d1, d2 = _load(source, at + step), _load(source, at + 2 * step)
    d3, d4 = _load(source, at + 3 * step), _load(source, at + 4 * step)
    even, odd = d4 - 4 * d2, d3 - 4 * d1
    store(target, to + pitch, even + odd)
    store(target, to + 2 * pitch, even - odd)
    even, odd = d4 - d2, d3 - d1
    store(target, to + 3 * pitch, even + 2 * odd)
    store(target, to + 4 * pitch, even - 2 * odd)
    store(target, to, even + 4 * (_load(source, at) - d2))
    store(target, to + 5 * pitch, _load(source, at + 5 * step) - d3 - 4 * odd)


@inlined
def _outward(source: Array, at: int, step: int) -> tuple[Array, Array, Array, Array]:
    """Apply Winograd's output transform along one axis."""
    m1, m2 = _load(source, at + step), _load(source, at + 2 * step)
    m3, m4 = _load(source, at + 3 * step), _load(source, at + 4 * step)
    first, last = _load(source, at) + (m1 + m2), _load(source, at + 5 * step) + (m1 - m2)
    return first + (m3 + m4), m1 - m2 + 2 * (m3 - m4), m1 + m2 + 4 * (m3 + m4), last + 8 * (m3 - m4)


@inlined
def _read(x: Array, top: int, left: int, room: Array, to: int) -> None:
    """Transform the input of the tile at `top` and `left`. Beyond the edges it is zero."""
    height, width, channels = x.shape
    pitch, line = room.shape[1], _SEEN * COLUMNS
    spare = 2 * _POINTS * pitch
    whole = 0 < top < height - TILE and 0 < left < width - TILE
    for c in range(0, channels, COLUMNS):
        for i in range(_SEEN):
            row, edge = top + i - 1, spare + _SEEN * line
            at = (row * width + left - 1) * channels + c
            if whole:
                _inward(x, at, channels, room, spare + i * line, COLUMNS)
                continue
            for j in range(_SEEN):
                inside = 0 <= row < height and 0 < left + j <= width
                store(room, edge + j * COLUMNS, _load(x, at + j * channels) if inside else _spread(0))
            _inward(room, edge, COLUMNS, room, spare + i * line, COLUMNS)
        for j in range(_SEEN):
            _inward(room, spare + j * COLUMNS, line, room, to + j * pitch + c, _SEEN * pitch)


@inlined
def _write(out: Array, top: int, left: int, room: Array, start: int, ending: Ending) -> None:
    height, width, channels = out.shape
    pitch, line = room.shape[1], _SEEN * COLUMNS
    spare = 2 * _POINTS * pitch
    for c in range(0, channels, COLUMNS):
        for j in range(_SEEN):
            values = _outward(room, start + j * pitch + c, _SEEN * pitch)
            for i in range(TILE):
                store(room, spare + i * line + j * COLUMNS, values[i])
        for i in range(min(TILE, height - top)):
            values = _outward(room, spare + i * line, COLUMNS)
            for j in range(TILE):
                if left + j < width:
                    _put(out, ((top + i) * width + left + j) * channels + c, values[j], c, ending)


@kernel
def three_by_three(
    x: Array, terms: Array, weights: Array, out: Array, tiles: tuple[int, int], room: Array, ending: Ending
) -> None:
    """Convolve `x` with 3 × 3 `weights` into `out`, for the range `tiles`, counted in reading order.

    `terms` holds 0, 1, … for the input's channels, and `room` comes from `scratch`.
    """
    inputs, outputs, across = x.shape[2], out.shape[2], -(-x.shape[1] // TILE)
    pitch = room.shape[1]
    for first in range(tiles[0], tiles[1], _GROUP):
        count = min(_GROUP, tiles[1] - first)
        for k in range(count):
            down, along = divmod(first + k, across)
            _read(x, TILE * down, TILE * along, room, k * inputs)
        for point in range(_POINTS):
            for c in range(0, outputs, COLUMNS):
                for k in range(0, count, ROWS):
                    rows, to = (
                        (point * pitch + k * inputs, inputs, ROWS),
                        (_POINTS + point) * pitch + k * outputs,
                    )
                    multiply(
                        room, rows, terms, weights, (point * outputs + c) * inputs, room, to + c, outputs
                    )
        for k in range(count):
            down, along = divmod(first + k, across)
            _write(out, TILE * down, TILE * along, room, _POINTS * pitch + k * outputs, ending)
