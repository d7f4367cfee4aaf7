"""Compiled steps of non-local Bayes: grouping similar patches, and filtering each group.

A group has one patch per vector lane. Images are C × H × W and at least `SEARCH + PATCH` on a side.
"""

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import inlined, kernel
from deblur_app.engine.runtime.shuffles import mover, shifted, transpose
from deblur_app.engine.runtime.simd import REGISTER, larger, of_width, smaller, store, total

PATCH = 6
GROUP = SEARCH = 32
"""The patches in a group, and the side of the square of positions that they are chosen from."""
_CONDITION = 3e-6
"""The least damping, as a share of a group's energy, that keeps float32 elimination stable."""
_INDEX = SEARCH * SEARCH - 1
"""The low bits of a squared distance, which hold its candidate's number so that both sort as one."""
load, spread = of_width(GROUP)
_copy_row, _add_row = mover(PATCH, add=False), mover(PATCH, add=True)


@inlined
def _line(turn: int) -> int:
    """Rows of the search square from the middle outward, so that ties go to the nearer."""
    return SEARCH // 2 + (turn // 2 if turn % 2 == 0 else -(turn + 1) // 2)


@kernel
def group_patches(guide: Array, rows: Array, columns: Array, groups: Array) -> None:
    """For the patch at each of rows × columns, list the flat positions of its nearest patches in `guide`."""
    height, width = guide.shape
    distances = np.empty(SEARCH * SEARCH, np.float32)
    bits = distances.view(np.int32)
    for index in range(rows.size * columns.size):
        row, column = rows[index // columns.size], columns[index % columns.size]
        top = min(max(row - SEARCH // 2, 0), height - PATCH + 1 - SEARCH)
        left = min(max(column - SEARCH // 2, 0), width - PATCH + 1 - SEARCH)
        for turn in range(SEARCH):
            line, squares = top + _line(turn), spread(1e-30)
            for i in range(PATCH):
                part = spread(0)
                for j in range(PATCH):
                    gap = load(guide, (line + i) * width + left + j) - guide[row + i, column + j]
                    part += gap * gap
                squares += part
            store(distances, turn * SEARCH, squares)
            if line == row:  # the patch itself comes first, so that every pixel is covered
                distances[turn * SEARCH + column - left] = -1
        for k in range(bits.size):
            bits[k] = bits[k] & ~_INDEX | k
        best, least = spread(np.inf), spread(-np.inf)
        for key in distances:  # an insertion sort without a branch
            best = smaller(larger(shifted(least, best), key), best)
        store(distances, 0, best)
        for k in range(GROUP):
            number = bits[k] & _INDEX
            groups[index, k] = (top + _line(number // SEARCH)) * width + left + number % SEARCH


@inlined
def _gather_centred(
    image: Array, members: Array, offsets: Array, lined: Array, out: Array, means: Array
) -> None:
    """Row i of `out` is pixel i of every patch, less its mean over the group. `lined` is scratch."""
    length = lined.shape[1]
    for k in range(GROUP):
        for i in range(offsets.size):
            _copy_row(image, members[k] + offsets[i], lined, k * length + i * PATCH)
    for k in range(0, GROUP, REGISTER):
        for i in range(0, length, REGISTER):
            transpose(lined, k * length + i, length, out, i * GROUP + k, GROUP)
    for i in range(means.size):
        values = load(out, i * GROUP)
        means[i] = total(values) / GROUP
        store(out, i * GROUP, values - means[i])


@inlined
def _scatter(patches: Array, members: Array, offsets: Array, lined: Array, image: Array) -> None:
    """Add each column of `patches` to its place in `image`."""
    length = lined.shape[1]
    for k in range(0, GROUP, REGISTER):
        for i in range(0, length, REGISTER):
            transpose(patches, i * GROUP + k, GROUP, lined, k * length + i, length)
    for k in range(GROUP):
        for i in range(offsets.size):
            _add_row(lined, k * length + i * PATCH, image, members[k] + offsets[i])


@inlined
def _multiply(left: Array, step: int, stride: int, right: Array, out: Array) -> None:
    """out[r] = Σᵢ left[r·step + i·stride] · right[i], four rows at a time to keep the multipliers busy."""
    for r in range(0, out.shape[0], 4):
        a = b = c = d = spread(0)
        for i in range(right.shape[0]):
            values, at = load(right, i * GROUP), np.uint64(r * step + i * stride)
            a += values * left[at]
            b += values * left[at + np.uint64(step)]
            c += values * left[at + np.uint64(2 * step)]
            d += values * left[at + np.uint64(3 * step)]
        store(out, r * GROUP, a)
        store(out, (r + 1) * GROUP, b)
        store(out, (r + 2) * GROUP, c)
        store(out, (r + 3) * GROUP, d)


@inlined
def _solve(matrix: Array, sides: Array, damping: float) -> float:
    """Replace `sides` by (matrix + damping·I)⁻¹ sides. Returns Σ (1 − damping / pivot), about the rank."""
    energy = 0.0
    for k in range(GROUP):
        energy += matrix[k, k]
    added, rank = np.float32(damping + _CONDITION * energy), 0.0
    for k in range(GROUP):
        inverse = np.float32(1) / max(matrix[k, k] + added, added)
        rank += 1 - added * inverse
        pivot_row, pivot_side = inverse * load(matrix, k * GROUP), inverse * load(sides, k * GROUP)
        for r in range(k + 1, GROUP):
            factor = matrix[k, r]
            store(matrix, r * GROUP, load(matrix, r * GROUP) - factor * pivot_row)
            store(sides, r * GROUP, load(sides, r * GROUP) - factor * pivot_side)
        store(matrix, k * GROUP, pivot_row)
        store(sides, k * GROUP, pivot_side)
    for k in range(GROUP - 1, 0, -1):
        solved = load(sides, k * GROUP)
        for r in range(k):
            store(sides, r * GROUP, load(sides, r * GROUP) - matrix[r, k] * solved)
    return rank


@kernel
def _aligned_rows(count: int) -> Array:
    """`count` vectors of zeros, each on whole cache lines."""
    room = np.zeros((count + 1) * GROUP, np.float32)
    start = (GROUP - np.int64(room.ctypes.data) // 4 % GROUP) % GROUP
    return room[start : start + count * GROUP].reshape(count, GROUP)


@kernel
def filter_groups(
    noisy: Array, pilot: Array, groups: Array, window: Array, noise: float, sums: Array, weights: Array
) -> None:
    """Add each group's Wiener estimate to `sums`, and its weight to `weights`.

    With the group's centred patches as the columns of Z (from `noisy`) and Q (from `pilot`), the estimate
    is C (C + noise²·I)⁻¹ Z for the covariance C = QQᵀ/K. That equals Q (QᵀQ + K·noise²·I)⁻¹ QᵀZ, which
    needs only a K × K system however many channels there are.
    """
    count, height, width = noisy.shape
    offsets = np.empty(count * PATCH, np.int64)
    """From a patch's position to each of its rows."""
    for i in range(offsets.size):
        offsets[i] = (i // PATCH * height + i % PATCH) * width
    size = offsets.size * PATCH
    length = -(-size // REGISTER) * REGISTER
    room = _aligned_rows(3 * length + 2 * GROUP)
    # A transposition runs on into the spare rows after q and z.
    q, z, lined = (
        room[:size],
        room[length : length + size],
        room[2 * length : 3 * length].reshape(GROUP, length),
    )
    gram, mixture = room[-2 * GROUP : -GROUP], room[-GROUP:]
    means, shares, flat_q = np.empty(size, np.float32), np.empty_like(window), q.reshape(-1)
    for members in groups:
        _gather_centred(pilot, members, offsets, lined, q, means)
        _gather_centred(noisy, members, offsets, lined, z, means)
        _multiply(flat_q, 1, GROUP, q, gram)
        _multiply(flat_q, 1, GROUP, z, mixture)
        trust = 1 / (1 + _solve(gram, mixture, GROUP * noise * noise))
        _multiply(flat_q, GROUP, 1, mixture, z)
        for i in range(shares.size):
            shares[i] = trust * window[i]
        for i in range(size):
            store(z, i * GROUP, shares[i % (PATCH * PATCH)] * (load(z, i * GROUP) + means[i]))
        _scatter(z, members, offsets, lined, sums)
        for position in members:
            for i in range(PATCH):
                _add_row(shares, i * PATCH, weights, position + offsets[i])
