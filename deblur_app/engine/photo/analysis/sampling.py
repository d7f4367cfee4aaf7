"""Choosing the parts of a large image that stand for the whole."""

import itertools

import numpy as np

from deblur_app.engine.runtime.arrays import Array

Region = tuple[slice, slice]
"""The rows and the columns of a part of an image."""
WHOLE = slice(0, None), slice(0, None)

_PROBES = 24
"""Activity is judged from this many pixels along each side of a region."""


def patches(pixels: Array, side: int, count: int) -> list[Region]:
    """Choose about `count` regions, of `side` pixels a side, that are representative of `pixels`.

    An axis of up to twice that length is not cut, and a small image is covered whole. Otherwise half of the
    regions are spread evenly over the area and half over the detail, so that a small subject on an empty
    background is not missed.
    """
    regions, activity = _ranked(pixels, [n if n <= 2 * side else side for n in pixels.shape[:2]])
    if len(regions) <= count:
        return regions
    shares = (np.arange(count // 2) + 0.5) / (count // 2)
    by_area, by_detail = shares * len(regions), np.searchsorted(np.cumsum(activity), shares * activity.sum())
    return [regions[index] for index in np.unique(np.r_[by_area.astype(int), by_detail])]


def typical_detail(pixels: Array, sides: list[int]) -> Region:
    """Choose a region with the height and width `sides`, such that busier ones hold half of the detail."""
    regions, activity = _ranked(pixels, sides)
    return regions[np.searchsorted(np.cumsum(activity), activity.sum() / 2)]


def _ranked(pixels: Array, sides: list[int]) -> tuple[list[Region], Array]:
    """Regions that cover the image, from the calmest to the busiest, and their squared differences."""
    rows, columns = (
        [slice(start, start + side) for start in np.linspace(0, n - side, -(-n // side)).astype(int).tolist()]
        for n, side in zip(pixels.shape[:2], sides, strict=True)
    )
    regions = list(itertools.product(rows, columns))
    steps = [max(1, side // _PROBES) for side in sides]
    probes = np.stack([pixels[region][:: steps[0], :: steps[1]] for region in regions]).astype(float)
    with np.errstate(invalid="ignore", over="ignore"):
        changes = [np.diff(probes, axis=axis).reshape(len(regions), -1) ** 2 for axis in (1, 2)]
    activity = np.add(*(change.sum(axis=1, where=np.isfinite(change)) for change in changes))
    order = np.argsort(activity, kind="stable")
    return [regions[index] for index in order], activity[order]
