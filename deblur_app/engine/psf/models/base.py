"""What every way of giving the blur has in common."""

import re
from typing import Any, ClassVar, Self

from pydantic import Field, model_serializer

from deblur_app.engine.operators.base import BlurOperator
from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.psf import kernels
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.engine.runtime.settings import Settings

SliderRange = tuple[float, float, float]
"""The ends of a slider and its step. The field beside it takes values beyond them."""


class Blur(Settings):
    """The `psf` of a recipe. Flags and controls are made from its declaration."""

    kind: str = ""
    label: ClassVar[str]
    syntax: ClassVar[str] = ""
    """On the command line: its kind, and its fields in capitals, optional ones in brackets."""
    sliders: ClassVar[dict[str, SliderRange]] = {}

    def kernel(self) -> Array:
        """The PSF on the picture's pixels: it sums to 1, and its centre is at index ⌊n/2⌋ on each axis."""
        raise NotImplementedError

    def operator(self, grid: Grid, noise: Array | None = None) -> BlurOperator:
        """The blur on `grid`. `noise` is the autocorrelation of the noise, unless that is white."""
        from deblur_app.engine.operators.masked import Convolution  # the window does not wait for numba

        return Convolution(grid.sampled(self.kernel()), grid.shape, noise=noise)

    def check_fits(self, shape: tuple[int, ...]) -> None:
        """Refuse an image of `shape` that this cannot be the blur of."""
        kernels.check_fits(self.kernel(), shape)

    def found_nothing(self) -> bool:
        """Whether this is an estimate's answer that there is no blur."""
        return False

    def __str__(self) -> str:
        named = re.findall("[A-Z]+", self.syntax)
        values = (value for name, value in self if name.upper() in named and value is not None)
        return f"{self.kind}:{','.join(f'{value:g}' for value in values)}"


class FoundSettings(Settings):
    """What an estimate found out besides the kernel. It settles those settings that a recipe leaves open."""

    psf_error: float = Field(ge=0, le=10)
    linearize: bool | None = None
    mask: Bitmap | None = None
    """The part that has this blur, if the rest is sharp."""

    @model_serializer(mode="wrap")
    def _without_an_empty_mask(self, dump: Any) -> dict[str, Any]:
        return {name: value for name, value in dump(self).items() if value or name != "mask"}


class KnownBlur(Blur):
    """A blur that has a kernel."""

    findings: FoundSettings | None = None

    def found_nothing(self) -> bool:
        return self.findings is not None and self.kernel().size == 1

    def replace(self, **changes: Any) -> Self:
        """What was found out about one kernel does not hold for another."""
        return super().replace(**{"findings": None} | changes)

    @model_serializer(mode="wrap")
    def _without_empty_findings(self, dump: Any) -> dict[str, Any]:
        return {name: value for name, value in dump(self).items() if value or name != "findings"}
