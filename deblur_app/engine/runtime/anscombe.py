"""The scale on which photon noise is even (Anscombe, 1948).

Light t has the variance σ² (1 + κt) above the darkest level, t = 0, and σ² below it. κ is `growth`.
"""

import numpy as np

from deblur_app.engine.runtime.arrays import Array


def stabilised(light: Array, growth: float) -> Array:
    """`light` on that scale, where its noise is σ."""
    return 2 * light / (1 + deviation(light, growth))


def unstabilised(x: Array, growth: float) -> Array:
    """The inverse of `stabilised`."""
    return x * (1 + growth / 4 * np.maximum(x, 0))


def deviation(light: Array, growth: float) -> Array:
    """That of the noise, over σ."""
    return np.sqrt(1 + growth * np.maximum(light, 0))
