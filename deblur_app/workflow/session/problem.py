"""What the user has opened and set, and the data to restore that follow from the two."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from deblur_app.engine.psf.models import Blur, Gaussian, KnownBlur, Unknown
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.display import display_levels
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipe import Preset, Recipe, preset_values

if TYPE_CHECKING:  # it loads SciPy, which the window does not wait for
    from deblur_app.workflow.restore.degrade import Degradation

_USUAL_NOISE = 0.01
_SIMULATED = {"psf_error": 0.0, "guard": False}
_ABOUT_THE_DATA = ("penalty", "sigma", "delta")
"""Settings that outlast a change of preset."""


@dataclass(frozen=True, eq=False)
class Source:
    """An opened image, and its sharp original if there is one."""

    picture: Picture
    name: str
    path: Path | None = None
    reference: Array | None = None
    credit: str = ""
    """Set for bundled samples."""

    @cached_property
    def levels(self) -> tuple[float, float]:
        """Black and white, shared by everything that is shown beside this image."""
        return display_levels(self.picture)


@dataclass(frozen=True)
class Setup:
    """The state of the controls. With a `simulation`, the source is sharp and is blurred first."""

    recipe: Recipe
    simulation: "Degradation | None" = None

    @classmethod
    def blank(cls) -> "Setup":
        """For a photograph of which nothing is known."""
        return cls(Recipe(psf=Unknown()))

    @property
    def blur(self) -> KnownBlur | None:
        """The PSF, unless it is still to be estimated."""
        return self.recipe.psf if isinstance(self.recipe.psf, KnownBlur) else None

    def edited(self, **changes: object) -> "Setup":
        """With `changes` to the recipe. Either way of giving the noise replaces the other."""
        if changes.keys() & {"sigma", "delta"}:
            changes = {"sigma": None, "delta": None} | changes
        return replace(self, recipe=self.recipe.replace(**changes))

    def with_preset(self, preset: Preset) -> "Setup":
        """With every value of `preset`. A simulation has an exact PSF, and the paper's wraps round."""
        kept = {name: getattr(self.recipe, name) for name in _ABOUT_THE_DATA}
        setup = Setup(Recipe(preset=preset, psf=self.recipe.psf, **kept), self.simulation)
        return setup.simulating(self.simulation is not None)

    def simulating(self, simulate: bool) -> "Setup":
        """In the one mode or the other."""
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
    """The data that a run restores."""

    picture: Picture
    reference: Array | None = None
    simulation: "Degradation | None" = None
    delta: float | None = None
    """The norm of the simulated noise."""
    blur: Blur | None = None
    """The simulated blur, which a run's PSF need not match."""

    def simulated_like(self, other: "Problem") -> bool:
        """Whether two problems of one source have the same data."""
        return (self.simulation, self.blur) == (other.simulation, other.blur)

    def recipe_for(self, recipe: Recipe) -> Recipe:
        """`recipe` with what a simulation knows, where that is not overridden. It shows the method alone."""
        if self.simulation:
            recipe = recipe.replace(clean=bool(recipe.clean), linearize=bool(recipe.linearize))
        if self.delta is None or recipe.sigma is not None or recipe.delta is not None:
            return recipe
        return recipe.replace(delta=self.delta)


def pose(source: Source, setup: Setup) -> Problem:
    """The source itself, or a simulated capture of it: of its sharp original, if it has one."""
    if setup.simulation is None or setup.blur is None:
        return Problem(source.picture, source.reference)
    from deblur_app.workflow.restore.degrade import degrade

    sharp = source.picture.pixels if source.reference is None else source.reference
    degraded = degrade(replace(source.picture, pixels=sharp), setup.blur, setup.simulation)
    return Problem(degraded.picture, sharp, setup.simulation, degraded.delta, setup.blur)
