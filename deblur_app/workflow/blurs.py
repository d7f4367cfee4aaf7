"""The ways to say what the blur is. Each is part of a recipe."""

import os
from pathlib import Path
from typing import Any, Literal, Self

from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from deblur_app.engine import psf
from deblur_app.engine.arrays import Array
from deblur_app.engine.parameters import Settings
from deblur_app.errors import DeblurError


class Gaussian(Settings):
    """Soft focus, haze, or air turbulence."""

    kind: Literal["gaussian"] = "gaussian"
    sigma: float = Field(
        default=2.0, gt=0, le=1e6, title="Width σ", description="Standard deviation in pixels."
    )
    size: int | None = Field(
        default=None, ge=1, le=psf.MAX_SIZE, title="Size", description="Side in pixels; ±3σ when unset."
    )

    def kernel(self) -> Array:
        return psf.gaussian(self.sigma, self.size)

    def __str__(self) -> str:
        return f"gaussian:{self.sigma:g}" + (f",{self.size}" if self.size else "")


class Motion(Settings):
    """Movement in a straight line."""

    kind: Literal["motion"] = "motion"
    length: float = Field(default=15.0, ge=1, le=1e6, title="Length", description="Of the streak, in pixels.")
    angle: float = Field(
        default=0.0, ge=-360, le=360, title="Angle", description="In degrees, anticlockwise from horizontal."
    )

    def kernel(self) -> Array:
        return psf.motion(self.length, self.angle)

    def __str__(self) -> str:
        return f"motion:{self.length:g},{self.angle:g}"


class Disk(Settings):
    """A lens that is out of focus."""

    kind: Literal["disk"] = "disk"
    radius: float = Field(
        default=4.0, gt=0, le=1e6, title="Radius", description="Of the blur circle, in pixels."
    )

    def kernel(self) -> Array:
        return psf.disk(self.radius)

    def __str__(self) -> str:
        return f"disk:{self.radius:g}"


class FreeForm(Settings):
    """A drawn, measured or estimated kernel. The recipe holds its weights, so it needs no other file."""

    kind: Literal["freeform"] = "freeform"
    weights: tuple[tuple[float, ...], ...] = Field(repr=False)

    @classmethod
    def of(cls, weights: ArrayLike) -> "FreeForm":
        return cls(weights=psf.normalised(weights).tolist())

    def kernel(self) -> Array:
        return psf.normalised(self.weights)

    @model_validator(mode="after")
    def _is_a_kernel(self) -> Self:
        self.kernel()
        return self

    def __str__(self) -> str:
        return f"free-form {len(self.weights[0])} × {len(self.weights)}"


class Unknown(Settings):
    """A blur that is to be found from the image itself."""

    kind: Literal["auto"] = "auto"
    model: Literal["auto", "shake", "disk", "motion", "gaussian"] = Field(
        default="auto",
        title="Kind of blur",
        description="Shake is a kernel of any shape. Auto picks the kind that explains the image best.",
    )
    size: int | None = Field(
        default=None,
        ge=3,
        le=psf.MAX_SIZE,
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


KnownBlur = Gaussian | Motion | Disk | FreeForm
Blur = KnownBlur | Unknown

_KINDS: dict[str, type[Blur]] = {
    "gaussian": Gaussian,
    "motion": Motion,
    "disk": Disk,
    "freeform": FreeForm,
    "auto": Unknown,
}
_SPELLINGS = {
    "gaussian": ("gaussian:SIGMA[,SIZE]", ("sigma", "size"), 1),
    "motion": ("motion:LENGTH,ANGLE", ("length", "angle"), 2),
    "disk": ("disk:RADIUS", ("radius",), 1),
    "auto": ("auto[:MODEL[,SIZE]]", ("model", "size"), 0),
}
SYNTAX = ", ".join(spelling for spelling, _, _ in _SPELLINGS.values()) + ", or a file"


def blur_from(value: Any, *, remove_background: bool = False) -> Blur:
    """A blur from its command-line spelling, a file's path, a saved dictionary, or an array of weights."""
    if isinstance(value, Blur):
        return value
    if isinstance(value, dict):
        return saved_blur(value)
    if not isinstance(value, str | os.PathLike):
        return FreeForm.of(value)
    text = os.fspath(value)
    name, _, numbers = text.partition(":")
    if os.path.exists(text) and text != "auto":  # noqa: PTH110 (unlike Path.exists, it accepts any text)
        from deblur_app.files.psf_files import read_psf

        return FreeForm.of(read_psf(Path(text), remove_background=remove_background))
    if name.strip().lower() in _SPELLINGS:
        return _spelled(name.strip().lower(), numbers)
    raise DeblurError(f"The PSF {text!r} is neither a model nor an existing file. Give {SYNTAX}.")


def saved_blur(value: Any) -> Blur:
    """A blur from a recipe's dictionary. Unlike `blur_from`, it never opens a file."""
    if isinstance(value, Blur):
        return value
    if not isinstance(value, dict) or str(value.get("kind")) not in _KINDS:
        raise DeblurError(f"psf must be an object whose kind is one of {', '.join(_KINDS)}.")
    return _KINDS[value["kind"]](**value)


def _spelled(name: str, numbers: str) -> Blur:
    spelling, fields, required = _SPELLINGS[name]
    words = [word.strip().lower() for word in numbers.split(",")] if numbers.strip() else []
    try:
        values = {
            key: word if key == "model" else float(word) for key, word in zip(fields, words, strict=False)
        }
    except ValueError:
        values = {}
    if len(values) < max(required, len(words)):
        raise DeblurError(
            f"Cannot read the PSF {name}:{numbers}. Write it as {spelling}, with decimal points."
        )
    try:
        return saved_blur({"kind": name, **values})
    except DeblurError as error:
        raise DeblurError(f"In the PSF {name}:{numbers}, {error}") from None
