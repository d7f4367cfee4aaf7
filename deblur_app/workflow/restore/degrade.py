"""Simulating a blurred, noisy photograph of a sharp one."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import fft

from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.photo.analysis.noise import gaussian_noise
from deblur_app.engine.psf.models import Beads, Blur, FreeForm, PerChannel, VaryingPsf
from deblur_app.engine.psf.models.volume import NEEDS_A_STACK
from deblur_app.engine.psf.volume.measured import trimmed
from deblur_app.engine.runtime import cancellation, grids
from deblur_app.engine.runtime.arrays import Array, norm
from deblur_app.engine.runtime.settings import Settings
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.volume.choices import is_volumetric, stack_psf


class Degradation(Settings):
    """The noise and the edge handling with which a capture is simulated."""

    noise: float = Field(
        default=0.0,
        ge=0,
        le=10,
        title="Relative noise",
        description="The noise's norm over the blurred image's, met exactly: 0.01 is 1 %.",
    )
    photons: float | None = Field(
        default=None,
        gt=0,
        le=1e12,
        title="Photons",
        description="Add Poisson noise, with so many photons expected in the sharp image's brightest pixel.",
    )
    seed: int = Field(default=0, ge=0, title="Seed", description="The same seed gives the same noise.")
    boundary: Literal["open", "periodic"] = Field(
        default="open",
        title="Edges",
        description="Open mirrors the scene beyond the frame. Periodic wraps it round, as in the paper.",
    )


@dataclass(frozen=True, eq=False)
class Degraded:
    """A simulated capture, unclipped, and the norm δ of its noise."""

    picture: Picture
    delta: float


def degrade(sharp: Picture, kernel: Array | Blur | None, how: Degradation) -> Degraded:
    """Simulate a capture of `sharp`: blur it by `kernel`, if there is one, and add the noise of `how`.

    The size stays the same.
    """
    if kernel is None and not how.noise and not how.photons:
        return Degraded(sharp, 0.0)
    if not np.isfinite(sharp.pixels).all():
        raise DeblurError("The image has NaN or infinite pixels, which blur would spread. Use one without.")
    pixels, delta = sharp.pixels, 0.0
    if kernel is not None:
        kernel = kernel if isinstance(kernel, Blur) else FreeForm.of(kernel)
        kernel.check_fits(pixels.shape)
        periodic = how.boundary == "periodic"
        pixels = (
            _blurred_volume(sharp, kernel, periodic)
            if is_volumetric(kernel)
            else blurred(pixels, kernel, periodic=periodic)
        )
    clean, scale = pixels, float(np.abs(pixels).max()) or 1.0
    if how.photons:
        pixels = _counted(clean, float(sharp.pixels.max()) / how.photons, how.seed)
    if how.noise:
        delta = how.noise * scale * norm(clean / scale)
        pixels = pixels + scale * gaussian_noise(clean, delta / scale, how.seed)
    if how.photons:  # its values now stand for light
        sharp, delta = replace(sharp, gamma_coded=False), scale * norm((pixels - clean) / scale)
    return Degraded(replace(sharp, pixels=pixels, lossy=False), delta)


def _counted(light: Array, quantum: float, seed: int) -> Array:
    """Draw Poisson noise on `light`, where one photon adds `quantum` to a pixel."""
    if not quantum > 0:
        raise DeblurError("The image has no light to count photons of. Use one with values above zero.")
    counts = np.random.default_rng([seed, 1]).poisson(np.maximum(light, 0).astype(float) / quantum)
    return (quantum * counts).astype(light.dtype)


def blurred(pixels: Array, kernel: Array | Blur, *, periodic: bool) -> Array:
    """Convolve `pixels` (H × W or H × W × C) with `kernel`, keeping their shape.

    The edges wrap round if `periodic`, and are mirrored otherwise. A blur that varies always mirrors them.
    """
    if isinstance(kernel, VaryingPsf):
        return _unevenly_blurred(pixels, kernel)
    if isinstance(kernel, PerChannel):
        return np.dstack(
            [blurred(pixels[..., c], one, periodic=periodic) for c, one in enumerate(kernel.blurs)]
        )
    kernel = kernel.kernel() if isinstance(kernel, Blur) else kernel
    grid, result = Grid.around(pixels.shape[:2], kernel.shape, periodic=periodic), np.empty_like(pixels)
    transfer = fft.rfft2(grids.wrapped(kernel.astype(pixels.dtype), grid.shape))
    for channel in cancellation.checked(range(math.prod(pixels.shape[2:]))):
        spectrum = fft.rfft2(grid.padded(np.atleast_3d(pixels)[..., channel], "symmetric"))
        cancellation.checkpoint()
        plane = fft.irfft2(transfer * spectrum, grid.shape, overwrite_x=True)
        np.atleast_3d(result)[..., channel] = grid.cropped(plane)
    return result


def _blurred_volume(sharp: Picture, blur: Blur, periodic: bool) -> Array:
    if sharp.acquisition is None:
        raise DeblurError(NEEDS_A_STACK)
    if isinstance(blur, Beads):
        raise DeblurError("A simulation needs a known PSF. Give the optics or a PSF file.")
    planes = np.moveaxis(sharp.pixels, 2, 0)
    psf = trimmed(stack_psf(blur, sharp).for_stack(planes, sharp.acquisition)[0].volume(), planes.shape)
    grid = Grid.around(planes.shape, psf.shape, periodic=periodic)
    spectrum = fft.rfftn(grid.padded(planes, "symmetric"))
    cancellation.checkpoint()
    spectrum *= fft.rfftn(grids.wrapped(psf.astype(planes.dtype), grid.shape))
    cancellation.checkpoint()
    return np.moveaxis(grid.cropped(fft.irfftn(spectrum, grid.shape, overwrite_x=True)).copy(), 0, 2)


def _unevenly_blurred(pixels: Array, blur: VaryingPsf) -> Array:
    grid, result = Grid.around(pixels.shape[:2], blur.kernel().shape), np.empty_like(pixels)
    operator = blur.operator(grid)
    for channel in cancellation.checked(range(math.prod(pixels.shape[2:]))):
        plane = operator.forward(grid.padded(np.atleast_3d(pixels)[..., channel], "symmetric"))
        np.atleast_3d(result)[..., channel] = grid.cropped(plane)
    return result
