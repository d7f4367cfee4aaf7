"""The inputs of the edge and kernel networks. Training builds its samples with the same code."""

import numpy as np
from scipy import fft, ndimage

from deblur_app.engine.psf.estimators.views.padded import gradient, power
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.fourier.standard import irfft2, rfft2

# The shipped weights were trained with these numbers, so changing one means training again.
RIDGES = 0.03, 0.4  # the weak and the strong damping of least-squares kernels, over the edges' mean power
_DAMPINGS = 0.02, 0.003  # the strong and the weak damping of the inverse filters
_TAPER = 12  # pixels over which the gradients fade toward the window's edge
_CELL, _SMOOTHING = 8, 2.2  # contrast is measured on cells of 8 pixels, and smoothed over this many

_LEAST_GRID = 48  # pixels on a side


class Gradients:
    """A window's gradients, in the file's own values and in linear light, scaled to a local contrast near 1.

    `layers` (4 × H × W) come from `Scene.layers`. Everything is faded out toward the window's edge and padded
    to the shape `grid`, whose sides are multiples of 8; by default it is the least such shape with a fast
    FFT. `spectra` holds the half spectra of the four gradient planes.
    """

    def __init__(self, layers: Array, grid: tuple[int, ...] | None = None) -> None:
        grid = grid or _grid_for(layers.shape[1:])
        self.grid, (height, width) = grid, layers.shape[1:]
        self._padding = [(0, 0), (0, grid[0] - height), (0, grid[1] - width)]
        self._window = np.outer(_taper(height), _taper(width))
        if layers[3].any():
            self._window *= 1 - ndimage.uniform_filter(ndimage.maximum_filter(layers[3], 7), 5)
        raw = [self._faded(image) for image in layers[:2]]
        self._gains = np.stack([_gain(slopes, self._padded(self._window[None])[0]) for slopes in raw])
        self._slopes = np.concatenate([slopes * gain for slopes, gain in zip(raw, self._gains, strict=True)])
        self.spectra = rfft2(self._slopes)
        contrast = -np.log(self._gains[0] / np.median(self._gains[0]))
        level = (layers[0] - layers[0].mean()) / (2 * layers[0].std() + 1e-6)
        self._maps = np.concatenate(
            [self._padded(np.stack([3 * layers[2], self._window, level])), contrast[None]]
        )

    def planes(self, response: Array) -> Array:
        """Return the edge network's input (14 × grid) for a kernel whose half spectrum is `response`.

        Planes 0–3 are the gradients after a strongly damped inverse filter, 4–5 the first two after a weakly
        damped one, and 6–9 the gradients themselves. The rest show the clipping, the window's taper, the
        brightness and the contrast.
        """
        careful, bold = (response.conj() / (power(response) + damping) for damping in _DAMPINGS)
        inverted = irfft2(np.concatenate([self.spectra * careful, self.spectra[:2] * bold]), self.grid)
        return np.concatenate([inverted / 2, self._slopes, self._maps], dtype=np.float32)

    def like(self, images: Array) -> Array:
        """Return the gradients (4 × grid) of other `images` (2 × H × W), faded and scaled like these."""
        return np.concatenate(
            [self._faded(image) * gain for image, gain in zip(images, self._gains, strict=True)]
        )

    def _faded(self, image: Array) -> Array:
        return self._padded(gradient(image) * self._window)

    def _padded(self, planes: Array) -> Array:
        return np.pad(planes, self._padding)


def _grid_for(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(8 * fft.next_fast_len(-(-max(n, _LEAST_GRID) // 8), real=True) for n in shape)


def _taper(size: int) -> Array:
    inward = np.minimum(np.arange(size), np.arange(size)[::-1])
    return np.square(np.sin(np.pi / 2 * np.minimum(inward / _TAPER, 1)), dtype=np.float32)


def _gain(slopes: Array, window: Array) -> Array:
    """Return the factor that evens out the contrast, so that a lamp does not outweigh the scene.

    It varies so slowly that the blur is still a convolution.
    """
    rows, columns = (n // _CELL for n in window.shape)
    energy, weight = (
        ndimage.gaussian_filter(part.reshape(rows, _CELL, columns, _CELL).sum(axis=(1, 3)), _SMOOTHING)
        for part in (np.square(slopes).mean(axis=0), window**2)
    )
    local = energy / (weight + 1e-3)
    usual = float(np.median(local[weight >= 0.3 * weight.max()])) + 0.02 * float(local.mean()) + 1e-14
    gain = ((local + usual / 2) ** -0.4 * usual**-0.1).repeat(_CELL, 0).repeat(_CELL, 1)
    return ndimage.uniform_filter(gain, _CELL + 1).astype(np.float32)
