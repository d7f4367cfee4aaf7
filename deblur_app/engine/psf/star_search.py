"""Finding a frame's stars or beads, and which of them are whole and stand alone."""

import math

import numpy as np
from scipy import ndimage

from deblur_app.engine.photo.analysis import sky
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError

_DETECTED, _USABLE = 4.5, 12.0  # in noise levels: the least peak that is fitted, and that is averaged
_MOST_FITTED, _MOST_AVERAGED = 500, 80
"""The most stars that are fitted and subtracted, and the most that are averaged into the PSF."""
_NARROWEST = 1.1  # FWHM in pixels; a hot pixel has 0.9
_ALIKE = 1.25  # a star's width is within this factor of the typical one; wider is a galaxy or a pair
_GROUNDS = 12.0, 5.0, 2.5  # in pixels: the widths of the local means that are tried as the background
_APART = 2.0  # in FWHM: a nearer neighbour with over a twentieth of the peak cannot be told apart
_MESH = 48  # pixels over which the background is taken as even


def none_found() -> DeblurError:
    """Return the error to raise when a frame has no usable star."""
    return DeblurError(
        "No unsaturated, isolated star or bead was found. Give a PSF such as moffat:FWHM or airy:RADIUS."
    )


def deviation(values: Array) -> float:
    """Estimate the noise's standard deviation from the `values` below the median, which hold no stars.

    If those are all equal, as with sparse counts, it is that of all but the brightest values.
    """
    low, middle, high = np.quantile(values, (0.159, 0.5, 0.99))
    return float(middle - low) or float(values[values <= high].std()) or 1e-9


def background(image: Array) -> Array:
    """Estimate the background of `image` (H × W) by interpolating the clipped means of square cells."""
    rows, columns = (np.array_split(np.arange(n), max(n // _MESH, 1)) for n in image.shape)
    mesh = np.empty((len(rows), len(columns)))
    for i, j in np.ndindex(mesh.shape):
        part = image[rows[i][0] : rows[i][-1] + 1, columns[j][0] : columns[j][-1] + 1]
        mesh[i, j] = part[np.abs(part - np.median(part)) <= 3.5 * deviation(part)].mean()
    zoom = np.divide(image.shape, mesh.shape)
    return ndimage.zoom(mesh, zoom, order=1, mode="nearest", grid_mode=True)


def candidates(light: Array, sound: Array) -> tuple[Array, Array, Array, float]:
    """Find the peaks in `light` (H × W), which has no background. `sound` is the mask of usable pixels.

    Returns their rows and columns (N × 2) from the brightest down, their heights in noise levels, the mask of
    those that look like whole stars, and a star's typical FWHM in pixels.
    """
    from skimage.feature import peak_local_max

    smooth = ndimage.gaussian_filter(light, 1.0)
    detail = _clearest(smooth)
    peaks = peak_local_max(detail, 2, _DETECTED, exclude_border=False, num_peaks=_MOST_FITTED)
    heights = detail[tuple(peaks.T)]
    widths = np.array(
        [
            _width(light, smooth, sound, *at) if h > _USABLE else 0.0
            for at, h in zip(peaks, heights, strict=True)
        ]
    )
    if not (widths > 0).any():
        raise none_found()
    brightest = np.sort(widths[widths > 0][:40])  # nothing real is narrower than a star
    width = float(brightest[min(len(brightest) // 4, 3)])
    return peaks, heights, (widths > width / _ALIKE) & (widths < width * _ALIKE), width


def _clearest(smooth: Array) -> Array:
    """Return `smooth` in noise levels, less whichever local mean reveals the most peaks.

    A nebula or a crowd of stars counts as noise here.
    """
    details = (smooth - (sky.blurred(smooth, reach) if reach else 0) for reach in (0, *_GROUNDS))
    is_peak = smooth == ndimage.maximum_filter(smooth, 5)
    return max(
        (detail / max(deviation(detail), 1e-6) for detail in details),
        key=lambda detail: np.minimum(detail[is_peak & (detail > _USABLE)], 2 * _USABLE).sum(),
    )


def _width(light: Array, smooth: Array, sound: Array, row: int, column: int) -> float:
    """The FWHM of that peak, or 0 if it is a hot pixel, clipped, cut off or part of something larger."""
    for half in (6, 14, 30):
        if min(row, column, len(light) - 1 - row, light.shape[1] - 1 - column) < half:
            break
        box = np.s_[row - half : row + half + 1, column - half : column + half + 1]
        ground = np.median(smooth[box])
        labels, _ = ndimage.label(smooth[box] - ground > (smooth[row, column] - ground) / 3)
        body = labels == labels[half, half]
        if not (body[[0, -1]].any() or body[:, [0, -1]].any()):
            spread = (
                np.linalg.eigvalsh(np.cov(np.nonzero(body)) + np.eye(2) / 12) if body.sum() > 1 else [1, 1]
            )
            whole = (
                sound[box][body].all()
                and smooth[box][body].max() <= smooth[box][half - 1 : half + 2, half - 1 : half + 2].max()
            )
            width = _fine_fwhm((light[box] - ground) * ndimage.binary_dilation(body))
            return width if whole and width >= _NARROWEST and spread[1] < 9 * spread[0] else 0.0
    return 0.0


def _fine_fwhm(patch: Array) -> float:
    """From the flux and the sum of squares near the peak, which hardly depend on where in a pixel it lies."""
    core = np.maximum(patch - patch.max() / 5, 0)
    return 0.9 * float(core.sum() / math.sqrt(np.square(core).sum() or 1))


def chosen(peaks: Array, heights: Array, usable: Array, width: float) -> Array:
    """Given the results of `candidates`, return the mask of the brightest usable peaks that stand alone."""
    near = np.linalg.norm(peaks[:, None] - peaks, axis=2) < _APART * width
    alone = usable & ((near & (heights > heights[:, None] / 20)).sum(axis=1) == 1)
    if not alone.any():
        raise none_found()
    return alone & (np.cumsum(alone) <= _MOST_AVERAGED)
