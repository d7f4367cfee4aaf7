"""Small simulated photographs, and a one-line restoration."""

import io

import numpy as np
from PIL import Image
from scipy import ndimage, signal
from skimage import data

from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.psf.models import CameraShake
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.blurs import blur_from
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration


def grey(size=128):
    return data.camera()[80 : 80 + size, 170 : 170 + size] / 255


def colour(size=128):
    return data.astronaut()[60 : 60 + size, 150 : 150 + size] / 255


def shake():
    """A curved, lopsided path."""
    t = np.linspace(0, 1, 200)
    kernel = np.zeros((13, 13))
    np.add.at(kernel, (np.rint(3 + 7 * t**2).astype(int), np.rint(6 + 4 * np.sin(5 * t)).astype(int)), 1 + t)
    kernel = ndimage.gaussian_filter(kernel, 0.5)
    return kernel / kernel.sum()


def capture(scene, kernel, sigma=0.005, seed=0):
    """The blurred, noisy frame, with no wrap-around, and the sharp scene behind it."""
    spread = kernel if scene.ndim == 2 else kernel[..., None]
    blurred = signal.fftconvolve(scene, spread, "valid", axes=(0, 1))
    top, left = ((n - 1) // 2 for n in kernel.shape)
    sharp = scene[top : top + blurred.shape[0], left : left + blurred.shape[1]]
    noisy = blurred + sigma * np.random.default_rng(seed).standard_normal(blurred.shape)
    return noisy.astype(np.float32), sharp.astype(np.float32)


def restored(pixels, psf, reference=None, **settings):
    """`pixels` are measured data, unless they come as a `Picture`."""
    picture = pixels if isinstance(pixels, Picture) else Picture(pixels)
    return Restoration(picture, Recipe(psf=blur_from(psf), **settings), reference).run()


def as_file(pixels, quality=None):
    """A photograph in 8 bits, or with a `quality`, a JPEG."""
    samples = np.rint(255 * pixels.clip(0, 1)).astype(np.uint8)
    if quality:
        Image.fromarray(samples).save(file := io.BytesIO(), "JPEG", quality=quality)
        samples = np.asarray(Image.open(file))
    return Picture(samples / np.float32(255), depth="8", white=1.0, gamma_coded=True, lossy=bool(quality))


def gain(result, blurred, sharp):
    return psnr(result.pixels, sharp) - psnr(blurred, sharp)


def turning(shape, roll=0.04):
    """A curved shake, during which the camera turns by twice `roll` radians."""
    t = np.linspace(-1, 1, 40)
    poses = np.c_[4 * np.sin(2 * t), 5 * t**2 - 5 / 3, roll * t, np.ones_like(t)]
    return CameraShake(size=shape[:2], box=(0, 0, *shape[:2]), poses=poses.tolist())
