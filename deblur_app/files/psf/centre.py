"""Finding a stored PSF's centre. Camera shake has no true centre, so it is moved only if it lies far out."""

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.typed import Note


def is_symmetric(weights: Array, tolerance: float) -> bool:
    """Whether a half turn about the centre changes no weight by more than `tolerance` times their range."""
    odd = weights[1 - len(weights) % 2 :, 1 - weights.shape[1] % 2 :]
    limit = tolerance * np.ptp(weights)
    return any(np.abs(part - part[::-1, ::-1]).max() <= limit for part in (odd, weights))


def is_wrapped(weights: Array) -> bool:
    """Whether the centre is at index 0, as an FFT takes it, with the PSF split among the corners."""
    if weights.size < 7 or not np.ptp(weights):
        return False
    corner, middle = weights[0, 0], weights[len(weights) // 2, weights.shape[1] // 2]
    peaks_there = min(weights.shape) > 2 and min(corner - middle, corner - 0.99 * weights.max()) > 0
    if peaks_there and is_symmetric(np.fft.fftshift(weights), 0.01):
        return True
    low, floor = np.percentile(weights, (5, 25))
    height = weights.max() - floor
    bright = weights > floor + np.clip(6 * (floor - low), 0.02 * height, 0.1 * height)
    across, through = _edge_contacts(bright), _edge_contacts(np.fft.fftshift(bright))
    if bright.sum() < 4 or across <= 2 * through:
        return False
    from scipy import ndimage

    pieces = [ndimage.label(mask, np.ones((3, 3)))[1] for mask in (bright, np.fft.fftshift(bright))]
    return pieces[1] < pieces[0]


def star_centre(weights: Array) -> Array | None:
    """The row and column about which a roughly round PSF is symmetric, or None for any other shape."""
    bright = np.argwhere(weights >= 0.2 * weights.max())
    if min(weights.shape) < 5 or np.count_nonzero(weights > 0) < 9:
        return None
    narrow, wide = np.linalg.eigvalsh(np.cov(bright.T, bias=True)) + 0.25
    if wide > 5 * narrow:
        return None
    # A symmetric kernel's convolution with itself peaks at twice its centre, at the sum of its squares.
    grid = tuple(2 * length + 2 for length in weights.shape)
    overlap = np.fft.irfft2(np.fft.rfft2(weights, grid) ** 2, grid) / (weights**2).sum()
    row, column = np.unravel_index(overlap.argmax(), grid)
    symmetry, twice, around = overlap[row, column], np.array([row, column], float), np.arange(-1, 2)
    for axis, line in enumerate((overlap[row + around, column], overlap[row, column + around])):
        before, peak, after = np.log(line.clip(1e-3))
        step = (after - before) / (2 * max(2 * peak - before - after, 1e-9))
        twice[axis] += step
        symmetry *= np.exp(step * (after - before) / 4)
    off_the_middle = weights[len(weights) // 2, weights.shape[1] // 2] < 0.1 * weights.max()
    return twice / 2 if symmetry > (0.93 if off_the_middle else 0.975) else None


def centred(weights: Array, note: Note) -> Array:
    """Return the weights moved to the middle by whole pixels, and tell `note` if they were moved.

    A symmetric PSF is moved whenever it is off centre, and a trail only if it lies well to one side.
    """
    middle, light = np.array(weights.shape) // 2, weights.clip(0)
    if min(weights.shape) < 5 or np.count_nonzero(light) < 2:
        return weights
    mass = np.tensordot(np.indices(light.shape), light) / light.sum()
    if np.abs(mass - middle).max() < 0.55:
        return weights
    star = star_centre(weights)
    offset = (mass if star is None else star) - middle
    shift = np.where(np.abs(offset) > 0.75, np.rint(offset), 0).astype(int)
    if not shift.any():
        return weights
    where = f"{np.hypot(*shift):.0f} px off centre"
    if star is None:
        trail = np.argwhere(weights >= 0.02 * weights.max())
        first, last = trail.min(axis=0), trail.max(axis=0)
        body = weights[first[0] : last[0] + 1, first[1] : last[1] + 1]
        straight = np.abs(body - body[::-1, ::-1]).max() < 0.02 * weights.max()  # so it has a centre
        if not straight and (np.abs(offset) < np.maximum(5, 0.35 * (last - first))).all():
            return weights
        one_sided = not straight or np.abs(offset).max() >= 0.35 * (last - first).max()
        if one_sided and (first <= middle + 1).all() and (last >= middle - 1).all():
            note(f"Its weight lies {where}, which moves the result as far. Centre it if that is not meant.")
            return weights
    note(f"It was {where}, and was centred so that the picture stays in place.")
    moved = np.pad(weights, [(max(-2 * step, 0), max(2 * step, 0)) for step in shift])
    within = moved[abs(shift[0]) :, abs(shift[1]) :][: len(weights), : weights.shape[1]]
    return np.roll(weights, -shift, (0, 1)) if within.clip(0).sum() > 0.995 * light.sum() else moved


def _edge_contacts(bright: Array) -> int:
    """Count the bright pixels that would touch another if the opposite edges were joined."""
    count = 0
    for mask in (bright, bright.T):
        if len(mask) > 2:
            count += int((mask[0] & (mask[-1] | np.roll(mask[-1], 1) | np.roll(mask[-1], -1))).sum())
    return count
