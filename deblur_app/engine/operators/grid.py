"""The samples on which a restoration is solved."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from deblur_app.engine.runtime.arrays import Array


@dataclass(frozen=True)
class Grid:
    """A regular grid with any number of spatial axes. Every field has one entry for each axis.

    It holds the observed samples and, with open edges, a margin round them for the scene whose light reaches
    the picture from outside. Channels are no part of it: an array on the grid has them on a leading axis.
    """

    size: tuple[int, ...]
    """The number of observed samples."""
    margins: tuple[tuple[int, int], ...]
    """The number of unobserved samples before and after them."""
    origin: tuple[int, ...]
    """The pixel of the picture at which the observed samples begin."""
    spacing: tuple[float, ...]
    """The distance between samples, in pixels of the picture."""

    @classmethod
    def around(
        cls,
        size: tuple[int, ...],
        kernel_shape: tuple[int, ...],
        *,
        periodic: bool = False,
        origin: tuple[int, ...] | None = None,
        spacing: tuple[float, ...] | None = None,
    ) -> Self:
        """Make the grid for `size` observed samples and a blur that spans `kernel_shape` picture pixels.

        If the edges are `periodic` it has no margins. Otherwise it has the least fast FFT size that holds all
        of the scene whose light is observed.
        """
        from scipy.fft import next_fast_len  # the window imports this module before it is shown

        spacing = spacing or (1.0,) * len(size)
        spans = [
            k if step == 1 else 2 * _reach(k, 1 / step) + 1
            for k, step in zip(kernel_shape, spacing, strict=True)
        ]
        margins = tuple(
            (0, 0) if periodic else ((k - 1) // 2, next_fast_len(n + k - 1, real=True) - n - (k - 1) // 2)
            for n, k in zip(size, spans, strict=True)
        )
        return cls(tuple(size), margins, origin or (0,) * len(size), spacing)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of samples, margins included."""
        return tuple(n + sum(margin) for n, margin in zip(self.size, self.margins, strict=True))

    @property
    def observed(self) -> tuple[slice, ...]:
        """The region of the grid that the picture shows."""
        return tuple(slice(m[0], m[0] + n) for n, m in zip(self.size, self.margins, strict=True))

    def padded(self, values: Array, mode: Any = "constant") -> Array:
        """Observed `values`, with or without channels, extended over the margins by a `mode` of `np.pad`."""
        return np.pad(values, ((0, 0),) * (values.ndim - len(self.size)) + self.margins, mode)

    def cropped(self, values: Array) -> Array:
        """A view of the observed part of `values`, with or without channels."""
        return values[(slice(None),) * (values.ndim - len(self.size)) + self.observed]

    def positions(self, axis: int) -> Array:
        """The middle of each sample along `axis`, in pixels from the picture's edge."""
        steps = np.arange(self.shape[axis]) - self.margins[axis][0] + 0.5
        return self.origin[axis] + steps * self.spacing[axis]

    def sampled(self, kernel: Array) -> Array:
        """Resample a `kernel` that is given on the picture's pixels to this grid's spacing."""
        factors = [1 / step for step in self.spacing]
        return kernel if set(factors) == {1} else resampled(kernel, factors)


def resampled(kernel: Array, factors: list[float]) -> Array:
    """Resample `kernel` to `factors` times as many samples per pixel on each axis, with odd sides and sum 1.

    A coarser kernel takes cubic weights, which keep a thin trail thin. A finer one takes linear weights.
    """
    for axis, (size, factor) in enumerate(zip(kernel.shape, factors, strict=True)):
        reach = _reach(size, factor)
        t = np.abs(np.arange(-reach, reach + 1)[:, None] - factor * (np.arange(size) - size // 2))
        cubic = np.where(t < 1, 1 + t**2 * (1.5 * t - 2.5), (t < 2) * -0.5 * (t - 1) * (t - 2) ** 2)
        weights = cubic if factor < 1 else np.maximum(1 - t / factor, 0)
        kernel = np.moveaxis(np.tensordot(weights, kernel, (1, axis)), 0, axis)
    kernel = np.maximum(kernel, 0)
    return kernel / kernel.sum()


def _reach(size: int, factor: float) -> int:
    return int((size // 2 + 1) * factor) + (factor < 1)
