"""Rectangles of pixels. A `Region` is a pair of slices, the rows first."""

import math

import numpy as np

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.runtime.arrays import Array

_PLACES, _SIDE, _STRIDE = 9, 96, 4


def detail_centre(pixels: Array, within: Region, mask: Array | None = None) -> tuple[int, int]:
    """Return the (row, column) `within` a region that has the most edges round it, and so shows blur best.

    Places inside `mask`, which may be coarser than `pixels`, go before all others.
    """
    height, width = pixels.shape[:2]

    def merit(centre: tuple[int, int]) -> tuple[bool, float]:
        patch = np.nan_to_num(
            pixels[box_at(centre, (_SIDE, _SIDE), within)][::_STRIDE, ::_STRIDE], posinf=0, neginf=0
        )
        inside = mask is None or mask[centre[0] * len(mask) // height, centre[1] * mask.shape[1] // width]
        return bool(inside), sum(float(np.abs(np.diff(patch, axis=axis)).sum()) for axis in (0, 1))

    rows, columns = (np.linspace(span.start, span.stop - 1, _PLACES + 4)[2:-2].astype(int) for span in within)
    return max(((int(row), int(column)) for row in rows for column in columns), key=merit)


def box_at(centre: tuple[float, float], size: tuple[int, int], within: Region) -> Region:
    """Return a box of up to `size`, as near to being centred on (row, column) as `within` allows."""
    spans = []
    for middle, side, span in zip(centre, size, within, strict=True):
        start = max(min(round(middle - side / 2), span.stop - side), span.start)
        spans.append(slice(start, min(start + side, span.stop)))
    return spans[0], spans[1]


def centre_of(region: Region) -> tuple[float, float]:
    """Return the (row, column) of the middle of `region`."""
    rows, columns = region
    return (rows.start + rows.stop) / 2, (columns.start + columns.stop) / 2


def size_of(region: Region) -> tuple[int, int]:
    """Return the height and width of `region`."""
    rows, columns = region
    return rows.stop - rows.start, columns.stop - columns.start


def area_of(region: Region) -> int:
    """Return the number of pixels in `region`."""
    return math.prod(size_of(region))


def as_box(region: Region) -> tuple[int, int, int, int]:
    """Return the top, left, height and width of `region`, which is how recipes give a box."""
    return region[0].start, region[1].start, *size_of(region)


def as_region(box: tuple[int, int, int, int]) -> Region:
    """Return the region of a box that is given as top, left, height and width."""
    top, left, height, width = box
    return slice(top, top + height), slice(left, left + width)
