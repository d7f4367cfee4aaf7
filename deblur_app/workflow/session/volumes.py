"""The long computations behind a z-stack in the window. Importing this module loads the engine."""

import numpy as np

from deblur_app.engine.psf.models import Blur, VolumePsf
from deblur_app.engine.volume.acquisition import Acquisition
from deblur_app.engine.volume.levels import local_means
from deblur_app.engine.volume.noise import measured_noise
from deblur_app.files.cropping import crop_region
from deblur_app.files.picture import Picture
from deblur_app.files.volumes import planes_of
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.stages.measurement import count_of
from deblur_app.workflow.restore.volume import choices


def fitted_psf(picture: Picture, blur: Blur) -> VolumePsf:
    """Return the PSF that a run of the z-stack `picture` would use for `blur`."""
    psf = choices.stack_psf(blur, picture)
    return psf.for_stack(planes_of(picture), picture.acquisition or Acquisition())[0]


def stack_noise(picture: Picture, recipe: Recipe) -> float:
    """Return the noise level σ at the mean of the z-stack `picture`."""
    planes = np.moveaxis(picture.pixels[crop_region(picture, recipe.crop)], 2, 0)
    noise = measured_noise(planes, recipe.replace(sigma=None, delta=None), count_of(picture))
    return noise.variance(float(np.nanmean(local_means(planes)))) ** 0.5
