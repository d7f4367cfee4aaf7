"""Making a PSF out of a recorded stack: finding its centre, and removing the camera's background."""

import numpy as np
from scipy import ndimage

from deblur_app.engine.runtime.arrays import Array

_LEAST_SHIFT = 0.2
"""A peak that lies less than this many voxels from the middle of one is not moved within it."""
_SMOOTHING = 0.8, 1.5, 1.5
_SIGNIFICANT = 3.0
MAD_TO_DEVIATION = 1.4826


def peak(weights: Array) -> Array:
    """Return the place of the brightest spot along each axis, to a fraction of a voxel."""
    smooth = ndimage.gaussian_filter(weights, 0.8, mode="nearest")
    return refined(smooth, np.unravel_index(smooth.argmax(), smooth.shape))


def refined(smooth: Array, top: tuple[int | np.integer, ...]) -> Array:
    """Return the vertex of the parabolas through the local maximum `top` and its neighbours."""
    place = np.array(top, float)
    for axis, at in enumerate(top):
        if 0 < at < smooth.shape[axis] - 1:
            before, here, after = smooth[(*top[:axis], slice(at - 1, at + 2), *top[axis + 1 :])]
            place[axis] += (before - after) / (2 * (before - 2 * here + after) or 1)
    return place


def background(weights: Array) -> tuple[float, float, bool]:
    """Return the level and the noise where a PSF is darkest, and whether that level is a background.

    That is the rim of the planes nearest to focus, since a widefield PSF fills the others. A background is
    even but for its noise. The rings of a computed PSF are no noise, because they repeat from side to side.
    """
    focus = round(peak(weights)[0])
    planes = weights[max(focus - 1, 0) : focus + 2]
    lines = planes[:, 0], planes[:, -1], planes[:, :, 0], planes[:, :, -1]
    rim, steps = np.concatenate(lines, axis=1), np.concatenate([np.diff(line) for line in lines], axis=1)
    differences = [steps, np.diff(rim, axis=0), lines[0] - lines[1][:, ::-1]]
    differences += [lines[0] - lines[2]] if lines[0].shape == lines[2].shape else []
    middle = np.median(rim)
    rim = rim[np.abs(rim - middle) <= 5 * MAD_TO_DEVIATION * np.quantile(np.abs(rim - middle), 0.75)]
    level, spread = float(rim.mean()), float(rim.std())
    noise = min([spread, *(float(np.sqrt(np.mean(np.square(one)) / 2)) for one in differences if one.size)])
    is_even = spread < 0.05 * level or (noise > 0.7 * spread and level > 1.5 * spread)
    return level, noise, is_even and min(weights.shape[1:]) >= 9 and level < weights.max() / 2


def without_background(weights: Array, level: float, noise: float) -> Array:
    """Subtract `level`, smooth the light that is lost in the `noise`, and clear the voxels that hold none.

    Merely cutting off the negative noise would leave a haze that outweighs the PSF.
    """
    light = weights - level
    smooth = ndimage.gaussian_filter(light, _SMOOTHING, mode="nearest")
    smooth_noise = noise / np.sqrt(np.prod(2 * np.sqrt(np.pi) * np.array(_SMOOTHING)))
    parts = ndimage.label(smooth > _SIGNIFICANT * smooth_noise)[0]
    lit = parts == parts[np.unravel_index(smooth.argmax(), smooth.shape)]
    return np.where(smooth > _SIGNIFICANT * noise, light, lit * smooth).clip(0)


def centred(weights: Array, place: Array) -> Array:
    """Return `weights` with `place` moved to index ⌊n/2⌋ of each axis. They are padded, and not cut."""
    whole = np.rint(place).astype(int)
    rest = np.where(np.abs(place - whole) < _LEAST_SHIFT, 0, place - whole)
    if rest.any():
        weights = ndimage.shift(weights, -rest, order=3, mode="nearest").clip(0)
    if (whole == np.array(weights.shape) // 2).all():
        return weights
    after = np.array(weights.shape) - 1 - whole
    return np.pad(weights, [(max(b - a, 0), max(a - b, 0)) for a, b in zip(whole, after, strict=True)])


def trimmed(psf: Array, size: tuple[int, ...]) -> Array:
    """Cut from a centred `psf` its empty outskirts, and what cannot reach across a stack of `size`."""
    spans = []
    for axis, (length, most) in enumerate(zip(psf.shape, size, strict=True)):
        lit = np.flatnonzero(np.moveaxis(psf, axis, 0).reshape(length, -1).max(axis=1) > 1e-9 * psf.max())
        reach = min(int(np.abs(lit - length // 2).max()), most - 1)
        spans.append(slice(max(length // 2 - reach, 0), length // 2 + reach + 1))
    part = psf[tuple(spans)]
    return part / part.sum()
