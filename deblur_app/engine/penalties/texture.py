"""The texture penalty: patches that look alike should vary alike.

Each 6 × 6 patch is grouped with the 31 most similar ones nearby, in a pilot image that starts as the TV
result. The pilot's patches give the group a covariance C, and the penalty is the convex quadratic

    Θ(x) = ½ Σ_groups Σ_patches (p − p̄)ᵀ C⁻¹ (p − p̄),

where p̄ is the group's mean patch in x. It costs little to repeat what the group shares, such as a weave,
a curved edge or a shade, and much to add anything else. ADMM minimises ½‖Ax − y‖² + λΘ(x), with the
weighted average of the groups' Wiener estimates as its penalty step. The result is the next round's pilot.
"""

import math
from collections.abc import Iterator

import numpy as np

from deblur_app.engine import threads
from deblur_app.engine.arrays import Array
from deblur_app.engine.finishing import Finished, Start, tikhonov
from deblur_app.engine.penalties import texture_kernels as kernels
from deblur_app.engine.penalties.base import Bounds

_ROUNDS = (0.035, 0.026, 0.02)
"""The noise that each round's penalty step removes, as a share of `Start.unit`."""
_STEPS = 3
_RELAXATION = 1.6
_LEAD = 0.3
"""A pilot runs this share of the last round's change ahead."""
_PILOT_CHROMA = 0.7
_STRIDE = 5
_GROUPS_PER_BAND = 4096
_WINDOW = np.outer(*[np.kaiser(kernels.PATCH, 2)] * 2).ravel().astype(np.float32)


class PatchModel:
    """The groups and covariances of one `pilot` (C × H × W). `shift` moves the grid of patches."""

    def __init__(self, pilot: Array, shift: int = 0) -> None:
        self._size = pilot.shape[1:]
        pilot = _padded(pilot)
        brightness = pilot.mean(axis=0)
        self._pilot = brightness + _PILOT_CHROMA * (pilot - brightness)
        rows, columns = (
            np.unique(np.r_[0, shift * k % _STRIDE : n - kernels.PATCH : _STRIDE, n - kernels.PATCH])
            for n, k in zip(brightness.shape, (2, 3), strict=True)
        )
        count = min(rows.size, 2 * math.ceil(rows.size * columns.size / _GROUPS_PER_BAND / 2))

        def band(some: Array) -> tuple[slice, Array]:
            groups, width = np.empty((some.size * columns.size, kernels.GROUP), np.int64), pilot.shape[2]
            kernels.group_patches(brightness, some, columns, groups)
            top, bottom = groups.min() // width, groups.max() // width + kernels.PATCH
            return slice(top, bottom), groups - top * width

        self._bands = threads.each(band, np.array_split(rows, count))
        """Rows of the image, and the groups that lie in them. Their number does not depend on the cores."""

    def denoised(self, noisy: Array, noise: float) -> Array:
        """The penalty step: `noisy` without white noise of standard deviation `noise`."""
        noisy = _padded(noisy)

        def filtered(band: tuple[slice, Array]) -> tuple[slice, Array, Array]:
            rows, groups = band
            ours, pilot = (np.ascontiguousarray(planes[:, rows]) for planes in (noisy, self._pilot))
            sums, weights = np.zeros_like(ours), np.zeros_like(ours[0])
            kernels.filter_groups(ours, pilot, groups, _WINDOW, noise, sums, weights)
            return rows, sums, weights

        sums, weights = np.zeros_like(noisy), np.zeros_like(noisy[0])
        for rows, part, weight in threads.each(filtered, self._bands):
            sums[:, rows] += part
            weights[rows] += weight
        sums /= weights
        return sums[:, : self._size[0], : self._size[1]]


def texture(start: Start) -> Iterator[Finished]:
    """The TV finishing steps, which make the first pilot, and then the texture rounds."""
    x = start.x
    for done in tikhonov(start):
        x = done.x
        yield done
    before, multiplier, outside = x, np.zeros_like(x), np.zeros_like(x)
    for shift, share in enumerate(_ROUNDS):
        model, before = PatchModel(x + _LEAD * (x - before), shift), x
        noise = share * start.unit
        alpha = _weight(start) * (start.detail.noise / noise) ** 2
        for _ in range(_STEPS):
            fitted = x - multiplier
            fitted -= start.misfit(fitted, alpha).direction
            multiplier += x + _RELAXATION * (fitted - x)
            x = _within(model.denoised(multiplier - outside, noise), outside, start.bounds)
            multiplier -= x
            yield Finished("texture", x, alpha)


def _weight(start: Start) -> float:
    """λ/σ². Under a smooth PSF, and in clean, busy scenes, the pilot has lost more and counts less."""
    detail = start.detail
    colour = 1.15 if len(start.x) > 1 else 1.0
    return 1.7 * colour * detail.freedom**0.4 * (detail.noise / detail.variation) ** 0.2


def _within(estimate: Array, outside: Array, bounds: Bounds) -> Array:
    """One step of Dykstra's method. `outside`, the constraint's multiplier, feeds back into the next step."""
    outside += estimate
    x = np.clip(outside, *bounds)
    outside -= x
    return x


def _padded(planes: Array) -> Array:
    missing = [(0, max(0, kernels.SEARCH + kernels.PATCH - n)) for n in planes.shape[1:]]
    return np.ascontiguousarray(np.pad(planes, [(0, 0), *missing], "symmetric"))
