"""What every way of giving the blur has in common."""

import re
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_serializer

from deblur_app.engine.operators.base import BlurOperator
from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.photo.method import LEAST_SCALE
from deblur_app.engine.psf import kernels
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.engine.runtime.settings import Settings

SliderRange = tuple[float, float, float]
"""The ends of a slider and its step. The field beside it takes values beyond them."""
_OMITTED_IF_UNSET = "working_scale", "mask", "verdict"


class Blur(Settings):
    """The base of every value that a recipe's `psf` can have: a known blur, or a request to find one.

    The command line's syntax and the window's controls are made from a subclass's fields.
    """

    kind: str = ""
    label: ClassVar[str]
    syntax: ClassVar[str] = ""
    """How it is typed: the kind, then its fields in capitals, with optional ones in brackets."""
    sliders: ClassVar[dict[str, SliderRange]] = {}

    def kernel(self) -> Array:
        """The PSF on the picture's pixels: it sums to 1, and its centre is at index ⌊n/2⌋ on each axis."""
        raise NotImplementedError

    def operator(self, grid: Grid, noise: Array | None = None) -> BlurOperator:
        """Return the operator that applies this blur on `grid`.

        `noise` is the noise's autocorrelation, or None for white noise.
        """
        from deblur_app.engine.operators.masked import Convolution  # the window does not wait for numba

        return Convolution(grid.sampled(self.kernel()), grid.shape, noise=noise)

    def check_fits(self, shape: tuple[int, ...]) -> None:
        """Raise `DeblurError` if this blur cannot apply to an image of `shape`."""
        kernels.check_fits(self.kernel(), shape)

    def found_nothing(self) -> bool:
        """Whether this is an estimate's answer that there is no blur."""
        return False

    @property
    def verdict(self) -> str | None:
        """The judge's verdict on an estimated blur, as `FoundSettings` has it, or else None."""
        findings = getattr(self, "findings", None)
        return findings.verdict if findings else None

    def __str__(self) -> str:
        named = re.findall("[A-Z]+", self.syntax)
        values = (value for name, value in self if name.upper() in named and value is not None)
        return f"{self.kind}:{','.join(f'{value:g}' for value in values)}"


class FoundSettings(Settings):
    """What an estimate found out besides the kernel.

    Each value but the verdict fills in the recipe's setting of the same name, if that is unset.
    """

    psf_error: float = Field(ge=0, le=10)
    linearize: bool | None = None
    working_scale: float | None = Field(default=None, ge=LEAST_SCALE, le=1)
    mask: Bitmap | None = None
    """The part that has this blur, if the rest is sharp."""
    verdict: Literal["found", "doubtful", "unimproved", "sharp"] | None = None
    """What the judge expects of this blur or, if the estimate found none, what it made of the picture."""

    def settings(self) -> dict[str, Any]:
        """Return the values that fill in a recipe's settings."""
        return {name: value for name, value in self if name != "verdict"}

    @model_serializer(mode="wrap")
    def _without_empty_values(self, dump: Any) -> dict[str, Any]:
        return {name: value for name, value in dump(self).items() if value or name not in _OMITTED_IF_UNSET}


class KnownBlur(Blur):
    """A blur that has a kernel. If it was estimated, `findings` holds what else the estimate found."""

    findings: FoundSettings | None = None

    def found_nothing(self) -> bool:
        return self.findings is not None and self.kernel().size == 1

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with `changes`. It drops the findings, which held for the old kernel."""
        return super().replace(**{"findings": None} | changes)

    @model_serializer(mode="wrap")
    def _without_empty_findings(self, dump: Any) -> dict[str, Any]:
        return {name: value for name, value in dump(self).items() if value or name != "findings"}
