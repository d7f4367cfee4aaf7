"""The bundled samples, each with settings that suit it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from deblur_app.engine.psf.models import Disk, FreeForm, Gaussian, KnownBlur, Motion
from deblur_app.engine.runtime.resources import resource
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_picture
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session import scenes
from deblur_app.workflow.session.editing.drawing import shake_path
from deblur_app.workflow.session.model.problem import Setup, Source


@dataclass(frozen=True)
class Sample:
    """A scene and its blur. With `noise`, the scene is sharp and is spoiled on opening."""

    title: str
    credit: str
    scene: Callable[[], Picture]
    blur: Callable[[], KnownBlur]
    noise: float | None = None
    simulate: bool = False
    settings: dict[str, Any] = field(default_factory=dict)
    wipe: float = 0.5
    """Where the line between Before and After starts: to the left of the best part."""

    def open(self) -> tuple[Source, Setup]:
        """Return the picture, blurred if need be, and its settings."""
        from deblur_app.workflow.restore.degrade import Degradation, degrade

        picture, blur = self.scene(), self.blur()
        recipe = Recipe(psf=blur, **self.settings)
        if self.noise is None:
            return Source(picture, self.title, credit=self.credit, wipe=self.wipe), Setup(recipe)
        how = Degradation(noise=self.noise, boundary=recipe.boundary)
        spoiled = degrade(picture, blur.kernel(), how).picture
        source = Source(spoiled, self.title, reference=picture.pixels, credit=self.credit, wipe=self.wipe)
        return source, Setup(recipe, how).simulating(True) if self.simulate else Setup(recipe)


def _photograph(name: str) -> Picture:
    return read_picture(resource("samples") / name)


def _halved(picture: Picture) -> Picture:
    rows, columns = picture.pixels.shape
    return replace(picture, pixels=picture.pixels.reshape(rows // 2, 2, columns // 2, 2).mean(axis=(1, 3)))


def _shake() -> FreeForm:
    time = np.linspace(0, 1, 200)
    rows = 12 + 8 * np.sin(5.2 * time + 0.6) * (1 - 0.35 * time)
    columns = 2.5 + 19 * time + 3.5 * np.sin(8 * time) * time
    return FreeForm.of(shake_path(25, list(zip(rows, columns, strict=True))))


SAMPLES = {
    "astronaut": Sample(
        "Astronaut, camera shake",
        "Photograph by NASA, public domain. The blur is simulated.",
        lambda: _photograph("astronaut.png"),
        _shake,
        noise=0.004,
        wipe=0.25,
    ),
    "coffee": Sample(
        "Coffee, out of focus",
        "Photograph by Rachel Michetti, CC0. The blur is simulated.",
        lambda: _photograph("coffee.png"),
        lambda: Disk(radius=6),
        noise=0.004,
    ),
    "clock": Sample(
        "Clock, real motion blur",
        "Photograph by Stefan van der Walt, public domain.",
        lambda: _photograph("clock_motion.png"),
        lambda: Motion(length=37.5, angle=1.5),
        wipe=0.3,
    ),
    "stars": Sample(
        "Star field",
        "Computed.",
        lambda: Picture(scenes.star_field()),
        lambda: Gaussian(sigma=2),
        noise=0.01,
        simulate=True,
        settings={"penalty": "l1"},
    ),
    "phantom": Sample(
        "Phantom, as in the paper",
        "The modified Shepp-Logan phantom, computed.",
        lambda: Picture(scenes.phantom()),
        lambda: Gaussian(sigma=30, size=15),
        noise=0.0125,
        simulate=True,
        settings={"preset": "paper"},
    ),
    "cameraman": Sample(
        "Cameraman, stand-in for the paper's",
        "Photograph by Lav Varshney, CC0. The paper's own picture is not free to share.",
        lambda: _halved(_photograph("camera.png")),
        lambda: Motion(length=30, angle=40),
        noise=0.002,
        simulate=True,
        settings={"preset": "paper"},
    ),
}
FIRST = "astronaut"
