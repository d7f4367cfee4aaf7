"""Pixels that the blur never touched: bars, frames, padding, captions and what is transparent.

All but the last give themselves away by an outline that is crisper than anything in a blurred scene.
"""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from deblur_app.engine.photo import constants
from deblur_app.engine.photo.analysis import dark_field
from deblur_app.engine.photo.analysis.noise import pixel_noise
from deblur_app.engine.runtime import cancellation, threads
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.grids import convolved

_LEAST_SIDE = 32
_PROBES = 256  # lines or pixels that stand for a side
_BAND = 32


def non_scene(pixels: Array, alpha: Array | None, kernel: Array | None, *, lossy: bool) -> Array:
    """Their mask (H × W). The `kernel`, if it is known, helps to tell lettering from lights."""
    pixels = np.atleast_3d(pixels)
    mask = np.zeros(pixels.shape[:2], bool) if alpha is None else alpha == 0
    step = 1 + max(mask.shape) // _PROBES
    sample = pixels[::step]
    values = sample[:, ::step][np.isfinite(sample[:, ::step])]
    if min(mask.shape) >= _LEAST_SIDE and values.size:
        spread = float(np.ptp(np.quantile(values, (0.001, 0.999))))
        noise = pixel_noise(sample.transpose(0, 2, 1)[..., None, :])
        flat = max(3 * noise, (constants.LOSSY_RIPPLE if lossy else 1e-4) * spread)
        with np.errstate(invalid="ignore", over="ignore"):
            bars = threads.each(partial(_bar, flat=flat), _sides(pixels), spread=step > 4)
            top, bottom, left, right = dark_field.true_bars(pixels, bars, flat)
            inner = np.s_[top : len(mask) - bottom, left : pixels.shape[1] - right]
            mask[:top] = mask[inner[0].stop :] = mask[:, :left] = mask[:, inner[1].stop :] = True
            cancellation.checkpoint()
            mask[inner] |= _padding(
                pixels[inner], flat if lossy else 0, 2 * max(flat, constants.LOSSY_RIPPLE * spread)
            )
            overlays = _overlays(pixels[inner], mask[inner], kernel, spread, noise)
            mask[inner] |= overlays if lossy else dark_field.true_overlays(pixels[inner], overlays)
    return mask if mask.mean() < constants.MOST_NON_SCENE else np.zeros_like(mask)


def _sides(pixels: Array) -> tuple[Array, ...]:
    """Views with the top, the bottom, the left and the right side uppermost."""
    return pixels, pixels[::-1], pixels.swapaxes(0, 1), pixels.swapaxes(0, 1)[::-1]


def _bar(pixels: Array, flat: float) -> int:
    """How many lines from the top are even along their length and end in a crisp, straight edge."""
    lines = pixels[: len(pixels) * 45 // 100, :: 1 + pixels.shape[1] // _PROBES].astype(float)
    uneven = np.abs(lines - np.median(lines, axis=1, keepdims=True)).max(axis=2)
    edges = np.flatnonzero(np.quantile(uneven[:-10], 0.85, axis=1) <= flat)
    if not edges.size:
        return 0
    lines, even = lines[: edges[-1] + 10], np.median(uneven[: edges[-1] + 1], axis=1) <= flat / 2
    steps = np.quantile(np.abs(np.diff(lines, axis=0)).max(axis=2), 0.6, axis=1)
    beyond = np.median(sliding_window_view(steps[2:], 7), axis=1)
    crisp = steps[edges] + steps[edges + 1] > constants.CRISP * beyond[edges] + flat
    # A caption may break a bar's evenness, but not for most of its depth.
    for edge in edges[crisp & (even.cumsum()[edges] / (edges + 1) > 0.6)][::-1]:
        if np.quantile(np.abs(lines[edge + 6 : edge + 10] - lines[edge]).max(axis=2), 0.6) > flat:
            return int(edge) + 1 + int(steps[edge + 1] > 2 * beyond[edge] + flat / 2)
    return 0


def _padding(pixels: Array, flat: float, least_jump: float) -> Array | bool:
    """The one colour that fills the corners round a turned, warped or circular picture."""
    corners = [pixels[:3, :3], pixels[:3, -3:], pixels[-3:, :3], pixels[-3:, -3:]]
    even = [corner[0, 0] for corner in corners if np.ptp(corner, axis=(0, 1)).max() <= flat / 4]
    if not even:
        return False
    colour = max(even, key=lambda one: sum(np.abs(one - other).max() <= flat for other in even))
    step = 1 + max(pixels.shape) // (2 * _PROBES)
    if not _ends_crisply([side[:, ::step] for side in _sides(pixels)], colour, flat, least_jump):
        return False
    cancellation.checkpoint()
    differs = np.any([np.abs(pixels[..., c] - value) > flat for c, value in enumerate(colour)], axis=0)
    inside = _between(differs)
    if differs.sum() < max(0.8 * inside.sum(), 0.15 * inside.size):  # a page of text, or a field of stars
        return False
    labels, _ = ndimage.label(differs)
    areas = np.bincount(labels[differs])
    inside = _between((areas > areas.max() / 20)[labels])  # without a caption in the padding
    return ndimage.maximum_filter(~inside, 3 if not flat else 7)


def _between(marked: Array) -> Array:
    """What lies between the first and last marked pixels of both its row and its column."""
    inside = np.ones_like(marked)
    for axis in (0, 1):
        inside &= np.maximum.accumulate(marked, axis)
        inside &= np.flip(np.maximum.accumulate(np.flip(marked, axis), axis), axis)
    return inside


def _ends_crisply(sides: list[Array], colour: Array, flat: float, least_jump: float) -> bool:
    """Whether, on lines inward from the sides, `colour` gives way at once to values that then stay."""
    jumps = []
    for lines in sides:
        lines = lines[:, np.abs(lines[0] - colour).max(axis=1) <= flat]
        away = np.abs(lines - colour).max(axis=2)
        ends = (away > 3 * flat).argmax(axis=0)
        used = np.flatnonzero((ends > 1) & (ends < len(lines) - 4))
        before, near, far = (away[ends[used] + i, used] for i in (-2, 1, 4))
        jumps += list(near - before > np.maximum(constants.CRISP / 2 * np.abs(far - near), least_jump))
    return len(jumps) >= _LEAST_SIDE and np.mean(jumps) > 0.6


def _overlays(pixels: Array, known: Array, kernel: Array | None, spread: float, noise: float) -> Array | bool:
    """Captions, date stamps and scale bars: a few places that are far crisper than all the rest."""
    usual = np.nanquantile(_bend(pixels[:: 1 + len(pixels) // _PROBES], 1), 0.97)
    faintest = max(constants.OVERLAY_BEND * spread, constants.CRISP * usual)
    least = max(faintest, 20 * noise, 0 if kernel is None else 2 * spread * _sharpest_bend(kernel))
    if not least < spread:
        return False
    lettering, dust, lights = _marks(pixels, known, kernel, least)
    if lights > 0.5:  # among many trails, one that breaks into dots looks like lettering, and a dot like dust
        return False
    if np.count_nonzero(dust) >= constants.LEAST_OVERLAY:  # a dusty print has fainter specks too
        dust |= _marks(pixels, known, kernel, max(faintest / 2.5, 20 * noise))[1]
    found = lettering | dust
    return found if found.mean() < constants.MOST_OVERLAID else False


def _marks(pixels: Array, known: Array, kernel: Array | None, least: float) -> tuple[Array, Array, float]:
    """Among second differences over `least`: the lettering, the dust, and the share that lights make."""
    crisp, lettering, dust = (np.zeros(known.shape, bool) for _ in range(3))
    for top in cancellation.checked(range(0, len(pixels), _BAND)):
        band = pixels[top : top + _BAND + 2]
        for axis, marks in enumerate(
            (crisp[top + 1 : top + len(band) - 1], crisp[top : top + len(band), 1:-1])
        ):
            if (np.abs(np.diff(band, 2, axis)) > least).any():  # quicker, with the channels left together
                marks |= _bend(band, axis) > least
    if np.count_nonzero(crisp) < constants.LEAST_OVERLAY:
        return lettering, dust, 0.0
    crisp &= ~ndimage.maximum_filter(known, 5) if known.any() else True
    labels, _ = ndimage.label(ndimage.maximum_filter(crisp, 9))
    lights = 0
    for label, box in cancellation.checked(enumerate(ndimage.find_objects(labels), 1)):
        outline = crisp[box] & (labels[box] == label)
        cut_off = any(span.start == 0 or span.stop == crisp.shape[axis] for axis, span in enumerate(box))
        shape = None if cut_off else kernel  # the picture's edge may hide a part of a light's streak
        if _is_scratch(outline, kernel, min(crisp.shape)) or _is_speck(pixels[box], outline, kernel, least):
            dust[box] |= ndimage.binary_fill_holes(ndimage.maximum_filter(outline, 3))
        elif outline.sum() < constants.LEAST_OVERLAY or _could_be_light(pixels[box], shape):
            lights += int(outline.sum())
        else:
            lettering[box] |= ndimage.binary_fill_holes(ndimage.maximum_filter(outline, 5))
    return lettering, dust, lights / max(int(crisp.sum()), 1)


def _is_scratch(outline: Array, kernel: Array | None, side: int) -> bool:
    """Whether crisp pixels form a line longer than the blur and than a lamp, in a picture of this `side`."""
    longest = max(side // 4, 0 if kernel is None else 2 * max(kernel.shape))
    return max(outline.shape) > longest and outline.sum() < constants.SCRATCH_WIDTH * max(outline.shape)


def _is_speck(patch: Array, outline: Array, kernel: Array | None, least: float) -> bool:
    """Whether crisp pixels form spots that are shorter than the blur, and unlike all that surrounds them."""
    specks = ndimage.find_objects(ndimage.label(outline, np.ones((3, 3)))[0])
    widest = max(span.stop - span.start for speck in specks for span in speck)
    if (
        len(specks) > 2
        or widest > constants.SPECK
        or (kernel is not None and max(kernel.shape) <= constants.SPECK)
    ):
        return False
    rim = np.concatenate([side[0] for side in _sides(patch)])
    return bool((np.ptp(patch, axis=(0, 1)) > np.ptp(rim, axis=0) + least / 4).any())


def _bend(pixels: Array, axis: int) -> Array:
    """The greatest second difference among the channels."""
    return np.max([np.abs(np.diff(pixels[..., c], 2, axis)) for c in range(pixels.shape[2])], axis=0)


def _sharpest_bend(kernel: Array) -> float:
    """The greatest second difference that `kernel` leaves of a step of 1 across a row or a column."""
    return max(float(np.abs(np.diff(np.pad(kernel.sum(axis=axis), 1))).max()) for axis in (0, 1))


def _could_be_light(patch: Array, kernel: Array | None) -> bool:
    """A light beyond white has a crisp outline too, but its shape is made of copies of the kernel."""
    grey = np.nan_to_num(patch.max(axis=2))
    ground = np.median(np.r_[grey[0], grey[-1], grey[:, 0], grey[:, -1]])
    rise = grey.max() - ground
    letters = ndimage.label(grey > ground + 0.8 * rise)[1] >= 3 and max(grey.shape) > 2.5 * min(grey.shape)
    if letters or rise < (ground - grey.min()) / 2:
        return False
    if kernel is None:
        return True
    bright = grey > ground + 0.15 * rise
    fits = convolved(bright, kernel[::-1, ::-1]) > 0.7
    covered = convolved(fits, kernel > 0.05 * kernel.max(), valid=True) > 0.5
    return bool((covered & bright).sum() > 0.5 * bright.sum())
