"""Checking a restoration with no reference: does it ring, and does its PSF explain the picture?

No one sign is enough. A right PSF may strengthen edges a great deal, and noise leaves much unexplained. The
weights and limits were fitted on simulated captures, restored with right, rough and wrong PSFs.
"""

import math

import numpy as np
from scipy import ndimage

from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.evidence.spectrum import Spectrum
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.estimators.views.scene import shrunk
from deblur_app.engine.psf.models import Blur, VaryingPsf
from deblur_app.engine.runtime.arrays import Array

_UNEXPLAINED_WEIGHT = 0.3
_SPECTRAL_SLOPE = 5.0
_USUAL_SUPPORT = -0.1
"""What the spectrum says against a fair PSF. Under a blur that varies it has no nulls to consult."""
_WIDE, _MOST_GROWTH = 40, 1.3
"""Undoing a blur of more pixels may rightly raise the gradients manyfold, so their log ratio is capped."""
_SLIGHT = 0.5
"""A mean change under this many mean gradients ruins nothing."""
_SHARES = (0.1, 1.0), (0.25, 0.5), (0.45, 0.25)
"""Up to each suspicion, the share of the change that is kept. Beyond the last, none is."""
RUINOUS = _SHARES[-1][0]
LEAST_SIDE = 48
"""Of a picture that can be judged."""
_WINDOW = 512


def trusted_share(blurred: Array, restored: Array, reblurred: Array, usable: Array, blur: Blur) -> float:
    """How much of the change from `blurred` to `restored` to keep. All are brightness, of one shape."""
    kernel = blur.kernel()
    if min(blurred.shape) < LEAST_SIDE or kernel.size == 1:
        return 1.0
    box = regions.most_detailed(blurred, ~usable, max(_WINDOW, 3 * max(kernel.shape)))
    parts = (regions.cut(image, box) for image in (blurred, restored, reblurred, usable))
    doubt = suspicion(*parts, kernel=kernel, varies=isinstance(blur, VaryingPsf))
    return next((share for limit, share in _SHARES if doubt <= limit), 0.0)


def suspicion(
    blurred: Array, restored: Array, reblurred: Array, usable: Array, *, kernel: Array, varies: bool
) -> float:
    """Above 0, a restoration is likelier to have done harm than good."""
    before, after = (_mass(ndimage.gaussian_gradient_magnitude(x, 1.5), usable) for x in (blurred, restored))
    change = _mass(restored - blurred, usable)
    unexplained = _mass(ndimage.gaussian_filter((reblurred - blurred) * usable, 1.0), usable)
    if min(before, after, unexplained) == 0 or change < _SLIGHT * before:
        return -math.inf
    against = _USUAL_SUPPORT if varies else _against(kernel, blurred, usable)
    growth = math.log(after / before)
    return (
        (min(growth, _MOST_GROWTH) if max(kernel.shape) > _WIDE else growth)
        + _UNEXPLAINED_WEIGHT * math.log(unexplained / change)
        + math.tanh(_SPECTRAL_SLOPE * against if math.isfinite(against) else 0)
    )


def _against(kernel: Array, blurred: Array, usable: Array) -> float:
    """How much worse than no blur `kernel` explains the spectrum, at a scale that is not all noise."""
    scale = max((shapes.THIN / shapes.thickness(kernel)) ** 1.5, LEAST_SIDE / min(blurred.shape))
    if scale < 1:
        kernel, blurred = shapes.zoomed(kernel, scale), shrunk(blurred, scale)
        usable = shrunk(usable, scale) > 0.9
    spectrum = Spectrum(blurred, int(np.clip(4 * max(kernel.shape), 128, 384)), ~usable)
    return spectrum.misfit(kernel) - spectrum.misfit(shapes.identity())


def _mass(image: Array, usable: Array) -> float:
    return float(np.abs(image).sum(where=usable, dtype=float))
