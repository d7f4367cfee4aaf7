"""What the user has opened and set, and the data to restore that follow from the two."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from deblur_app.engine.photo.tiling import Region, whole
from deblur_app.engine.psf.models import Blur, Gaussian, KnownBlur, Unknown, VaryingPsf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.files.display import display_levels
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.local_blur import LocalBlur
from deblur_app.workflow.restore.recipes.recipe import UNBLENDED, Preset, Recipe, preset_values
from deblur_app.workflow.session.display.contrast import Contrast, sampled, usual_contrast
from deblur_app.workflow.session.display.regions import as_region, detail_centre

if TYPE_CHECKING:  # it loads SciPy, which the window does not wait for
    from deblur_app.workflow.restore.degrade import Degradation
    from deblur_app.workflow.session.model.edits import Record

_USUAL_NOISE = 0.01
_SIMULATED = {"psf_error": 0.0, "guard": False}
_ABOUT_THE_DATA = ("penalty", "sigma", "delta", "gain", "offset", "read_noise", "crop", "mask", *UNBLENDED)
"""Settings that outlast a change of preset, if the user gave them."""


@dataclass(frozen=True, eq=False)
class Source:
    """An opened image, and its sharp original if there is one."""

    picture: Picture
    name: str
    path: Path | None = None
    reference: Array | None = None
    credit: str = ""
    """Set for bundled samples."""
    record: "Record | None" = None
    """Where its edits are remembered. Only an image file of one page has such a place."""
    wipe: float = 0.5
    """Where the line between Before and After starts, as a share of the width."""

    def with_record(self, record: "Record") -> "Source":
        """Return a copy with `record`, which need not compute the cached properties again."""
        twin = replace(self, record=record)
        vars(twin).update(vars(self) | {"record": record})
        return twin

    @cached_property
    def values(self) -> Array:
        """A sorted sample, for the histogram."""
        return sampled(self.picture.pixels)

    @cached_property
    def contrast(self) -> Contrast:
        """How this image, and everything beside it, is shown at first."""
        return usual_contrast(self.picture, display_levels(self.picture), self.values)

    @cached_property
    def detail(self) -> tuple[int, int]:
        """The (row, column) of the detail that thumbnails show."""
        return detail_centre(self.picture.pixels, whole(self.picture.pixels.shape))


@dataclass(frozen=True)
class Setup:
    """The state of the controls. With a `simulation`, the source is sharp and is blurred first."""

    recipe: Recipe
    simulation: "Degradation | None" = None
    steered: bool = False
    """Whether the user chose the kind of the blur that was estimated."""

    @classmethod
    def blank(cls) -> "Setup":
        """Return the automatic settings, for a photograph of which nothing is known."""
        return cls(Recipe(psf=Unknown()))

    @property
    def blur(self) -> KnownBlur | None:
        """The PSF, unless it is still to be estimated."""
        return self.recipe.psf if isinstance(self.recipe.psf, KnownBlur) else None

    @property
    def area(self) -> tuple[object, object]:
        """The crop and the mask, which together say what part of the picture is restored."""
        return self.recipe.crop, self.recipe.mask

    def edited(self, **changes: object) -> "Setup":
        """Return a copy with `changes` to the recipe. Setting `sigma` or `delta` clears the other."""
        if changes.keys() & {"sigma", "delta"}:
            changes = {"sigma": None, "delta": None} | changes
        return replace(self, recipe=self.recipe.replace(**changes))

    def region(self, shape: tuple[int, ...]) -> Region:
        """Return what the crop leaves of a picture of `shape`."""
        return as_region(self.recipe.crop) if self.recipe.crop else whole(shape)

    @property
    def solved(self) -> tuple[object, object]:
        """All that a run depends on. The rest of the settings act on its result."""
        return self.recipe.unblended(), self.simulation

    def with_region(self, index: int, region: LocalBlur | None) -> "Setup":
        """Return a copy with `region` at `index`, which may be one past the last. None removes a region."""
        regions = self.recipe.regions
        return self.edited(regions=(*regions[:index], *filter(None, [region]), *regions[index + 1 :]))

    def with_mask(self, mask: Bitmap | None) -> "Setup":
        """Return a copy with `mask`. None also drops one that the estimate found, but keeps its blur."""
        setup = self.edited(mask=mask)
        if mask is None and (blur := setup.blur) and blur.findings:
            return setup.edited(psf=blur.model_copy(update={"findings": blur.findings.replace(mask=None)}))
        return setup

    def with_recipe(self, recipe: Recipe) -> "Setup":
        """Return a copy with a `recipe` that came from a file. An unknown blur ends a simulation."""
        return Setup(recipe, None if isinstance(recipe.psf, Unknown) else self.simulation)

    def for_other_pictures(self) -> Recipe:
        """Return the recipe without what belongs to this picture: what was drawn, and a blur that varies."""
        recipe = self.simulating(False).recipe.replace(crop=None, mask=None, painted=None, regions=())
        if isinstance(recipe.psf, Unknown):
            return recipe.replace(psf=recipe.psf.replace(region=None))
        if isinstance(recipe.psf, VaryingPsf):
            return recipe.replace(psf=Unknown())
        return recipe.replace(psf=recipe.psf.replace()) if recipe.mask_in_use else recipe

    def with_preset(self, preset: Preset) -> "Setup":
        """Return a copy with the values of `preset`, apart from the blur and what describes the data."""
        kept = {name: value for name, value in self.recipe.changes().items() if name in _ABOUT_THE_DATA}
        setup = replace(self, recipe=Recipe(preset=preset, psf=self.recipe.psf, **kept))
        return setup.simulating(self.simulation is not None)

    def simulating(self, simulate: bool) -> "Setup":
        """Return a copy that simulates the blur or does not. A simulation trusts its PSF fully."""
        if not simulate:
            usual = {name: preset_values(self.recipe.preset)[name] for name in _SIMULATED}
            return Setup(self.recipe.replace(**usual)) if self.simulation else self
        from deblur_app.workflow.restore.degrade import Degradation

        how = self.simulation or Degradation(noise=_USUAL_NOISE)
        if self.recipe.boundary == "periodic":
            how = how.replace(boundary="periodic")
        return Setup(self.recipe.replace(psf=self.blur or Gaussian(), **_SIMULATED), how)


@dataclass(frozen=True, eq=False)
class Problem:
    """The data that a run restores, their sharp `reference` if known, and how they were simulated."""

    picture: Picture
    reference: Array | None = None
    simulation: "Degradation | None" = None
    delta: float | None = None
    """The norm of the simulated noise."""
    blur: Blur | None = None
    """The simulated blur, which a run's PSF need not match."""
    scores: dict[object, tuple[float, float | None]] = field(default_factory=dict, init=False)
    """The data's own PSNR and SSIM, for each crop for which they have been computed."""

    def simulated_like(self, other: "Problem") -> bool:
        """Whether two problems of one source have the same data."""
        return (self.simulation, self.blur) == (other.simulation, other.blur)

    def tells_noise(self, recipe: Recipe) -> bool:
        """Whether a run by `recipe` is told the simulation's noise level δ.

        Photon noise has no single level, so a run that can model it measures it instead.
        """
        counted = self.simulation and self.simulation.photons and recipe.noise_model != "gaussian"
        return self.delta is not None and not counted

    def recipe_for(self, recipe: Recipe) -> Recipe:
        """Return the recipe to run, given the one in the controls.

        A simulation supplies δ, and turns cleaning and linear light off, unless the user has set these.
        A run is never blended, so that the amount, the retouching and the regions need no new one.
        """
        recipe = recipe.unblended()
        if self.simulation:
            recipe = recipe.replace(clean=bool(recipe.clean), linearize=bool(recipe.linearize))
        if not self.tells_noise(recipe) or recipe.sigma is not None or recipe.delta is not None:
            return recipe
        return recipe.replace(delta=self.delta)


def make_problem(source: Source, setup: Setup) -> Problem:
    """Return the source as it is or, if `setup` simulates, a blurred and noisy copy of its sharp version."""
    if setup.simulation is None or setup.blur is None:
        return Problem(source.picture, source.reference)
    from deblur_app.workflow.restore.degrade import degrade

    sharp = source.picture.pixels if source.reference is None else source.reference
    degraded = degrade(replace(source.picture, pixels=sharp), setup.blur, setup.simulation)
    return Problem(degraded.picture, sharp, setup.simulation, degraded.delta, setup.blur)
