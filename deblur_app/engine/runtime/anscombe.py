"""The scale on which photon noise is even (Anscombe, 1948).

Light t has the variance σ² (1 + κt) above the darkest level, t = 0, and σ² below it. κ is `growth`.
"""

import numpy as np

from deblur_app.engine.runtime.arrays import Array


def stabilised(light: Array, growth: float) -> Array:
    """Return x = 2t / (1 + √(1 + κt)) for the `light` t, or t where that is negative. Its noise is σ."""
    return 2 * light / (1 + deviation(light, growth))


def unstabilised(x: Array, growth: float) -> Array:
    """Return the light t = x (1 + κx/4), or x where that is negative. It is the inverse of `stabilised`."""
    return x * (1 + growth / 4 * np.maximum(x, 0))


def deviation(light: Array, growth: float) -> Array:
    """Return the noise's standard deviation at `light`, over σ: √(1 + κt), or 1 where t is negative."""
    return np.sqrt(1 + growth * np.maximum(light, 0))
