"""Blur that wraps round the edges, which the Fourier transform diagonalises."""

import math

import numpy as np

from deblur_app.engine.operators.base import DampedGradient, Misfit, Operator
from deblur_app.engine.runtime import grids
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.fourier import spectra
from deblur_app.engine.runtime.fourier.transforms import fourier


class PeriodicBlur(Operator):
    """Circular convolution K with the centred `kernel`, on arrays of `shape`, which has any number of axes.

    If `noise` gives the centred autocorrelation of coloured noise, its covariance N takes the place of I in
    the resolvent, (αN + KK*)⁻¹. That is the same as whitening both K and the data. Spectra have the layout of
    `runtime.fourier.transforms`.
    """

    def __init__(
        self, kernel: Array, shape: tuple[int, ...], dtype: type = np.float32, noise: Array | None = None
    ) -> None:
        self.shape, self.dtype = shape, dtype
        self.fourier = fourier(shape, dtype)
        self.spectrum, self.image = self.fourier.spectrum, self.fourier.image
        scales = self.spectrum(grids.wrapped(np.ones((1,) * len(shape), dtype), shape))[0]
        scales = np.where(scales, scales, 1)
        self._transfer = self.spectrum(grids.wrapped(kernel.astype(dtype), shape)) / scales
        self._noise: Array | float = 1.0
        if noise is not None:
            self._noise = np.maximum(
                self.spectrum(grids.wrapped(noise.astype(dtype), shape))[0] / scales, 1e-2
            )
        self._power = np.square(self._transfer).sum(axis=0)
        self._damping = math.nan, self._power, self._power

    def forward(self, x: Array) -> Array:
        return self._convolved(self.spectrum(x), 1)

    def adjoint(self, y: Array) -> Array:
        return self._convolved(self.spectrum(y), -1)

    def resolvent(self, alpha: float, r: Array) -> Array:
        return self.image(self.spectrum(r), self.damping(alpha)[1])

    def damped_inverse(self, alpha: float, r: Array) -> Array:
        return self.direction(self.spectrum(r), alpha)[0]

    def energy(self, alpha: float, r: Array) -> float:
        return spectra.energy(self.spectrum(r), self.damping(alpha)[1])

    def misfit(self, data: Array) -> Misfit:
        """Each call of the misfit costs two FFTs, because r and v stay in the Fourier domain."""
        target = self.spectrum(data)

        def gradient(x: Array, alpha: float) -> DampedGradient:
            r = self.residual_spectrum(x, target)
            return DampedGradient(*self.direction(r, alpha), lambda: math.sqrt(spectra.energy(r, None)))

        return gradient

    def damping(self, alpha: float) -> tuple[Array, Array]:
        """Return αI + KK* and its inverse, as factors on a spectrum. Those of the latest α are cached."""
        latest = self._damping
        if latest[0] != alpha:
            damped = self.dtype(alpha) * self._noise + self._power
            latest = self._damping = alpha, damped, 1 / damped
        return latest[1:]

    def residual_spectrum(self, x: Array, target: Array) -> Array:
        """Return the spectrum of Kx − y, where `target` is the spectrum of y."""
        r = self.spectrum(x)
        spectra.multiply_less(r, self._transfer, target)
        return r

    def direction(self, r: Array, alpha: float) -> tuple[Array, float]:
        """Return K* v and ⟨v, r⟩ for v = (αI + KK*)⁻¹ r, where `r` is given as a spectrum."""
        product = np.empty_like(r)
        energy = spectra.damped_adjoint(r, self.damping(alpha)[1], self._transfer, product)
        return self.image(product, overwrite=True), energy

    def _convolved(self, spectrum: Array, sign: int) -> Array:
        spectra.multiply(spectrum, self._transfer, self.dtype(sign))
        return self.image(spectrum, overwrite=True)
