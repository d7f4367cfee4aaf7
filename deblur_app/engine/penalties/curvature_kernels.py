"""The kernels of `Curvature`'s ADMM, in Douglas–Rachford form. Differences wrap round the volume.

A plane is copied into a flat buffer with a border of one voxel, so that every difference is a fixed offset.
"""

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import inlined, kernel
from deblur_app.engine.runtime.simd import WIDTH, larger, load, root, spread, store

RELAXATION = 1.7
SLOPES, BENDS = 3, 6
"""The number of first differences, and of distinct second differences."""
BUFFERS = 4 + SLOPES + BENDS
"""The bordered planes of `shrink`: three of the volume, its limits, and one for each difference."""

Span = tuple[int, int]


def bordered_size(shape: tuple[int, ...]) -> int:
    """The length of the buffer for one plane, with room for the last vector to run over."""
    return (shape[1] + 3) * (shape[2] + 2) // WIDTH * WIDTH + 3 * WIDTH


@inlined
def _wrap(buffer: Array, height: int, width: int) -> None:
    row = width + 2
    for at in range(row, (height + 1) * row, row):
        buffer[at], buffer[at + width + 1] = buffer[at + width], buffer[at + 1]
    for j in range(row):
        buffer[j], buffer[(height + 1) * row + j] = buffer[height * row + j], buffer[row + j]


@inlined
def _border(plane: Array, buffer: Array) -> None:
    height, width = plane.shape
    for i in range(height):
        for j in range(0, width, WIDTH):
            left = min(j, width - WIDTH)
            store(buffer, (i + 1) * (width + 2) + 1 + left, load(plane, i * width + left))
    _wrap(buffer, height, width)


@inlined
def _moved(state: Array, at: int, difference: Array, share: Array) -> Array:
    """Take one component's step, store it, and return it."""
    old = load(state, at)
    new = old + RELAXATION * (difference - share * old)
    store(state, at, new)
    return new


@kernel
def shrink(
    x: Array, limits: Array, state: Array, weights: Array, pulls: Array, buffers: Array, span: Span
) -> None:
    """Take the step that shrinks the differences of `x` toward 0 by `limits`, in a `span` of planes.

    `state` has a row for each plane. For each vector of voxels it holds the factor of the last shrinking, and
    then the differences. `weights` are those of the first differences along z, y and x, and then the roots of
    those of the second, which are 0 if there are none. `pulls` (3 × Z × H × W) receive the adjoint within
    each plane, which `gather` still has to difference along z no times, once and twice.
    """
    depth, height, width = x.shape
    row, curved = width + 2, weights[5] > 0
    slope_z, slope_y, slope_x, w, v, u = (
        weights[0],
        weights[1],
        weights[2],
        weights[3],
        weights[4],
        weights[5],
    )
    zz, yy, xx, two = w * w, v * v, u * u, np.float32(np.sqrt(2))
    zy, zx, yx = two * w * v, two * w * u, two * v * u
    stride = (1 + SLOPES + BENDS * curved) * WIDTH
    limit, dz, dy, dx = buffers[3], buffers[4], buffers[5], buffers[6]
    dzz, dyy, dxx, dzy, dzx, dyx = buffers[7], buffers[8], buffers[9], buffers[10], buffers[11], buffers[12]
    for z in range(span[0] - 1, span[0] + 1):
        _border(x[z % depth], buffers[z % 3])
    for z in range(span[0], span[1]):
        below, here, above, s = buffers[(z + 2) % 3], buffers[z % 3], buffers[(z + 1) % 3], state[z]
        _border(x[(z + 1) % depth], above)
        _border(limits[z], limit)
        for block in range(-(-height * row // WIDTH)):
            i, at = row + 1 + block * WIDTH, block * stride
            c, share = load(here, i), load(s, at)
            up, down, right = load(above, i) - c, load(here, i + row) - c, load(here, i + 1) - c
            a = _moved(s, at + WIDTH, slope_z * up, share)
            b = _moved(s, at + 2 * WIDTH, slope_y * down, share)
            d = _moved(s, at + 3 * WIDTH, slope_x * right, share)
            size = a * a + b * b + d * d
            e = f = g = h = k = m = spread(0)
            if curved:
                e = _moved(s, at + 4 * WIDTH, zz * (up + load(below, i) - c), share)
                f = _moved(s, at + 5 * WIDTH, yy * (down + load(here, i - row) - c), share)
                g = _moved(s, at + 6 * WIDTH, xx * (right + load(here, i - 1) - c), share)
                h = _moved(s, at + 7 * WIDTH, zy * (load(above, i + row) - c - up - down), share)
                k = _moved(s, at + 8 * WIDTH, zx * (load(above, i + 1) - c - up - right), share)
                m = _moved(s, at + 9 * WIDTH, yx * (load(here, i + row + 1) - c - down - right), share)
                size = size + e * e + f * f + g * g + h * h + k * k + m * m
            least = larger(load(limit, i), 1e-18)
            lost = least / larger(root(larger(size, 1e-36)), least)
            store(s, at, 1.0 - lost)
            reflected = 1.0 - 2.0 * lost
            store(dz, i, slope_z * reflected * a)
            store(dy, i, slope_y * reflected * b)
            store(dx, i, slope_x * reflected * d)
            store(dzz, i, zz * reflected * e)
            store(dyy, i, yy * reflected * f)
            store(dxx, i, xx * reflected * g)
            store(dzy, i, zy * reflected * h)
            store(dzx, i, zx * reflected * k)
            store(dyx, i, yx * reflected * m)
        for part in (5, 6, 8, 9, 10, 11, 12):
            _wrap(buffers[part], height, width)
        flat, once, twice = pulls[0, z], pulls[1, z], pulls[2, z]
        for y in range(height):
            for j in range(0, width, WIDTH):
                left = min(j, width - WIDTH)
                i, to = (y + 1) * row + 1 + left, y * width + left
                total = load(dy, i - row) - load(dy, i) + load(dx, i - 1) - load(dx, i)
                total += load(dyy, i - row) + load(dyy, i + row) + load(dxx, i - 1) + load(dxx, i + 1)
                total += load(dyx, i) + load(dyx, i - row - 1) - load(dyx, i - row) - load(dyx, i - 1)
                store(flat, to, total - 2.0 * (load(dyy, i) + load(dxx, i)))
                mixed = load(dzy, i - row) - load(dzy, i) + load(dzx, i - 1) - load(dzx, i)
                store(once, to, load(dz, i) + mixed)
                store(twice, to, load(dzz, i))


@kernel
def gather(x: Array, noisy: Array, pulls: Array, held: Array, numbers: Array, out: Array, span: Span) -> None:
    """Take the step that enforces the bounds, and write the right side of the linear step to `out`.

    `numbers` are the least and the greatest value, the bounds' coupling, the inverse of the differences', and
    the factor on `noisy`.
    """
    low, high, coupling, scale, beta = numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]
    relaxation, depth = np.float32(RELAXATION), len(x)
    for z in range(span[0], span[1]):
        value, target, state, to = x[z].ravel(), noisy[z].ravel(), held[z].ravel(), out[z].ravel()
        for i in range(to.size):
            moved = state[i] + relaxation * (value[i] - min(max(state[i], low), high))
            inside = min(max(moved, low), high)
            state[i], to[i] = moved, scale * (beta * target[i] + coupling * (inside + inside - moved))
        flat, once, twice = pulls[0, z].ravel(), pulls[1, z].ravel(), pulls[2, z].ravel()
        once_below, below = pulls[1, (z - 1) % depth].ravel(), pulls[2, (z - 1) % depth].ravel()
        above = pulls[2, (z + 1) % depth].ravel()
        for i in range(to.size):
            to[i] += flat[i] + once_below[i] - once[i] + below[i] + above[i] - twice[i] - twice[i]


@kernel
def settle(x: Array, numbers: Array, out: Array, limits: Array, span: Span) -> None:
    """Write `x` within its bounds to `out`, and the limits of the next shrinking, which fall with its height.

    `numbers` are the least and the greatest value, the limit at the least value, and the inverse of the knee.
    """
    low, high, limit, fall = numbers[0], numbers[1], numbers[2], numbers[3]
    base = low if fall else np.float32(0)
    for z in range(span[0], span[1]):
        value, to, own = x[z].ravel(), out[z].ravel(), limits[z].ravel()
        for i in range(to.size):
            inside = min(max(value[i], low), high)
            to[i], own[i] = inside, limit / (np.float32(1) + fall * (inside - base))
