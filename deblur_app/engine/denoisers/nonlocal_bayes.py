"""Non-local Bayes denoising (Lebrun, Buades and Morel, 2013): patches that look alike should vary alike.

Each 6 × 6 patch is grouped with the 31 most similar ones nearby in a pilot image, whose patches give the
group a covariance. The result is the weighted average of the groups' Wiener estimates. It keeps what a group
shares, such as a weave, a curved edge or a shade, and removes anything else.
"""

import math

import numpy as np

from deblur_app.engine.denoisers import nonlocal_bayes_kernels as kernels
from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.arrays import Array

_PILOT_CHROMA = 0.7  # a pilot's colour differences hold more noise than its brightness does
_STRIDE = 5  # the widest spacing of reference patches at which they still overlap
_GROUPS_PER_BAND = 4096  # short enough work between two checkpoints
_WINDOW = np.outer(*[np.kaiser(kernels.PATCH, 2)] * 2).ravel().astype(np.float32)  # hides patch borders


class NonLocalBayes:
    """A denoiser for white noise of standard deviation `noise`, in images like `pilot` (C × H × W).

    The pilot is an earlier estimate of the clean image, from which the groups and their covariances are
    taken. Each value of `shift` offsets the grid of reference patches differently.
    """

    def __init__(self, pilot: Array, noise: float, shift: int = 0) -> None:
        self._size, self._noise = pilot.shape[1:], noise
        pilot = _padded(pilot)
        brightness = pilot.mean(axis=0)
        self._pilot = brightness + _PILOT_CHROMA * (pilot - brightness)
        rows, columns = (
            np.unique(np.r_[0, shift * k % _STRIDE : n - kernels.PATCH : _STRIDE, n - kernels.PATCH])
            for n, k in zip(brightness.shape, (2, 3), strict=True)
        )
        count = min(rows.size, 2 * math.ceil(rows.size * columns.size / _GROUPS_PER_BAND / 2))

        def band(some: Array) -> tuple[slice, Array]:
            groups, width = np.empty((some.size * columns.size, kernels.GROUP), np.int64), pilot.shape[2]
            kernels.group_patches(brightness, some, columns, groups)
            top, bottom = groups.min() // width, groups.max() // width + kernels.PATCH
            return slice(top, bottom), groups - top * width

        self._bands = threads.each(band, np.array_split(rows, count))
        """Rows of the image, and the groups that lie in them. Their number does not depend on the cores."""

    def __call__(self, noisy: Array) -> Array:
        noisy = _padded(noisy)

        def filtered(band: tuple[slice, Array]) -> tuple[slice, Array, Array]:
            rows, groups = band
            ours, pilot = (np.ascontiguousarray(planes[:, rows]) for planes in (noisy, self._pilot))
            sums, weights = np.zeros_like(ours), np.zeros_like(ours[0])
            kernels.filter_groups(ours, pilot, groups, _WINDOW, self._noise, sums, weights)
            return rows, sums, weights

        sums, weights = np.zeros_like(noisy), np.zeros_like(noisy[0])
        for rows, part, weight in threads.each(filtered, self._bands):
            sums[:, rows] += part
            weights[rows] += weight
        sums /= weights
        return sums[:, : self._size[0], : self._size[1]]


def _padded(planes: Array) -> Array:
    missing = [(0, max(0, kernels.SEARCH + kernels.PATCH - n)) for n in planes.shape[1:]]
    return np.ascontiguousarray(np.pad(planes, [(0, 0), *missing], "symmetric"))
