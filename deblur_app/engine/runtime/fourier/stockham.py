"""Stockham's self-sorting FFT of one complex sequence per lane, for lengths with no prime factor above 5.

A `Place` (start, step, gap) finds a sequence in a flat array: element e has its real parts at
start + e·step, and its imaginary parts `gap` further on.
"""

import math
from functools import lru_cache

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import inlined, kernel
from deblur_app.engine.runtime.fourier.complex_lanes import load_parts, over_i, store_parts
from deblur_app.engine.runtime.simd import REGISTER, WIDTH

Place = tuple[int, int, int]
Factors = tuple[Array, Array]
"""A length's radices, and its roots of unity as rows of cosine and sine."""

_SIN_3, _SIN_8 = math.sin(math.tau / 3), math.sin(math.tau / 8)
_COS_5, _SIN_5 = math.cos(math.tau / 5), math.sin(math.tau / 5)
_COS_10, _SIN_10 = math.cos(math.tau / 10), math.sin(math.tau / 10)


@lru_cache(64)
def factors(length: int) -> Factors | None:
    """What `transform` needs for `length`, or None if it has a larger prime factor."""
    radices, rest = [], length
    for radix in (8, 5, 4, 3, 2):
        while rest % radix == 0 and not (radix == 8 and rest % 16 == 0 and rest % 32):  # 4 · 4 beats 8 · 2
            radices.append(radix)
            rest //= radix
    angles = math.tau * np.arange(length) / length
    roots = np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32)
    return (np.array(radices), roots) if rest == 1 else None


@inlined
def swapped(place: Place) -> Place:
    """With real and imaginary parts exchanged. Swapping at both ends makes the transform its inverse."""
    return place[0] + place[2], place[1], -place[2]


@inlined
def _get(source: Array, at: Place, k: int) -> Array:
    return load_parts(source, at[0] + k * at[1], at[0] + k * at[1] + at[2])


@inlined
def _put(target: Array, to: Place, roots: Array, turn: int, k: int, z: Array) -> None:
    """Store output k of a butterfly, times its twiddle factor."""
    if k and turn:
        root = np.uintp(k * turn)
        z = roots[root, 0] * z + roots[root, 1] * over_i(z)
    store_parts(target, to[0] + k * to[1], to[0] + k * to[1] + to[2], z)


@inlined
def _four(a: Array, b: Array, c: Array, d: Array) -> tuple[Array, Array, Array, Array]:
    even, odd, across, turned = a + c, b + d, a - c, over_i(b - d)
    return even + odd, across + turned, even - odd, across - turned


@inlined
def _butterfly(radix: int, x: Array, at: Place, y: Array, to: Place, roots: Array, turn: int) -> None:
    a, b = _get(x, at, 0), _get(x, at, 1)
    if radix == 8:
        even = _four(a, _get(x, at, 2), _get(x, at, 4), _get(x, at, 6))
        e, f, g, h = _four(b, _get(x, at, 3), _get(x, at, 5), _get(x, at, 7))
        odd = e, _SIN_8 * (over_i(f) + f), over_i(g), _SIN_8 * (over_i(h) - h)
        for k in range(4):
            _put(y, to, roots, turn, k, even[k] + odd[k])
            _put(y, to, roots, turn, k + 4, even[k] - odd[k])
    elif radix == 5:
        c, d, e = _get(x, at, 2), _get(x, at, 3), _get(x, at, 4)
        b, c, d, e = b + e, c + d, over_i(c - d), over_i(b - e)
        near, far = a + _COS_5 * b - _COS_10 * c, a - _COS_10 * b + _COS_5 * c
        up, down = _SIN_5 * e + _SIN_10 * d, _SIN_10 * e - _SIN_5 * d
        five = a + b + c, near + up, far + down, far - down, near - up
        for k in range(5):
            _put(y, to, roots, turn, k, five[k])
    elif radix == 4:
        four = _four(a, b, _get(x, at, 2), _get(x, at, 3))
        for k in range(4):
            _put(y, to, roots, turn, k, four[k])
    elif radix == 3:
        c = _get(x, at, 2)
        middle, side = a - 0.5 * (b + c), _SIN_3 * over_i(b - c)
        three = a + b + c, middle + side, middle - side
        for k in range(3):
            _put(y, to, roots, turn, k, three[k])
    else:
        _put(y, to, roots, turn, 0, a + b)
        _put(y, to, roots, turn, 1, a - b)


@inlined
def in_work(half: int, length: int) -> Place:
    """The first or second half of `transform`'s work space."""
    return half * (length + 3) * WIDTH, WIDTH, REGISTER


@kernel
def transform(source: Array, at: Place, target: Array, to: Place, plan: Factors, work: Array) -> None:
    """The unscaled DFT. The source may lie in the second half of `work`, and the target in the last used.

    Stage s writes to half s mod 2, and the last stage to the target.
    """
    radices, roots = plan
    length, done = len(roots), 1
    for stage, radix in enumerate(radices):
        last, rest = stage + 1 == len(radices), length // (done * radix)
        y, onward = (target, to) if last else (work, in_work(stage % 2, length))
        for p in range(rest):
            for q in range(done):
                inputs = at[0] + (q + done * p) * at[1], done * rest * at[1], at[2]
                outputs = onward[0] + (q + done * radix * p) * onward[1], done * onward[1], onward[2]
                _butterfly(radix, source, inputs, y, outputs, roots, done * p)
        source, at, done = y, onward, done * radix
