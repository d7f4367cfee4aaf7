"""Compiled steps of the texture penalty: grouping similar patches, and filtering each group.

A group has one patch per vector lane. Images are C × H × W and at least `SEARCH + PATCH` on a side.
"""

import numpy as np

from deblur_app.engine.arrays import Array
from deblur_app.engine.compiled import inlined, kernel
from deblur_app.engine.lanes import WIDTH, load, spread, store, total

PATCH = 6
GROUP = SEARCH = WIDTH
"""The patches in a group, and the side of the square of positions that they are chosen from."""
_CONDITION = 3e-6
"""The least damping, as a share of a group's energy, that keeps float32 elimination stable."""


@kernel
def group_patches(guide: Array, rows: Array, columns: Array, groups: Array) -> None:
    """For the patch at each of rows × columns, list the flat positions of its nearest patches in `guide`."""
    height, width = guide.shape
    distances, best = np.empty(SEARCH, np.float32), np.empty(GROUP, np.float32)
    for index in range(rows.size * columns.size):
        row, column, members = rows[index // columns.size], columns[index % columns.size], groups[index]
        top = min(max(row - SEARCH // 2, 0), height - PATCH + 1 - SEARCH)
        left = min(max(column - SEARCH // 2, 0), width - PATCH + 1 - SEARCH)
        best[:], members[:] = np.inf, row * width + column
        best[0] = -1
        for turn in range(SEARCH):  # from the middle outward, so that the list settles early
            line = top + SEARCH // 2 + (turn // 2 if turn % 2 == 0 else -(turn + 1) // 2)
            squares = spread(0)
            for i in range(PATCH):
                part = spread(0)
                for j in range(PATCH):
                    gap = load(guide, (line + i) * width + left + j) - guide[row + i, column + j]
                    part += gap * gap
                squares += part
            store(distances, 0, squares)
            if line == row:
                distances[column - left] = np.inf
            for k in range(SEARCH):
                if distances[k] < best[GROUP - 1]:
                    _insert(best, members, distances[k], line * width + left + k)


@inlined
def _insert(best: Array, members: Array, distance: float, position: int) -> None:
    place = GROUP - 1
    while best[place - 1] > distance:
        best[place], members[place] = best[place - 1], members[place - 1]
        place -= 1
    best[place], members[place] = distance, position


@inlined
def _gather_centred(flat: Array, members: Array, offsets: Array, out: Array, means: Array) -> None:
    """Row i of `out` is pixel i of every patch, less its mean over the group."""
    for k in range(GROUP):
        start = np.uint64(members[k])
        for i in range(offsets.size):
            out[i, k] = flat[start + offsets[i]]
    for i in range(offsets.size):
        values = load(out, i * GROUP)
        means[i] = total(values) / GROUP
        store(out, i * GROUP, values - means[i])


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
def filter_groups(
    noisy: Array, pilot: Array, groups: Array, window: Array, noise: float, sums: Array, weights: Array
) -> None:
    """Add each group's Wiener estimate to `sums`, and its weight to `weights`.

    With the group's centred patches as the columns of Z (from `noisy`) and Q (from `pilot`), the estimate
    is C (C + noise²·I)⁻¹ Z for the covariance C = QQᵀ/K. That equals Q (QᵀQ + K·noise²·I)⁻¹ QᵀZ, which
    needs only a K × K system however many channels there are.
    """
    count, height, width = noisy.shape
    area = PATCH * PATCH
    offsets = np.empty(count * area, np.uint64)
    for i in range(offsets.size):
        offsets[i] = (i // area * height + i % area // PATCH) * width + i % PATCH
    q, z = np.empty((offsets.size, GROUP), np.float32), np.empty((offsets.size, GROUP), np.float32)
    gram, mixture = np.empty((GROUP, GROUP), np.float32), np.empty((GROUP, GROUP), np.float32)
    means, shares = np.empty(offsets.size, np.float32), np.empty(offsets.size, np.float32)
    flat_q, flat_sums, flat_weights = q.reshape(-1), sums.reshape(-1), weights.reshape(-1)
    flat_pilot, flat_noisy = pilot.reshape(-1), noisy.reshape(-1)
    for members in groups:
        _gather_centred(flat_pilot, members, offsets, q, means)
        _gather_centred(flat_noisy, members, offsets, z, means)
        _multiply(flat_q, 1, GROUP, q, gram)
        _multiply(flat_q, 1, GROUP, z, mixture)
        trust = 1 / (1 + _solve(gram, mixture, GROUP * noise * noise))
        _multiply(flat_q, GROUP, 1, mixture, z)
        for i in range(offsets.size):
            shares[i] = trust * window[i % area]
            store(z, i * GROUP, shares[i] * (load(z, i * GROUP) + means[i]))
        for k in range(GROUP):
            start = np.uint64(members[k])
            for i in range(offsets.size):
                flat_sums[start + offsets[i]] += z[i, k]
            for i in range(area):
                flat_weights[start + offsets[i]] += shares[i]
