"""Measuring the PSF on a stack of beads that are smaller than the microscope resolves."""

import numpy as np
from scipy import ndimage, spatial

from deblur_app.engine.psf.volume import measured
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError

_SIGNIFICANT, _FAINTEST = 10.0, 0.15
"""A bead rises above its surroundings by this many noise levels, and by this share of the brightest ones."""
_REACH = 4.0, 6.0, 6.0
"""How far the PSF is measured along z, y and x, in full widths at half maximum."""
_LEAST_LIKENESS = 0.9
"""A bead whose core correlates less with the median bead is a clump, or dirt."""
_MOST_BEADS = 60


def bead_psf(stack: Array, size: int | None = None, clip: float = np.inf) -> tuple[Array, int]:
    """Return the mean of the isolated beads in `stack` (Z × H × W), and how many there are.

    The PSF is `size` pixels wide, or as wide as suits the beads. Beads that reach `clip` are saturated.
    """
    finite = np.isfinite(stack)
    stack = np.where(finite, stack, np.median(stack[finite])).astype(np.float32)
    smooth = ndimage.gaussian_filter(stack, 0.8, mode="nearest")
    level = float(np.median(smooth))
    tops = _peaks(smooth, level)
    widths = np.median([_widths(smooth, top, level) for top in tops[:_MOST_BEADS]], axis=0)
    reach = np.minimum(np.ceil(widths * _REACH), np.array(stack.shape) // 2).astype(int)
    reach[1:] = size // 2 if size else reach[1:]
    crowded = spatial.KDTree(tops / reach.clip(1)).query(tops / reach.clip(1), 2, p=np.inf)[0][:, 1] < 1
    whole = ((tops >= widths) & (tops < stack.shape - widths)).all(axis=1)
    usable = tops[whole & ~crowded & (stack[tuple(tops.T)] < clip)][:_MOST_BEADS]
    if not len(usable):
        raise DeblurError(
            f"None of the {len(tops)} bright spots is an unsaturated bead that lies alone and away from the "
            "faces. Record sparser beads, or ask for a smaller PSF, such as beads:15."
        )
    beads = np.array([_cut(stack, smooth, top, reach) for top in cancellation.checked(usable)])
    beads = beads[_alike(beads, np.minimum(np.ceil(widths).astype(int), reach))]
    known = np.isfinite(beads)
    # A bead that a face cuts off has no say there, so the others are scaled up to the light of all.
    heights = beads[(slice(None), *reach)] - level
    shares = np.tensordot(heights, known, 1)
    mean = np.where(known, beads - level, 0).sum(axis=0) / np.where(shares, shares, np.inf)
    mean = mean[ndimage.find_objects((shares > 0).astype(int))[0]]
    offset, noise, _ = measured.background(mean)
    psf = measured.without_background(mean, offset, noise)
    return measured.centred(psf, np.rint(measured.peak(psf))), len(beads)


def _peaks(smooth: Array, level: float) -> Array:
    """Return the places of the spots that stand out, from the brightest down."""
    noise = measured.MAD_TO_DEVIATION * float(np.median(np.abs(smooth - level)))
    is_top = (smooth == ndimage.maximum_filter(smooth, 5)) & (smooth > level + _SIGNIFICANT * noise)
    tops = np.argwhere(is_top)
    if not len(tops):
        raise DeblurError(
            "No bead stands out of this stack. Give a stack of beads, a PSF file or the optics."
        )
    tops = tops[np.argsort(-smooth[tuple(tops.T)], kind="stable")]
    heights = smooth[tuple(tops.T)] - level
    tops = tops[heights > _FAINTEST * heights[0]]
    twins = spatial.KDTree(tops).query_pairs(2.5, output_type="ndarray")  # a flat top has several maxima
    return np.delete(tops, twins[:, 1], axis=0)


def _widths(smooth: Array, top: Array, level: float) -> list[int]:
    """Return the full width at half maximum of the spot at `top`, along each axis."""
    widths = []
    for axis, at in enumerate(top):
        line = smooth[(*top[:axis], slice(None), *top[axis + 1 :])] - level
        runs = ndimage.label(line > line[at] / 2)[0]
        widths.append(int(np.count_nonzero(runs == runs[at])))
    return widths


def _cut(stack: Array, smooth: Array, top: Array, reach: Array) -> Array:
    """Return the voxels within `reach` of a bead's exact centre, with NaN beyond the stack's faces."""
    low, high = np.maximum(top - reach, 0), np.minimum(top + reach + 1, stack.shape)
    part = stack[tuple(map(slice, low, high))]
    part = ndimage.shift(part, top - measured.refined(smooth, tuple(top)), order=3, mode="nearest")
    return np.pad(part, np.transpose([low - top + reach, top + reach + 1 - high]), constant_values=np.nan)


def _alike(beads: Array, core: Array) -> Array:
    """Return the mask of the beads whose `core` resembles the median's. It keeps at least one."""
    spans = (
        slice(n // 2 - reach, n // 2 + reach + 1) for n, reach in zip(beads.shape[1:], core, strict=True)
    )
    cores = beads[(slice(None), *spans)].reshape(len(beads), -1)
    cores = np.nan_to_num(cores - np.nanmean(cores, axis=1, keepdims=True))
    cores /= np.linalg.norm(cores, axis=1, keepdims=True)
    median = np.median(cores, axis=0)
    likeness = cores @ median / np.linalg.norm(median)
    return likeness >= min(_LEAST_LIKENESS, likeness.max())
