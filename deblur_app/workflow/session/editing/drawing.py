"""Drawing a PSF by hand. Points are (row, column), with whole numbers at the centres of pixels."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from deblur_app.engine.runtime.arrays import Array

Point = tuple[float, float]


def _distances(shape: tuple[int, ...], start: Point, end: Point) -> Array:
    """The distance of each pixel from the line segment between `start` and `end`."""
    rows, columns = np.arange(shape[0])[:, None] - start[0], np.arange(shape[1]) - start[1]
    down, across = end[0] - start[0], end[1] - start[1]
    along = np.clip((rows * down + columns * across) / max(down**2 + across**2, 1e-12), 0, 1)
    return np.hypot(rows - along * down, columns - along * across)


def stroke(size: int, start: Point, end: Point, width: float) -> Array:
    """Return a `size` × `size` array of how much of each pixel, from 0 to 1, a round brush covers.

    The brush is `width` pixels wide and moves straight from `start` to `end`.
    """
    return np.clip(width / 2 + 0.5 - _distances((size, size), start, end), 0, 1)


def trace(size: int, start: Point, end: Point) -> Array:
    """Return a `size` × `size` array with one unit of light spread evenly from `start` to `end`."""
    places = np.linspace(start, end, 2 + int(2 * np.hypot(end[0] - start[0], end[1] - start[1])))
    rows, columns = (np.maximum(1 - np.abs(np.arange(size) - places[:, axis, None]), 0) for axis in (0, 1))
    return rows.T @ columns / len(places)


def shake_path(size: int, points: Sequence[Point]) -> Array:
    """Return the `size` × `size` trail of a light that takes equal times from each point to the next."""
    return np.sum([trace(size, start, end) for start, end in pairwise(points)], axis=0)


def on_square(weights: Array, size: int) -> Array:
    """Return `weights` padded or cropped to a square, with the centre ⌊n/2⌋ staying the centre."""
    padded = np.pad(weights, size)
    top, left = (size + n // 2 - size // 2 for n in weights.shape)
    return padded[top : top + size, left : left + size].copy()


def trimmed(weights: Array) -> Array:
    """Return odd-sided `weights` without their empty margins, as far as the centre can stay the centre."""
    middle = np.array(weights.shape) // 2
    reach = np.abs(np.argwhere(weights) - middle).max(axis=0, initial=0)
    return weights[tuple(slice(m - r, m + r + 1) for m, r in zip(middle, reach, strict=True))]


def centred(weights: Array) -> Array:
    """Return square `weights`, padded and moved by whole pixels so that they do not shift an image."""
    mass = np.maximum(weights, 0)
    if not mass.any():
        return weights
    size, places = len(weights), np.arange(len(weights))
    shift = [size // 2 - round(float(mass.sum(axis) @ places / mass.sum())) for axis in (1, 0)]
    return np.roll(np.pad(weights, size), shift, (0, 1))
