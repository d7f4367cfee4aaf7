"""What the penalties on differences share: TV, TGV and the wavelet norm."""

import numpy as np

from deblur_app.engine.runtime.arrays import Array


def colour_weighted(planes: Array, chroma: float) -> Array:
    """Multiply each pixel's departure from its mean over the channels, the first axis, by `chroma`.

    The map is its own adjoint, and its norm is `chroma` if that is at least 1.
    """
    return planes if len(planes) == 1 else chroma * planes - (chroma - 1) * planes.mean(axis=0)


def gradient(planes: Array) -> Array:
    """Return the downward and the rightward differences (2 × C × H × W), which are 0 at the far edges."""
    down, across = np.diff(planes, axis=1, append=planes[:, -1:]), np.diff(planes, append=planes[..., -1:])
    return np.stack([down, across])


def summed_norms(field: Array, axis: int | tuple[int, ...] = (0, 1)) -> float:
    """Return the sum of the Euclidean norms of the vectors that lie along `axis` of `field`."""
    return float(np.sqrt(np.square(field).sum(axis=axis)).sum(dtype=float))
