"""Blur that wraps round the edges, which the Fourier transform diagonalises."""

import math

import numpy as np
from scipy import fft

from deblur_app.engine import pacing, threads
from deblur_app.engine.arrays import Array, inner
from deblur_app.engine.operators.base import Misfit, Operator, Pull

THREADED_BYTES = 600_000
"""A larger array is transformed on several threads."""


def transfer_function(kernel: Array, shape: tuple[int, ...]) -> Array:
    """The real FFT, on a grid of `shape`, of a kernel whose centre is moved to the origin."""
    placed = np.zeros(shape, kernel.dtype)
    rows, columns = ((np.arange(n) - n // 2) % size for n, size in zip(kernel.shape, shape, strict=True))
    np.add.at(placed, (rows[:, None], columns), kernel)
    return fft.rfft2(placed)


class PeriodicBlur(Operator):
    """Circular convolution over the last two axes of arrays that end in `shape`."""

    def __init__(self, kernel: Array, shape: tuple[int, ...], dtype: type = np.float32) -> None:
        self.shape = shape[-2:]
        self.transfer = transfer_function(kernel.astype(dtype), self.shape)
        self._conjugate = self.transfer.conj()
        self.power = np.repeat(np.abs(self.transfer) ** 2, 2, axis=-1)
        """|H|², once for the real and once for the imaginary part of each frequency, as `scaled` takes it."""

    def forward(self, x: Array) -> Array:
        return self.image(self.transfer * self.spectrum(x))

    def adjoint(self, y: Array) -> Array:
        return self.image(self._conjugate * self.spectrum(y))

    def resolvent(self, alpha: float, r: Array) -> Array:
        return self.image(scaled(self.spectrum(r), 1 / (alpha + self.power)))

    def misfit(self, data: Array) -> Misfit:
        """Two transforms a call: r and v never leave the Fourier domain."""
        target = self.spectrum(data)

        def pull(x: Array, alpha: float) -> Pull:
            r = self.residual_spectrum(x, target)
            return Pull(*self.direction(r, 1 / (alpha + self.power)), lambda: math.sqrt(self.inner(r, r)))

        return pull

    def residual_spectrum(self, x: Array, target: Array) -> Array:
        """The spectrum of Ax − y, given that of y."""
        r = self.spectrum(x)
        r *= self.transfer
        r -= target
        return r

    def direction(self, r: Array, gain: Array) -> tuple[Array, float]:
        """A* v and ⟨v, r⟩, from the spectrum of r and the resolvent's `gain`."""
        v = scaled(r, gain)
        energy = self.inner(v, r)
        v *= self._conjugate
        return self.image(v), energy

    def spectrum(self, image: Array) -> Array:
        """The real FFT of `image`."""
        pacing.checkpoint()
        return fft.rfft2(image, workers=_workers(image))

    def image(self, spectrum: Array) -> Array:
        """The inverse of `spectrum`, whose argument it overwrites."""
        pacing.checkpoint()
        columns = fft.ifft(spectrum, axis=-2, overwrite_x=True, workers=_workers(spectrum))
        return fft.irfft(columns, self.shape[1], axis=-1, workers=_workers(spectrum))

    def inner(self, a: Array, b: Array) -> float:
        """The inner product of two images, from their spectra (Parseval)."""
        unpaired = [0] if self.shape[1] % 2 else [0, -1]
        twice = 2 * inner(a, b) - inner(a[..., unpaired], b[..., unpaired])
        return twice / (self.shape[0] * self.shape[1])


def scaled(spectrum: Array, factors: Array, *, in_place: bool = False) -> Array:
    """`spectrum` times real `factors`, given twice each. NumPy is much slower at complex times real."""
    parts = spectrum.view(spectrum.real.dtype)
    return np.multiply(parts, factors, out=parts if in_place else None, dtype=parts.dtype).view(
        spectrum.dtype
    )


def _workers(array: Array) -> int:
    return threads.share() if array.nbytes > THREADED_BYTES else 1
