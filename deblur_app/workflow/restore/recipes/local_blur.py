"""A region of a picture that has a blur of its own."""

from typing import Any

from pydantic import Field, SerializeAsAny, field_validator

from deblur_app.engine.psf.models import Blur, Unknown
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.engine.runtime.settings import Settings
from deblur_app.errors import DeblurError
from deblur_app.workflow.restore.recipes.blurs import saved_blur

MOST_REGIONS = 12


class LocalBlur(Settings):
    """A region that is restored by itself, and then takes the place of the whole picture's result there."""

    mask: Bitmap = Field(description="Stretched over the whole picture. The region is where it is not 0.")
    psf: SerializeAsAny[Blur] = Field(default_factory=Unknown, description="The region's blur.")
    sharpness: float = Field(default=0.0, ge=-1, le=1, description="As the recipe's, for this region.")
    feather: float = Field(
        default=0.0, ge=0, le=1e4, description="The pixels over which it fades in, inside its outline."
    )

    @field_validator("psf", mode="before")
    @classmethod
    def _as_blur(cls, value: Any) -> Blur:
        try:
            return saved_blur(value)
        except DeblurError as error:
            raise ValueError(str(error)) from None
