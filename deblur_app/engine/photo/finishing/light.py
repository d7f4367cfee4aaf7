"""A finishing stage that conserves flux: each part of a measured frame gets the light recorded there.

An early stop leaves out the faintest light, and a lower bound keeps the upward half of the noise.
Richardson–Lucy steps, smoothed until they add no detail, correct both.
"""

from collections.abc import Iterator

import numpy as np

from deblur_app.engine.photo.analysis import sky
from deblur_app.engine.photo.finishing.base import Start
from deblur_app.engine.runtime.anscombe import deviation, stabilised, unstabilised
from deblur_app.engine.runtime.arrays import Array

_ROUNDS = (1.2, True), (1.2, True), (0.8, False), (0.8, False)
"""For each round, the width of the smoothing in FWHM, and whether pixels of empty sky change too.

Wide rounds level the sky without adding visible noise. But they give a star the noise of all the sky around
it, so narrow rounds then measure it again.
"""
_SKY_SHARE = 0.7  # in noise levels: the light that an empty pixel is credited with when sharing out


def light(start: Start) -> Iterator[tuple[Array, float]]:
    """Correct the flux of `start.x`, and yield the result as a single step.

    Missing or surplus light is shared out in proportion to each pixel's light above the sky.
    """
    model, equation, planes = start.model, start.equation, []
    growth, width = model.coding.growth * model.coding.unit, max(sky.fwhm(model.kernel), 2)
    floors = unstabilised(np.broadcast_to(equation.bounds[0], start.x.shape), growth)
    for plane, floor, term in zip(unstabilised(start.x, growth), floors, equation.terms, strict=True):
        counted, data = (term.weight > 0) & ~term.clipped, unstabilised(term.data, growth)
        least = _SKY_SHARE * model.wiener.noise * deviation(floor, growth)
        for reach, with_sky in _ROUNDS:
            predicted = equation.operator.forward(plane)
            shares = sky.blurred(counted * np.maximum(predicted - floor, 0), reach * width) + least
            change = sky.blurred(counted * (data - predicted) / shares, reach * width)
            plane = plane + np.maximum(plane - floor, 0) * np.maximum(change, -1) + with_sky * least * change
        # The shares depend on the noise, which biases the total flux a little. Correct the total.
        predicted = equation.operator.forward(plane)
        missing, variance = (
            np.sum(a, where=counted, dtype=float)
            for a in (data - predicted, deviation(predicted, growth) ** 2)
        )
        planes.append(plane + deviation(plane, growth) ** 2 * np.float32(missing / (variance or 1)))
    yield stabilised(np.stack(planes), growth), 1 / model.weight
