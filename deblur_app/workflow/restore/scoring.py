"""Comparing a result with the sharp original."""

from dataclasses import replace

import numpy as np

from deblur_app.engine.photo import metrics
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.workflow.restore.result import Result

_OTHER_UNITS = 20
"""A blur keeps the mean, so a reference that is this many times brighter or darker has other units."""


def check_reference(reference: Array, pixels: Array) -> None:
    """Raise `DeblurError` unless the sharp original `reference` has values, in the shape of `pixels`."""
    if reference.shape != pixels.shape:
        raise DeblurError(
            f"The reference is {_size(reference)} but the image is {_size(pixels)}. They must match."
        )
    if not np.isfinite(reference).any():
        raise DeblurError("The reference holds only NaN or infinite values, so nothing can be scored.")


def doubts(reference: Array, pixels: Array) -> list[str]:
    """Return a note if `reference` seems to be in other units than `pixels`."""
    theirs, ours = (float(np.abs(one).mean(where=np.isfinite(one))) for one in (reference, pixels))
    if max(theirs, ours) <= _OTHER_UNITS * min(theirs, ours):
        return []
    return [
        f"The reference has a mean level of {theirs:.3g} and the image one of {ours:.3g}, so the scores mean "
        "little. Give both in the same type and units."
    ]


def peak(reference: Array) -> float:
    """Return the peak value for PSNR: 1, or the maximum of `reference` if that is above 2."""
    highest = float(reference.max(initial=0, where=np.isfinite(reference)))
    return highest if highest > 2 else 1.0


def scored(result: Result, reference: Array | None) -> Result:
    """Return `result` with its PSNR and SSIM inside the crop. Both are None without a `reference`."""
    if reference is None:
        return replace(result, psnr=None, ssim=None)
    psnr, ssim = scores(result.pixels, reference, result.recipe.crop)
    return replace(result, psnr=psnr, ssim=ssim)


def scores(
    pixels: Array, reference: Array, crop: tuple[int, int, int, int] | None
) -> tuple[float, float | None]:
    """Return the PSNR and the SSIM of `pixels` inside the `crop`."""
    top, left, height, width = crop or (0, 0, *reference.shape[:2])
    part = np.s_[top : top + height, left : left + width]
    pair = pixels[part], reference[part], peak(reference)
    return metrics.psnr(*pair), metrics.ssim(*pair)


def _size(pixels: Array) -> str:
    channels = np.atleast_3d(pixels).shape[2]
    return f"{pixels.shape[1]} × {pixels.shape[0]} with {channels} channel{'s' * (channels != 1)}"
