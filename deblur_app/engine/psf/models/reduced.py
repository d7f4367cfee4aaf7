"""A blur as it acts on a reduced picture."""

from dataclasses import dataclass, replace

from deblur_app.engine.operators.base import BlurOperator
from deblur_app.engine.operators.grid import Grid, resampled
from deblur_app.engine.psf.models.base import Blur
from deblur_app.engine.runtime.arrays import Array


@dataclass(frozen=True, eq=False)
class Reduced:
    """`blur` on the part of a picture that begins at its pixel `origin` and is reduced by `scale`."""

    blur: Blur
    scale: float
    origin: tuple[int, int] = (0, 0)

    def kernel(self) -> Array:
        """The PSF on the reduced pixels."""
        return self.blur.kernel() if self.scale == 1 else resampled(self.blur.kernel(), [self.scale] * 2)

    def operator(self, grid: Grid, noise: Array | None = None) -> BlurOperator:
        """The operator on a `grid` of reduced pixels."""
        origin = tuple(
            ours + round(its / self.scale) for ours, its in zip(self.origin, grid.origin, strict=True)
        )
        return self.blur.operator(replace(grid, origin=origin, spacing=(1 / self.scale,) * 2), noise)
