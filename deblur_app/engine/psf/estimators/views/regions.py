"""Where in a picture the blur shows best: where there are edges in every direction."""

import math

import numpy as np
from scipy import ndimage

from deblur_app.engine.runtime.arrays import Array

Box = tuple[int, int, int, int]
"""Top, left, height and width."""

_THUMBNAIL, _THUMBNAIL_PIXELS = 256, 1_300_000
"""A thumbnail is subsampled to about this many pixels along the box's side, or this many in all."""


def cut(image: Array, box: Box) -> Array:
    """The part of `image` in `box`."""
    return image[box[0] : box[0] + box[2], box[1] : box[1] + box[3]]


def brightness(pixels: Array, ignored: Array | None = None) -> Array:
    """Return the mean of the channels as float32 (H × W), with its median at 0 and a range of about 1.

    Pixels in the mask `ignored` do not affect that scaling. Values that are not finite become NaN.
    """
    channels = np.atleast_3d(pixels)
    with np.errstate(over="ignore", invalid="ignore"):
        grey = sum(channels[..., c].astype(float) / channels.shape[2] for c in range(channels.shape[2]))
        grey = np.where(np.isfinite(grey), grey, np.nan)
        values = (grey if ignored is None else grey[~ignored]).ravel()[:: 1 + 6 * (grey.size > 100_000)]
        values = values[np.isfinite(values)]
        if not values.size:
            return np.full(grey.shape, np.nan, np.float32)
        least, low, middle, high, most = np.quantile(values, (0, 0.001, 0.5, 0.999, 1), method="nearest")
        return np.clip((grey - middle) / (high - low or most - least or 1), -1e4, 1e4).astype(np.float32)


def starting_region(pixels: Array, side: int) -> Box:
    """Find the most detailed box of `pixels` with an area of at most `side`², judged from a thumbnail."""
    height, width = _fitted(pixels.shape, side)
    step = max(1, side // _THUMBNAIL, math.isqrt(math.prod(pixels.shape[:2]) // _THUMBNAIL_PIXELS))
    if (height, width) == pixels.shape[:2]:
        return 0, 0, height, width
    grey = brightness(pixels[::step, ::step])
    top, left, _, _ = most_detailed(
        np.nan_to_num(grey), np.isnan(grey) | (grey == np.fmax.reduce(grey, None)), side // step
    )
    return min(top * step, pixels.shape[0] - height), min(left * step, pixels.shape[1] - width), height, width


def most_detailed(image: Array, unusable: Array, side: int) -> Box:
    """Find the box of a grey `image`, with an area of at most `side`², that has edges in every direction.

    That is the box whose structure tensor has the greatest lesser eigenvalue. Edges near the mask `unusable`
    do not count.
    """
    height, width = _fitted(image.shape, side)
    if (height, width) == image.shape:
        return 0, 0, height, width
    usable = ~ndimage.maximum_filter(unusable, 7)[::2, ::2]
    down, across = (slope * usable for slope in np.gradient(ndimage.uniform_filter(image, 3)[::2, ::2]))
    rows, columns = height // 2, width // 2

    def sums(values: Array) -> Array:
        total = np.pad(values.cumsum(0, float).cumsum(1), (1, 0))
        return (
            total[rows:, columns:]
            - total[:-rows, columns:]
            - total[rows:, :-columns]
            + total[:-rows, :-columns]
        )

    a, b, c = sums(down * down), sums(across * across), sums(down * across)
    top, left = np.unravel_index(np.argmax(a + b - np.hypot(a - b, 2 * c)), a.shape)
    return (
        min(2 * int(top), image.shape[0] - height),
        min(2 * int(left), image.shape[1] - width),
        height,
        width,
    )


def _fitted(shape: tuple[int, ...], side: int) -> tuple[int, int]:
    """The squarest shape inside `shape` with at most the area of a square of `side`."""
    short = min(*shape[:2], side)
    long = side * side // short
    return (short, min(shape[1], long)) if shape[0] <= shape[1] else (min(shape[0], long), short)
