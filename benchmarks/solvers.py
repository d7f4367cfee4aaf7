"""Other people's deconvolution solvers, each given open edges as well as it can take them."""

from collections.abc import Callable

import diplib
import numpy as np
import pylops
import pyproximal
from scipy import signal
from skimage import restoration

from deblur_app.engine.runtime.arrays import Array

_PAD = 40
_FRAME = np.s_[_PAD:-_PAD, _PAD:-_PAD]


def primal_dual(
    blurred: Array, kernel: Array, weight: float, steps: int, watch: Callable[[Array], object]
) -> None:
    """TV deconvolution with PyLops and PyProximal. `watch` is shown each iterate."""
    reach = [n // 2 for n in kernel.shape]
    margins, shape = (
        [(n, n) for n in reach],
        tuple(n + 2 * m for n, m in zip(blurred.shape, reach, strict=True)),
    )
    blur = pylops.signalprocessing.Convolve2D(shape, kernel.astype(np.float32), reach, dtype="float32")
    crop = pylops.Pad(blurred.shape, margins, dtype="float32").H
    # Scaling the gradient to norm 1, like the blur, lets both take the longest steps.
    gradient = pylops.Gradient(shape, sampling=8**0.5, kind="forward", dtype="float32")
    terms = [pyproximal.L2(b=blurred.ravel()), pyproximal.L21(ndim=2, sigma=weight * 8**0.5)]
    pyproximal.optimization.primaldual.PrimalDual(
        pyproximal.Box(0, 1),
        pyproximal.VStack(terms, nn=[blurred.size, gradient.shape[0]]),
        pylops.VStack([crop @ blur, gradient]),
        np.pad(blurred, margins, "edge").ravel(),
        tau=14,
        mu=0.05,
        niter=steps,
        callback=lambda x: watch((crop @ x).reshape(blurred.shape)),
    )


def ictm(blurred: Array, kernel: Array, weight: float, steps: int) -> Array:
    """DIPlib's iterative constrained Tikhonov–Miller."""
    psf = diplib.Image(kernel.astype(np.float32))
    solved = diplib.IterativeConstrainedTikhonovMiller(
        _tapered(blurred), psf, weight, 0, steps, options=set()
    )
    return np.array(solved)[_FRAME]


def wiener(blurred: Array, kernel: Array, balance: float) -> Array:
    return restoration.wiener(_tapered(blurred), kernel, balance)[_FRAME]


def richardson_lucy(blurred: Array, kernel: Array, steps: int) -> Array:
    return restoration.richardson_lucy(np.pad(blurred, _PAD, "symmetric"), kernel.astype(np.float32), steps)[
        _FRAME
    ]


def _tapered(blurred: Array) -> Array:
    """Mirrored, and faded to its mean."""
    mean = blurred.mean()
    taper = np.outer(*(signal.windows.tukey(n + 2 * _PAD, 2 * _PAD / (n + 2 * _PAD)) for n in blurred.shape))
    return (mean + taper * (np.pad(blurred, _PAD, "symmetric") - mean)).astype(np.float32)
