"""A request to estimate the blur."""

from typing import Literal, Self

from pydantic import Field, model_validator

from deblur_app.engine.psf.kernels import MAX_SIZE
from deblur_app.engine.psf.models.base import Blur
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError


class Unknown(Blur):
    """A blur that is to be found from the image itself."""

    label, syntax = "Unknown: find it", "auto[:MODEL[,SIZE]]"
    kind: Literal["auto"] = "auto"
    model: Literal["auto", "shake", "disk", "motion", "gaussian", "moffat", "uniform", "roll", "depth"] = (
        Field(
            default="auto",
            title="Kind of blur",
            description="Shake is a kernel of any shape, roll a shake that turns, and depth a defocus that "
            "varies. Auto picks the kind that explains the image best, and uniform the best that does not "
            "vary. Moffat is the seeing, from a planet's limb.",
        )
    )
    size: int | None = Field(
        default=None,
        ge=3,
        le=MAX_SIZE,
        title="Largest size",
        description="The most pixels that the blur may span. Found automatically when unset.",
    )
    region: tuple[int, int, int, int] | None = Field(
        default=None,
        title="Region",
        description="Top, left, height and width of the part to estimate from. A detailed part when unset.",
    )

    def kernel(self) -> Array:
        raise DeblurError("The blur is not known yet. Estimate it first, or give a PSF.")

    @model_validator(mode="after")
    def _region_is_a_box(self) -> Self:
        if self.region and (min(self.region[:2]) < 0 or min(self.region[2:]) < 1):
            raise ValueError("region needs a top and left of 0 or more, and a height and width of 1 or more.")
        return self

    def __str__(self) -> str:
        if self.size:
            return f"auto:{self.model},{self.size}"
        return "auto" if self.model == "auto" else f"auto:{self.model}"
