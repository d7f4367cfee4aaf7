"""One grey image inside a margin of unseen pixels, on a grid where blur is a product of spectra."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from deblur_app.engine.runtime.arrays import Array, inner
from deblur_app.engine.runtime.fourier.standard import irfft2, rfft2
from deblur_app.engine.runtime.grids import laplacian, wrapped

SECTORS = 36
"""The number of directions into which the frequencies are sorted, over half a turn."""


@dataclass(frozen=True, eq=False)
class View:
    """A window of the scene at one scale.

    `image` is its brightness (H × W), `missing` and `clipped` are masks of that shape, and `noise` is the
    noise's standard deviation.
    """

    image: Array
    missing: Array
    clipped: Array
    noise: float
    unit: float = 1.0
    """What `image` and `noise` were divided by."""


class PaddedView:
    """A `view` padded below and to the right, so that FFTs can convolve it with a kernel of `kernel_shape`.

    All arrays have the shape `grid`, or that of its half spectrum. The padding, missing pixels and clipped
    pixels are not `seen`: their values are guesses, which for clipped pixels are at least what was recorded.
    `slopes` are the forward differences (2 × grid) between seen pixels, and `laplacian` is the spectrum of
    ∇ᵀ∇.
    """

    def __init__(self, view: View, kernel_shape: tuple[int, ...]) -> None:
        image = view.image
        self.grid = tuple(
            _even_fast(max(n + k + 3, 2 * k)) for n, k in zip(image.shape, kernel_shape, strict=True)
        )
        margins = [(0, g - n) for g, n in zip(self.grid, image.shape, strict=True)]
        self.noise = view.noise
        self.seen = np.pad(~(view.missing | view.clipped), margins)
        self._least = np.pad(np.where(view.missing, -np.inf, image), margins, constant_values=-np.inf)
        self._most = np.where(self.seen, self._least, np.inf)
        self.data = _bridged(_bridged(image, self.grid[0]).T, self.grid[1]).T.astype(np.float32, order="C")
        """The image, with a guess at every unseen pixel that `fill` improves."""
        self.spectrum = rfft2(self.data)
        self.seen_slopes = np.stack([self.seen & np.roll(self.seen, -1, axis) for axis in (0, 1)])
        self.slopes = gradient(self.data) * self.seen_slopes
        rows, columns = fft.fftfreq(self.grid[0])[:, None], fft.rfftfreq(self.grid[1])
        self.sectors = np.rint(np.arctan2(rows, columns) * (SECTORS / np.pi)).astype(int) % SECTORS
        """The direction of each frequency, as a number below `SECTORS`."""
        self.laplacian = laplacian(rows, columns).astype(np.float32)

    def transfer(self, kernel: Array) -> Array:
        """Return the half spectrum of the centred `kernel` on this grid."""
        return transfer(kernel, self.grid)

    def image(self, spectrum: Array) -> Array:
        """Return the image on this grid that has the half `spectrum`."""
        return irfft2(spectrum, self.grid)

    def fill(self, blurred: Array) -> None:
        """Replace the unseen pixels by those of a predicted image, whose half spectrum is `blurred`."""
        self.data = np.minimum(np.maximum(self.image(blurred), self._least), self._most)
        self.spectrum = rfft2(self.data)


def transfer(kernel: Array, grid: tuple[int, ...]) -> Array:
    """The half spectrum of a centred kernel on `grid`."""
    return rfft2(wrapped(kernel.astype(np.float32), grid))


def gradient(image: Array) -> Array:
    """Return the periodic forward differences of `image` (H × W), down and across (2 × H × W)."""
    return np.stack([np.roll(image, -1, axis) - image for axis in (0, 1)])


def power(spectrum: Array) -> Array:
    """Return |`spectrum`|² at each frequency."""
    return spectrum.real**2 + spectrum.imag**2


def half_inner(a: Array, b: Array) -> float:
    """Return Re⟨a, b⟩ over all frequencies, given the half spectra of two images of even width."""
    return 2 * inner(a, b) - inner(a[:, [0, -1]], b[:, [0, -1]])


def _even_fast(least: int) -> int:
    return 2 * fft.next_fast_len((least + 1) // 2, real=True)


def _bridged(image: Array, rows: int) -> Array:
    """Extend `image` to `rows` rows, with new ones that lead smoothly from its last row back to its first."""
    share = np.linspace(0, 1, rows - len(image) + 2)[1:-1, None]
    ends = image[[-1, 0]]
    soft = ndimage.gaussian_filter1d(ends, 4.0, axis=1)
    near = np.exp(-np.minimum(share, 1 - share) * len(share) / 4)
    last, first = (near * ends[i] + (1 - near) * soft[i] for i in (0, 1))
    return np.concatenate([image, (1 - share) * last + share * first])
