"""Removing the ripples, grain and flat patches that deconvolution leaves, with a small trained network.

Its passes alternate with data steps, which hold it to the blurred image, as in USRNet (Zhang, Van Gool and
Timofte, 2020). It was trained for the least squared error, so what the data leave open stays soft.
"""

from collections.abc import Iterator

import numpy as np

from deblur_app.engine.denoisers import network
from deblur_app.engine.photo.finishing.base import Start
from deblur_app.engine.photo.finishing.features import Features
from deblur_app.engine.photo.tiling import widened
from deblur_app.engine.runtime.arrays import Array


def clean(start: Start) -> Iterator[tuple[Array, float]]:
    """Run the cleaning network on `start.x`, and yield the result as a single step.

    Three channels are cleaned together as colours, and any other number one by one.
    """
    count, x = len(start.x), np.empty_like(start.x)
    observed = (slice(None), *map(_seen, start.equation.grid.observed, start.wanted))
    for channels in [slice(0, 3)] if count == 3 else [slice(c, c + 1) for c in range(count)]:
        features = Features(start, channels)
        x[channels] = features.applied(_change(features, observed, lossy=start.model.lossy))
    yield np.clip(x, *start.equation.bounds, out=x), features.alphas[0]


def _seen(observed: slice, wanted: slice) -> slice:
    """Return the span of the grid that the network needs along one axis: `wanted` plus its margin."""
    size = observed.stop - observed.start
    seen = widened(slice(*wanted.indices(size)), network.MARGIN, size)
    return slice(observed.start + seen.start, observed.start + seen.stop)


def _change(features: Features, observed: tuple[slice, ...], *, lossy: bool) -> Array:
    """Run the network's passes on the `observed` region, and return their change to the image.

    It has three planes on the whole grid, as `Features.opponent` gives them, and is 0 outside the region.
    """
    planes, on_grid = features.planes()[observed], np.zeros((3, *features.image.shape[1:]), np.float32)
    _, height, width = planes.shape
    padding = [(0, 0), (0, -height % network.STRIDE), (0, -width % network.STRIDE)]
    planes = np.pad(planes, padding, "symmetric")
    change, recovered = np.zeros_like(planes[:3]), np.zeros_like(planes[:6])
    state = np.zeros((*(n // 2 for n in planes.shape[1:]), network.STATE), np.float32).transpose(2, 0, 1)
    for number in range(1, network.PASSES + 1):
        if number > 1:
            recovered = np.pad(features.recovered(on_grid)[observed], padding, "symmetric")
        images = {"planes": planes, "change": change, "recovered": recovered, "state": state}
        change, state = network.run_pass(number, features.conditions(), images, lossy=lossy)
        on_grid[observed] = change[:, :height, :width]
    if np.abs(planes[1:3]).max() < 1e-3:  # grey stays grey
        on_grid[1:] = 0
    return on_grid
