"""The PSF of a fluorescence microscope, by scalar diffraction (Gibson and Lanni, 1992).

The field of a point at depth d in the specimen, when the objective has been moved by t toward it, is

    U(r, t) = ∫ J₀(kρr) exp(ik (d √(nₛ² − ρ²) − t √(nᵢ² − ρ²))) ρ dρ,   for ρ from 0 to the aperture,

where k = 2π/λ, and nₛ and nᵢ are the refractive indices of the specimen and the immersion. All lengths are in
micrometres, and axes are in the order z, y, x.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array

Voxel = tuple[float, float, float]
_MOST_SAMPLES = 7
"""A voxel that is too large for the optics is averaged over up to this many samples along each axis."""
_RADII_PER_RING = 48
"""The field is computed at this many radii for each Airy radius, and interpolated between them."""


@dataclass(frozen=True)
class Objective:
    """A lens of numerical `aperture` in an immersion of refractive `index`, for light of one `wavelength`.

    It looks at a point that lies `depth` inside a specimen whose index is `specimen`.
    """

    aperture: float
    wavelength: float
    index: float
    specimen: float
    depth: float = 0.0

    @property
    def airy_radius(self) -> float:
        """The radius of the first dark ring in the plane of focus."""
        return 0.61 * self.wavelength / self.aperture

    @property
    def axial_radius(self) -> float:
        """The distance along the axis from the focus to the first dark point."""
        return self.wavelength / (self.index - math.sqrt(self.index**2 - self.aperture**2))

    def intensity(self, defocus: Array, radii: Array) -> Array:
        """Return |U|² at each `defocus` from the brightest plane (first axis) and each of `radii`."""
        fine = np.arange(0, radii.max() + self.airy_radius / 4, self.airy_radius / _RADII_PER_RING)
        profiles = self._profiles(defocus + self._focus(), fine)
        return np.stack([np.interp(radii, fine, profile) for profile in cancellation.checked(profiles)])

    def _focus(self) -> float:
        """Return the t at which the point is brightest. A mismatch of indices moves it."""
        if self.specimen == self.index or not self.depth:
            return self.depth
        paraxial = self.depth * self.index / self.specimen
        reach = 2 * abs(paraxial - self.depth) + abs(self.depth) / 2 + self.axial_radius
        places = paraxial + np.linspace(-reach, reach, min(int(80 * reach / self.axial_radius), 4001))
        return float(places[self._profiles(places, np.zeros(1)).argmax()])

    def _profiles(self, places: Array, radii: Array) -> Array:
        from scipy.special import j0, roots_legendre  # the window imports this module before it is shown

        k = math.tau / self.wavelength
        phase = k * (self.aperture * radii.max() + self.index * (np.ptp(places) + abs(self.depth)))
        nodes, weights = roots_legendre(min(64 + int(phase), 2000))
        rho = self.aperture * (nodes + 1) / 2
        # Beyond the critical angle the root is imaginary, and the wave fades with depth.
        specimen, immersion = np.sqrt(self.specimen**2 - rho**2 + 0j), np.sqrt(self.index**2 - rho**2)
        pupil = np.exp(1j * k * (self.depth * specimen - np.outer(places, immersion))) * rho * weights
        return np.abs(pupil @ j0(k * np.outer(rho, radii))) ** 2


def widefield(objective: Objective, voxel: Voxel, shape: tuple[int, int, int]) -> Array:
    """Return the widefield PSF on `shape` voxels, with sum 1 and its brightest plane in the middle."""
    counts = _samples(objective, voxel, 1)
    defocus, down, across = _places(voxel, shape, counts)
    return _binned(objective.intensity(defocus, np.hypot(down[:, None], across)), counts)


def confocal(
    objective: Objective, voxel: Voxel, shape: tuple[int, int, int], excitation: float, pinhole: float
) -> Array:
    """Return the confocal PSF: the focus of the `excitation`, times the light that passes the pinhole.

    `pinhole` is its diameter in Airy units, and `excitation` a wavelength.
    """
    from deblur_app.engine.runtime.grids import convolved

    counts = _samples(objective, voxel, 2)
    defocus, down, across = _places(voxel, shape, counts)
    lit = replace(objective, wavelength=excitation).intensity(defocus, np.hypot(down[:, None], across))
    steps, radius = np.divide(voxel, counts)[1:], pinhole * objective.airy_radius
    rims = [math.ceil(radius / step) for step in steps]
    rows, columns = (step * np.arange(-rim, rim + 1) for step, rim in zip(steps, rims, strict=True))
    hole = np.clip((radius - np.hypot(rows[:, None], columns)) / steps.mean() + 0.5, 0, 1)
    down, across = (
        own[0] + step * np.arange(-rim, len(own) + rim)
        for own, step, rim in zip((down, across), steps, rims, strict=True)
    )
    emitted = objective.intensity(defocus, np.hypot(down[:, None], across))
    passed = np.stack([convolved(plane, hole, valid=True) for plane in cancellation.checked(emitted)])
    return _binned(lit * passed.clip(0), counts)


def _samples(objective: Objective, voxel: Voxel, passes: int) -> list[int]:
    """How many samples a voxel needs along each axis, for light that `passes` the objective once or twice."""
    lateral = objective.wavelength / (4 * objective.aperture)
    nyquist = np.array([objective.axial_radius / 2, lateral, lateral]) / passes
    return [int(count) for count in np.clip(np.rint(voxel / nyquist), 1, _MOST_SAMPLES)]


def _places(voxel: Voxel, shape: tuple[int, int, int], counts: list[int]) -> list[Array]:
    return [
        side * ((np.arange(n * count) + 0.5) / count - 0.5 - n // 2)
        for side, n, count in zip(voxel, shape, counts, strict=True)
    ]


def _binned(fine: Array, counts: list[int]) -> Array:
    split = [part for n, count in zip(fine.shape, counts, strict=True) for part in (n // count, count)]
    psf = fine.reshape(split).sum(axis=(1, 3, 5))
    return psf / psf.sum()
