"""Which of several kernels is the likeliest blur of an image.

The power spectrum tells |K| but not its phase, so it cannot tell a shake from its mirror image. The
sparsity of the deblurred gradients can: a wrong phase leaves ghosts and ringing. Neither sees the streaks
of clipped lights, which the network does. The weights are set by hand. They only steer the search, and
the judge makes the final choice.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.evidence.spectrum import Spectrum
from deblur_app.engine.psf.estimators.steps import learned, refinement
from deblur_app.engine.psf.estimators.views.level import Level
from deblur_app.engine.psf.estimators.views.padded import gradient
from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.arrays import Array

CLEAR_MERIT = 0.18
"""A kernel of this merit is worth refining, and spares the search for others."""
_SPARSITY_WEIGHT, NETWORK_WEIGHT = 0.3, 0.027


class Merit:
    """Weighs kernels of up to `span` pixels a side against one level, in one coding."""

    def __init__(self, level: Level, linear: bool, span: int) -> None:
        self.level, self._view, self._span = level, level.view(linear), span
        self.spectrum = Spectrum(self._view.image, 256 if span <= 80 else 384, self._view.missing)
        self._unblurred = self._cost(shapes.identity())

    def of(self, kernels: Sequence[Array]) -> list[float]:
        """How much better than "no blur" each explains the picture, about in log-likelihood per frequency."""
        merits = [self._unblurred - cost for cost in threads.each(self._cost, kernels)]
        gains = expected_gains(self.level, kernels, kernels[int(np.argmax(merits))])
        return [merit + NETWORK_WEIGHT * gain for merit, gain in zip(merits, gains, strict=True)]

    def _cost(self, kernel: Array) -> float:
        return self.spectrum.misfit(kernel) + _SPARSITY_WEIGHT * self._density(kernel)

    def _density(self, kernel: Array) -> float:
        """The mean of log(|∇x|² / mean |∇x|² + 0.1) over the deblurred image x. Sharp edges make it low."""
        sharp, _ = refinement.deblurred(self._view, kernel, self._span)
        squares = np.square(gradient(sharp)[:, 2:-2, 2:-2]).sum(axis=0)
        return float(np.log(squares / (squares.mean() + 1e-20) + 0.1).mean())


def expected_gains(level: Level, kernels: Sequence[Array], typical: Array) -> list[float]:
    """In dB, by the network, at a scale at which it knows kernels like the `typical` one."""
    if not learned.fits(typical):
        factor = 0.8 * learned.SUPPORT / shapes.span(typical)
        level = Level(level.scene, level.scale * factor, learned.SUPPORT, level.box)
        kernels = [shapes.zoomed(kernel, factor) for kernel in kernels]
    return [judgement.gain for _, judgement in threads.each(partial(learned.step, level.gradients), kernels)]
