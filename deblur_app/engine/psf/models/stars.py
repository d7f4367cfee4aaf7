"""A request to measure the blur on the frame's own stars or beads."""

from typing import Literal

from deblur_app.engine.psf.models.unknown import Unknown


class Stars(Unknown):
    """A request for the average of each channel's isolated, unsaturated stars. It ignores `model`."""

    label, syntax = "From stars or beads", "stars[:SIZE]"
    kind: Literal["stars"] = "stars"  # type: ignore[assignment]

    def __str__(self) -> str:
        return f"stars:{self.size}" if self.size else "stars"
