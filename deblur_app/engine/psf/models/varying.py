"""What the blurs that vary across the picture have in common."""

from dataclasses import replace
from typing import Self

from pydantic import Field, model_validator

from deblur_app.engine.operators.base import BlurOperator
from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.operators.local_kernel import LocalKernel
from deblur_app.engine.psf.models.base import KnownBlur
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError

_LONGEST = 2**20


class VaryingPsf(KnownBlur):
    """A blur that varies across a picture of one particular `size`.

    Its `kernel()` is a typical PSF, padded to the size of the widest.
    """

    size: tuple[int, int] = Field(description="The picture's height and width.")
    box: tuple[int, int, int, int] = Field(
        description="Top, left, height and width of the part of the picture that the blur describes."
    )

    def operator(self, grid: Grid, noise: Array | None = None) -> BlurOperator:
        from deblur_app.engine.operators.varying import VaryingBlur  # the window does not wait for numba

        kernels = [replace(one, kernel=grid.sampled(one.kernel)) for one in self.local_kernels(grid)]
        return VaryingBlur(kernels, grid.shape, noise)

    def local_kernels(self, grid: Grid) -> list[LocalKernel]:
        """The kernels, on the picture's pixels, and the part of `grid` in which each one holds."""
        raise NotImplementedError

    def chart(self) -> Array:
        """A small image in [0, 1] that shows the blur when it is stretched over `box`."""
        raise NotImplementedError

    def sharp_share(self) -> Array | None:
        """Return the share of the input to keep at each pixel (H × W, 0 to 1), or None to keep none."""
        return None

    def moved(self, top: int, left: int, size: tuple[int, ...]) -> Self:
        """Return this blur for a cropped or extended picture of `size`.

        The present picture's first pixel lies at (`top`, `left`) in the new one.
        """
        box = self.box[0] + top, self.box[1] + left, *self.box[2:]
        return self.model_copy(update={"size": size[:2], "box": box})

    def check_fits(self, shape: tuple[int, ...]) -> None:
        if self.size != shape[:2]:
            raise DeblurError(
                f"This blur varies across a picture of {self.size[1]} × {self.size[0]} pixels, and this one "
                f"has {shape[1]} × {shape[0]}. Estimate the blur again, or give another."
            )
        super().check_fits(shape)

    @model_validator(mode="after")
    def _sizes_are_possible(self) -> Self:
        if min(*self.size, *self.box[2:]) < 1 or max(map(abs, (*self.size, *self.box))) > _LONGEST:
            raise ValueError(f"size and box need heights and widths from 1 to {_LONGEST}.")
        return self
