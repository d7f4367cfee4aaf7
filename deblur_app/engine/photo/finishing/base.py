"""What a finishing stage is given, and what it yields."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from deblur_app.engine.penalties.base import Penalty
from deblur_app.engine.photo.analysis.sampling import WHOLE, Region
from deblur_app.engine.photo.model.equation import Equation
from deblur_app.engine.photo.model.observation import ObservationModel
from deblur_app.engine.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class Start:
    """The input of a finishing stage.

    `x` is the result so far, and `xi` the subgradient that Algorithm 1 ended on with `penalty`. Both are in
    working units, and have the shape C × `equation.grid.shape`.
    """

    model: ObservationModel
    equation: Equation
    penalty: Penalty
    x: Array
    xi: Array
    wanted: Region = WHOLE
    """The part of the observed region that will be used. A stage may skip the rest."""


Stage = Callable[[Start], Iterator[tuple[Array, float]]]
"""A finishing stage yields, for each of its steps, the new x and the damping α that it used."""
