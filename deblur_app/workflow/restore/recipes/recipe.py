"""The recipe: one frozen, validated description of a restoration, shared by window, flags and files."""

from functools import lru_cache
from typing import Any, Literal, Self

from pydantic import Field, SerializeAsAny, model_validator

from deblur_app.engine.photo import constants
from deblur_app.engine.photo.method import BASELINES, Method
from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.psf.models import Blur, VaryingPsf
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.blurs import saved_blur
from deblur_app.workflow.restore.recipes.local_blur import MOST_REGIONS, LocalBlur

Preset = Literal["auto", "paper"]

UNBLENDED: dict[str, Any] = {"amount": 1.0, "painted": None, "regions": ()}
"""The settings that act on a finished restoration, with the values at which they do nothing."""

_PRESETS: dict[str, dict[str, Any]] = {
    "auto": {
        "penalty": "auto",
        "noise_model": "auto",
        "boundary": "open",
        "stop": "auto",
        "finish": True,
        "psf_error": None,
        "constraint": "auto",
        "repair": True,
        "clean": None,
        "linearize": None,
        "whiten": True,
        "guard": True,
        "channels": "auto",
        "rescale": True,
        "chroma": 2.5,
        "tiles": True,
        "working_scale": None,
        "gamma1": None,
        "rho_hat": 4.0,
        "mu0": 1.0,
        "mu1": None,
        "max_iterations": 200,
        "tv_steps": 8,
        "resolvent_steps": 1,
    },
    "paper": {},
}


def preset_values(preset: str) -> dict[str, Any]:
    """Return the value that `preset` gives to each setting, apart from the PSF."""
    if not isinstance(preset, str) or preset not in _PRESETS:
        raise DeblurError(f"preset must be {' or '.join(_PRESETS)}, not {preset!r}.")
    usual = {name: field.default for name, field in Method.model_fields.items()}
    return usual | {"crop": None, "mask": None} | UNBLENDED | _PRESETS[preset]


class Recipe(Method):
    """A method and a blur. Settings that are not given come from the preset, which has no other effect."""

    preset: Preset = Field(
        default="auto",
        title="Preset",
        description="Auto needs no tuning. Paper is Jin and Lu's method exactly.",
    )
    psf: SerializeAsAny[Blur] = Field(title="PSF", description="The blur.")
    crop: tuple[int, int, int, int] | None = Field(
        default=None,
        title="Crop",
        description="Top, left, height and width of the part to restore and to export. All of it when unset.",
    )
    mask: Bitmap | None = Field(
        default=None,
        title="Mask",
        description="Stretched over the whole picture. Where it is 0, the picture is left as it is.",
    )
    amount: float = Field(
        default=1.0,
        ge=0,
        le=1,
        title="Amount",
        description="The share of the change to keep: 0 is the original, and 1 the full result.",
    )
    painted: Bitmap | None = Field(
        default=None,
        title="Retouching",
        description="Stretched over the whole picture. The share of the change to keep, from 0 to 255.",
    )
    regions: tuple[LocalBlur, ...] = Field(
        default=(),
        max_length=MOST_REGIONS,
        title="Regions",
        description="Parts of the picture that have blurs of their own. Later ones lie on top.",
    )

    def __init__(self, /, **values: Any) -> None:
        if "psf" in values:
            values["psf"] = saved_blur(values["psf"])
        if values.get("preset") == "paper" and values.get("penalty") == "auto":
            del values["penalty"]  # the paper chooses nothing
        super().__init__(**preset_values(values.get("preset", "auto")) | values)

    @model_validator(mode="after")
    def _parts_are_possible(self) -> Self:
        if self.crop and (min(self.crop[:2]) < 0 or min(self.crop[2:]) < 1):
            raise ValueError("crop needs a top and left of 0 or more, and a height and width of 1 or more.")
        if self.boundary == "periodic" and isinstance(self.psf, VaryingPsf):
            raise ValueError("A blur that varies cannot wrap round. Use open edges.")
        return self

    @property
    def mask_in_use(self) -> Bitmap | None:
        """The mask that was given, or else the one that the blur's estimate found, or None."""
        findings = getattr(self.psf, "findings", None)
        return self.mask or (findings and findings.mask)

    @property
    def label(self) -> str:
        """The name to show for the recipe: that of its baseline algorithm, or else of its penalty."""
        return BASELINES.get(self.algorithm) or REGULARISERS[self.penalty].label

    @property
    def finishes(self) -> bool:
        """Whether the automatic stop leads on to a finishing stage."""
        has_stages = self.algorithm not in BASELINES and bool(REGULARISERS[self.penalty].stages)
        return self.finish and self.stop == "auto" and has_stages

    @property
    def blending(self) -> dict[str, Any]:
        """Its values of the settings in `UNBLENDED`."""
        return {name: getattr(self, name) for name in UNBLENDED}

    def unblended(self) -> Self:
        """Return the recipe of the plain restoration, without the amount, the retouching and the regions."""
        return self if self.blending == UNBLENDED else self.model_copy(update=UNBLENDED)

    def for_region(self, region: LocalBlur) -> "Recipe":
        """Return the recipe that restores `region`. Its other settings are the automatic ones."""
        return _of_region(region, self.guard)

    @property
    def keeps_full_size(self) -> bool:
        """Whether its other settings rule out an automatic working scale."""
        return self.boundary == "periodic" or self.noise_model == "photon" or self.algorithm in BASELINES

    @property
    def found_scale(self) -> float | None:
        """The working scale that the other settings or the blur's estimate call for, if they call for one."""
        findings = getattr(self.psf, "findings", None)
        return 1.0 if self.keeps_full_size else findings and findings.working_scale

    def takes_as_photograph(self, picture: Picture) -> bool:
        """Tell whether `picture` is treated as a photograph, and not as measured data."""
        return picture.gamma_coded and self.channels != "separate"

    def suits_cleaning(self, picture: Picture) -> bool:
        """Tell whether the cleaning network runs on `picture` when `clean` is unset."""
        return self.finishes and self.takes_as_photograph(picture)

    def for_shape(self, shape: tuple[int, ...], decays: int | None = None) -> Self:
        """Return a copy with the unset settings filled in that depend only on `shape` and the blur.

        They are γ₁, μ₁, the PSF allowance and whatever the blur's estimate found. If a finishing stage
        follows, γ₁ is raised to the power `decays`, by default 1 to 3 according to the image's size at
        its working scale. That saves iterations, and the stage makes up for the coarser steps.
        """
        if not self.finishes:
            decays = 1
        area = shape[0] * shape[1] * (self.working_scale or self.found_scale or 1) ** 2
        decays = decays or 1 + sum(area > large for large in constants.LARGE_PIXELS)
        chosen: dict[str, Any] = {"gamma1": max(self.gamma0, round(constants.SLOW_DECAY**decays, 9))}
        if "auto" not in (self.noise_model, self.penalty):
            chosen["mu1"] = constants.LONGEST_STEPS[self.noise_model == "photon" or self.penalty == "hessian"]
        findings = getattr(self.psf, "findings", None)
        chosen |= findings.settings() if findings else {"psf_error": constants.USUAL_PSF_ERROR}
        chosen["working_scale"] = self.found_scale
        return self.replace(**{name: value for name, value in chosen.items() if getattr(self, name) is None})

    def per_value(self, count: int) -> Self:
        """Return a copy in which δ, for an image of `count` values, is replaced by σ = δ / √count.

        Unlike δ, σ holds for any part of the image too.
        """
        return self if self.delta is None else self.replace(delta=None, sigma=self.delta / count**0.5)

    def changes(self) -> dict[str, Any]:
        """The settings that differ from the preset's."""
        return departures(dict(self))

    def as_dict(self) -> dict[str, Any]:
        """Every setting but unused blending, as JSON values. `Recipe(**values)` is the inverse."""
        unused = {name for name, value in self.blending.items() if value == UNBLENDED[name]}
        values = self.model_dump(mode="json", exclude=unused)
        return {"preset": values.pop("preset"), **values}


@lru_cache(maxsize=2 * MOST_REGIONS)
def _of_region(region: LocalBlur, guard: bool) -> Recipe:
    """The window asks for it at every change, and validating a mask takes a while."""
    return Recipe(psf=region.psf, mask=region.mask, sharpness=region.sharpness, guard=guard)


def departures(settings: dict[str, Any]) -> dict[str, Any]:
    """Return those `settings`, apart from the preset and the PSF, that differ from their preset's values."""
    implied = preset_values(settings.get("preset", "auto"))
    return {
        name: value
        for name, value in settings.items()
        if name not in ("preset", "psf") and (name not in implied or implied[name] != value)
    }


def layered(saved: dict[str, Any], overrides: dict[str, Any]) -> Recipe:
    """Make a recipe from `overrides`, on top of `saved` settings, on top of the preset.

    If the preset is overridden, only the blur and what `saved` had changed from its own preset are kept.
    Overriding sigma or delta clears the other, and overriding a box limit turns the box constraint on.
    """
    settings = dict(saved)
    if overrides.get("preset", saved.get("preset")) != saved.get("preset") and "preset" in saved:
        settings = departures(saved) | {name: saved[name] for name in ("psf",) if name in saved}
    if overrides.keys() & {"sigma", "delta"}:
        settings |= {"sigma": None, "delta": None}
    if overrides.keys() & {"lower", "upper"}:
        settings["constraint"] = "box"
    return Recipe(**settings | overrides)
