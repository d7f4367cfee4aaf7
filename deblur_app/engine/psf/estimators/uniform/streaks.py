"""The shape that the small lights of a night scene share, which is the shake itself.

Overexposed lamps keep sharp outlines however the camera moved, so such a scene's edges say "no blur".
"""

import numpy as np
from scipy import ndimage

from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.uniform import point
from deblur_app.engine.psf.estimators.views.scene import Scene
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError

_THICKEST = 9
"""A streak is thinner than this many pixels."""
_CANDIDATES, _KEPT = 40, 4
"""How many lights are examined, and how many of them are kept."""
_LEAST_LENGTH = 2.0
"""The least length of a streak, as a standard deviation in pixels."""
_ALIKE = 0.8
"""Two streaks resemble each other if `shapes.likeness` exceeds this."""


def streaks(scene: Scene, size: int) -> list[Array]:
    """Return candidate kernels, of at most `size` pixels a side, cut from the light streaks in `scene`.

    Only streaks that resemble another are used, and the most typical comes first. Each is followed by its
    square, which undoes its thickening by the lamp's size and the camera's tone curve.
    """
    found = [k for k in _thin_lights(scene) if max(k.shape) <= size and shapes.moments(k)[0] > _LEAST_LENGTH]
    support = []
    for kernel in found:
        cancellation.checkpoint()
        support.append(
            sum(max(shapes.likeness(kernel, other) - _ALIKE, 0) for other in found if other is not kernel)
        )
    typical = [found[i] for i in np.argsort(support, kind="stable")[::-1][:_KEPT] if support[i] > 0]
    return [
        shapes.trimmed(shapes.cleaned(kernel**power, 0.02, 0.02)) for kernel in typical for power in (1, 2)
    ]


def _thin_lights(scene: Scene) -> list[Array]:
    """The thin bright things that stand out most from their own surroundings."""
    smooth = ndimage.uniform_filter(scene.light, 3)
    thin = ndimage.white_tophat(smooth, _THICKEST)
    cancellation.checkpoint()
    peaks = np.flatnonzero((thin == ndimage.maximum_filter(thin, 31)) & (thin > 0.05))
    prominence = thin.flat[peaks] / (ndimage.uniform_filter(thin, 61).flat[peaks] + 0.005)
    lights = []
    for peak in peaks[np.argsort(-prominence, kind="stable")[:_CANDIDATES]]:
        cancellation.checkpoint()
        row, column = divmod(int(peak), scene.shape[1])
        try:
            lights.append(
                shapes.trimmed(point.point_spread(scene.light, scene.burnt > 0.5, row, column, reach=96))
            )
        except DeblurError:
            continue
    return lights
