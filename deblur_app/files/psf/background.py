"""The level of sky, dark current or camera offset under a measured PSF."""

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.psf.centre import is_symmetric

_LEAST_SHARE = 0.04
"""A background counts if it holds this share of the weight. Less is harmless, and looks like a PSF's wings.
"""


def border(weights: Array) -> Array:
    """Return the values of the outermost pixels."""
    inside = np.zeros(weights.shape, bool)
    inside[tuple(slice(1, -1) if length > 2 else slice(None) for length in weights.shape)] = True
    return weights.ravel() if inside.all() else weights[~inside]


def has_background(weights: Array) -> bool:
    """Whether a constant level or noise holds much of the weight far from the peak.

    A PSF's own wings keep falling with distance, and a background does not.
    """
    if min(weights.shape) < 7 or not np.ptp(weights):
        return False
    if weights.min() == np.median(weights):  # a noiseless level, even if the PSF reaches the corners
        least = weights.min()
        if abs(least) * weights.size > _LEAST_SHARE * abs(weights.sum()):
            return True
    core = np.argwhere(weights >= (weights.max() + np.median(weights)) / 2)
    rows, columns = np.indices(weights.shape) - core.mean(axis=0)[:, None, None]
    distances = np.hypot(rows / weights.shape[0], columns / weights.shape[1])
    ranked, count = weights.ravel()[np.argsort(-distances, axis=None)], weights.size
    far, near = ranked[: count * 15 // 100], ranked[count // 5 : count * 2 // 5]
    if np.diff(border(weights) == 0).mean() < 0.3:  # a border with scattered zeros is clipped noise
        far, near = _without_outliers(far), _without_outliers(near)
    level, noise = far.mean(), far.std()
    height, fall = weights.max() - level, abs(near.mean() - level) - 5 * noise / np.sqrt(far.size)
    if height < 8 * noise or fall > min(0.5 * abs(level), 0.05 * height):
        return False
    if is_symmetric(weights, 1e-6) and noise > 0.04 * abs(level):  # the variation is a model's rings
        return False
    noisy = 4 * noise * np.sqrt(count) if 4 * (far < 0).sum() > far.size else 0
    return bool(max(abs(level) * count, noisy) > _LEAST_SHARE * abs(weights.sum()))


def may_have_background(weights: Array) -> bool:
    """Whether a PSF too small to be sure about has a flat border that holds much of its weight."""
    if min(weights.shape) not in (5, 6):
        return False
    rim = border(weights)
    return bool(np.ptp(rim) < 0.05 * np.ptp(weights) and rim.sum() > 0.2 * weights.sum())


def without_background(weights: Array) -> Array:
    """Subtract the border's median, and zero what cannot be told from the border's noise.

    Merely clipping at zero would leave half of the noise as a pedestal, which can outweigh the star.
    """
    from scipy import ndimage

    rim = border(weights)
    level = float(np.median(rim))
    signal = weights - level
    # The second measure holds where the lower half of the noise was clipped.
    noise = max(np.percentile(np.abs(rim - level), 68.3), np.percentile(rim - level, 84.1))
    if signal.max() <= 0:
        raise DeblurError("Nothing in it is brighter than its border. A PSF must be light on a dark ground.")
    regions, _ = ndimage.label(
        (ndimage.uniform_filter(signal, 3) > noise * 2 / 3) | (signal > 3 * noise), np.ones((3, 3))
    )
    bright = np.unique(regions[signal >= min(5 * noise, signal.max())])
    if not bright.any():
        return signal.clip(0)
    return np.where(np.isin(regions, bright[bright > 0]), np.maximum(signal, 0), 0)


def _without_outliers(values: Array) -> Array:
    """Return `values` without those that stand out, such as a hot pixel or the end of a trail."""
    for _ in range(20):
        values = values[np.abs(values - np.median(values)) <= 3 * values.std() + 1e-12]
    return values
