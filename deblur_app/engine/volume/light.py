"""A finishing step that gives each part of a stack the light that was recorded there.

The lower bound keeps the upward half of every ripple, so the iteration ends with a little too much light.
A Richardson–Lucy step, smoothed until it adds no detail, corrects that.
"""

import numpy as np
from scipy import ndimage

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.volume import constants
from deblur_app.engine.volume.equation import VolumeEquation


def with_recorded_light(equation: VolumeEquation, x: Array) -> Array:
    """Return the unknown `x` with the light above its lower bound scaled by a smooth factor."""
    model = equation.model
    floor, light = np.float32(model.bounds[0] ** 2), np.square(x)
    predicted = equation.blurred(light)
    counted = equation.residual(predicted)[1] > 0
    lacking, free = (
        ndimage.uniform_filter((counted * values)[equation.inside], model.box(constants.LIGHT_SIDE))
        for values in (equation.data - predicted, predicted - floor)
    )
    change = np.clip(lacking / np.maximum(free, 1e-3 * floor), -0.5, 0.5)
    light += (light - floor) * equation.grid.padded(change, "edge")
    return np.minimum(np.sqrt(light), np.float32(model.bounds[1]))
