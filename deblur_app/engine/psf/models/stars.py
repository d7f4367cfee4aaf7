"""A request to measure the blur on the frame's own stars or beads."""

from typing import Literal

from deblur_app.engine.psf.models.unknown import Unknown


class Stars(Unknown):
    """The average of the unsaturated, isolated points of light, in each channel. `model` is not used."""

    label, syntax = "From stars or beads", "stars[:SIZE]"
    kind: Literal["stars"] = "stars"  # type: ignore[assignment]

    def __str__(self) -> str:
        return f"stars:{self.size}" if self.size else "stars"
