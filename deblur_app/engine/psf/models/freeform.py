"""A kernel of any shape."""

from typing import Literal, Self

from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from deblur_app.engine.psf.kernels import normalised
from deblur_app.engine.psf.models.base import FoundSettings, KnownBlur
from deblur_app.engine.runtime.arrays import Array


class FreeForm(KnownBlur):
    """A drawn, measured or estimated kernel. The recipe holds its weights, so it needs no other file."""

    label = "Free-form"
    kind: Literal["freeform"] = "freeform"
    weights: tuple[tuple[float, ...], ...] = Field(repr=False)

    @classmethod
    def of(cls, weights: ArrayLike) -> "FreeForm":
        """Make the blur from a 2-D array of `weights`, which are scaled to sum to 1."""
        return cls(weights=normalised(weights).tolist())

    @classmethod
    def nothing(cls, verdict: str | None = None) -> "FreeForm":
        """An estimate's answer that there is no blur to undo, with the judge's `verdict` if there is one."""
        return cls(weights=((1.0,),), findings=FoundSettings(psf_error=0).replace(verdict=verdict))

    def kernel(self) -> Array:
        return normalised(self.weights)

    @model_validator(mode="after")
    def _is_a_kernel(self) -> Self:
        self.kernel()
        return self

    def __str__(self) -> str:
        return f"free-form {len(self.weights[0])} × {len(self.weights)}"
