"""The PSFs of a widefield and a confocal microscope, computed from their optics."""

import math
import re
from functools import lru_cache
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from deblur_app.engine.psf.kernels import MAX_SIZE
from deblur_app.engine.psf.models.volume import VolumePsf, check_volume_size
from deblur_app.engine.psf.volume import diffraction
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.volume.acquisition import Acquisition
from deblur_app.errors import DeblurError

_IMMERSIONS = (0.95, 1.0, "air"), (1.27, 1.333, "water"), (1.5, 1.515, "oil")
"""Up to each aperture, the refractive index and the name of the immersion that is assumed."""
_STOKES = 0.92
"""The excitation's wavelength over the emission's, where it is not known. Most dyes are near that."""
_PIXEL_RANGE = 0.01, 20.0
"""The least and the greatest side of a pixel, in Airy radii. Beyond them its unit must have been mistaken."""
_NEEDED = {"na": "the numerical aperture", "wavelength": "the emission wavelength", "voxel": "the voxel size"}


def _setting(title: str, description: str, **limits: float) -> Any:
    return Field(default=None, title=title, description=description, **limits)  # type: ignore[call-overload]


class Widefield(VolumePsf):
    """The scalar model of Gibson and Lanni (1992). What is unset comes from the stack's file."""

    label = "Widefield microscope"
    syntax = "widefield[:NA,WAVELENGTH,INDEX,PLANES,SIZE,SPECIMEN,DEPTH]"
    extent: ClassVar[tuple[float, float]] = 20.0, 24.0
    """The automatic reach, in distances from the focus to the first dark point, along the axis and across."""
    kind: Literal["widefield"] = "widefield"
    na: float | None = _setting("Aperture", "The objective's numerical aperture.", ge=0.01, le=2)
    wavelength: float | None = _setting(
        "Emission, nm", "The recorded light's wavelength in nanometres.", ge=100, le=3000
    )
    index: float | None = _setting(
        "Immersion index", "1 for air, 1.333 for water, 1.515 for oil.", ge=1, le=2.5
    )
    planes: int | None = _setting("Planes", "The PSF's depth in planes.", ge=1, le=MAX_SIZE)
    size: int | None = _setting("Size", "The PSF's width in pixels.", ge=1, le=MAX_SIZE)
    specimen: float | None = _setting(
        "Specimen index", "The specimen's refractive index, if it is not the immersion's.", ge=1, le=2.5
    )
    depth: float | None = _setting(
        "Depth, µm",
        "How far the stack's middle lies from the coverslip, in micrometres. It is negative if the planes "
        "run toward the coverslip. When unset, half the stack's thickness.",
        ge=-2000,
        le=2000,
    )

    def volume(self) -> Array:
        return _computed(self)

    def kernel(self) -> Array:
        is_complete = None not in (self.na, self.wavelength, self.index, self.voxel, self.size)
        return _computed(self.replace(planes=1))[0] if is_complete else np.ones((1, 1))

    def for_stack(self, stack: Array, acquisition: Acquisition) -> tuple[VolumePsf, list[str]]:
        stated: dict[str, Any] = acquisition._asdict() | {
            "index": acquisition.immersion,
            "voxel": acquisition.voxel,
        }
        values: dict[str, Any] = {name: stated.get(name) if value is None else value for name, value in self}
        notes = []
        self._check_known(values)
        if values["index"] is None:
            _, values["index"], name = next(
                (one for one in _IMMERSIONS if values["na"] <= one[0]), _IMMERSIONS[-1]
            )
            notes.append(
                f"The immersion is not known, so {name} was assumed, with the index {values['index']}."
            )
        (step, side, _), (planes, *sides) = values["voxel"], stack.shape
        if values["specimen"] and values["depth"] is None:
            values["depth"] = step * planes / 2
        lens = type(self)(**values)._objective()
        reaches = self.extent[0] * lens.axial_radius / step, self.extent[1] * lens.airy_radius / side
        for name, reach, most in zip(("planes", "size"), reaches, (planes, max(sides)), strict=True):
            values[name] = values[name] or 2 * min(max(math.ceil(reach), 2), most - 1, 128) + 1
        return type(self)(**values), notes

    def _check_known(self, values: dict[str, Any]) -> None:
        """Raise a `DeblurError` that names each of the `values` that is missing and cannot be assumed."""
        missing = [words for name, words in _NEEDED.items() if values[name] is None]
        if not missing:
            return
        remedies = []
        if None in (values["na"], values["wavelength"]):
            remedies.append(f"the PSF as {self.kind}:NA,WAVELENGTH_NM")
        if values["voxel"] is None:
            remedies.append("the voxel size as Z,Y,X in micrometres (--voxel)")
        listed = " or ".join(filter(None, (", ".join(missing[:-1]), missing[-1])))
        raise DeblurError(
            f"The stack does not give {listed}. Fill that in under Blur in Lab, or give "
            f"{', and '.join(remedies)}."
        )

    def _objective(self) -> diffraction.Objective:
        if not (self.na and self.wavelength and self.index):
            raise DeblurError("The microscope's aperture, wavelength or immersion is not known yet.")
        specimen, depth = self.specimen or self.index, abs(self.depth or 0) * bool(self.specimen)
        return diffraction.Objective(self.na, self.wavelength / 1000, self.index, specimen, depth)

    def _sampled(self, voxel: diffraction.Voxel, shape: tuple[int, int, int]) -> Array:
        return diffraction.widefield(self._objective(), voxel, shape)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.na and self.index and self.na >= self.index:
            raise ValueError(
                f"The aperture ({self.na:g}) must be less than the immersion's index ({self.index:g})."
            )
        if self.depth and not self.specimen:
            raise ValueError("A depth matters only if the specimen has an index of its own. Give that too.")
        if self.na and self.wavelength and self.voxel:
            radius = diffraction.Objective(self.na, self.wavelength / 1000, 1, 1).airy_radius
            for side in self.voxel[1:]:
                if not _PIXEL_RANGE[0] <= side / radius <= _PIXEL_RANGE[1]:
                    raise ValueError(
                        f"Pixels of {side:g} µm do not suit optics that resolve {radius:.2g} µm. "
                        "Give the voxel size in micrometres, as measured in the specimen."
                    )
        check_volume_size((self.planes or 1, self.size or 1, self.size or 1))
        return self

    def __str__(self) -> str:
        words: list[str] = []
        for place, name in enumerate(re.findall("[A-Z]+", self.syntax)):
            if (value := getattr(self, name.lower())) is not None:
                words.append(f"{value:g}" if place == len(words) else f"{name.lower()}={value:g}")
        return f"{self.kind}:{','.join(words)}".rstrip(":")


class Confocal(Widefield):
    """The focus of the exciting light, times the emitted light that passes the pinhole."""

    label = "Confocal microscope"
    syntax = "confocal[:NA,WAVELENGTH,INDEX,PLANES,SIZE,SPECIMEN,DEPTH,EXCITATION,PINHOLE]"
    extent = 3.0, 4.0
    kind: Literal["confocal"] = "confocal"  # type: ignore[assignment]
    excitation: float | None = _setting(
        "Excitation, nm",
        f"The laser's wavelength in nanometres, or else {_STOKES} of the emission's.",
        ge=100,
        le=3000,
    )
    pinhole: float | None = _setting("Pinhole", "Its diameter in Airy units, or else 1.", ge=0.05, le=20)

    def _sampled(self, voxel: diffraction.Voxel, shape: tuple[int, int, int]) -> Array:
        lens = self._objective()
        excitation = self.excitation / 1000 if self.excitation else _STOKES * lens.wavelength
        return diffraction.confocal(lens, voxel, shape, excitation, self.pinhole or 1.0)


@lru_cache(maxsize=4)
def _computed(model: Widefield) -> Array:
    if not (model.voxel and model.planes and model.size):
        raise DeblurError("The PSF has not been fitted to a stack yet.")
    odd = model.planes | 1, model.size | 1, model.size | 1
    psf = model._sampled(model.voxel, odd)[:: -1 if (model.depth or 0) < 0 else 1]
    psf.flags.writeable = False
    return psf
