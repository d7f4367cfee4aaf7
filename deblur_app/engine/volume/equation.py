"""The equation of one block of a stack, with open faces and weights for its noise.

With x = √t the forward map is F(x) = K x², so the iteration is the paper's Algorithm 2. Its linearisation is
A = W K 2x, where W is the inverse of the noise's deviation at the predicted light, and 0 where nothing was
recorded. The gradient is then that of the Poisson likelihood, which keeps the light.
"""

import math
from functools import cached_property

import numpy as np
from scipy import ndimage

from deblur_app.engine.operators.base import DampedGradient
from deblur_app.engine.operators.grid import Grid
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.fourier import volumes
from deblur_app.engine.runtime.fourier.volumes import ADJOINT, FORWARD, RESOLVENT
from deblur_app.engine.runtime.simd import aligned_empty
from deblur_app.engine.volume import arithmetic, constants
from deblur_app.engine.volume.model import VolumeModel

MOST_DIRECTIONS = 8


def margins_for(psf_shape: tuple[int, ...]) -> list[int]:
    """Return how many unrecorded voxels a grid with open faces has along each axis, at least."""
    return [math.ceil(share * (n // 2)) for share, n in zip(constants.MARGINS, psf_shape, strict=True)]


def grid_for(size: tuple[int, ...], psf_shape: tuple[int, ...], *, periodic: bool = False) -> Grid:
    """Return the grid for a block of `size` voxels.

    With open faces, the margins of opposite faces overlap where the grid wraps round. Their far parts send
    only a faint haze into the block, and no recorded voxel's light reaches another that way.
    """
    shape = size if periodic else volumes.fast_shape(tuple(np.add(size, margins_for(psf_shape)).tolist()))
    margins = tuple(((g - n) // 2, (g - n + 1) // 2) for g, n in zip(shape, size, strict=True))
    return Grid(tuple(size), margins, (0, 0, 0), (1.0, 1.0, 1.0))


class VolumeEquation:
    """The recorded `block` (Z × H × W) of the stack that `model` describes.

    The unknown has the grid's shape. The data have only the recorded planes, with the grid's rows and
    columns.
    """

    def __init__(self, model: VolumeModel, block: Array) -> None:
        self.model = model
        self.grid = grid_for(block.shape, model.psf.shape, periodic=model.method.boundary == "periodic")
        self._filter = volumes.volume_filter(model.psf, self.grid.shape)
        self._all = 0, self.grid.shape[0]
        self._recorded = self.grid.observed[0].start, self.grid.observed[0].stop
        self.inside = (slice(None), *self.grid.observed[1:])
        """Where the block lies in an array that has the shape of the data."""
        finite, sides = np.isfinite(block), ((0, 0), *self.grid.margins[1:])
        light = np.where(finite, (block - model.black) / model.unit, 0)
        self.data = np.pad(np.ascontiguousarray(light, np.float32), sides)
        self.seen = np.pad(np.ascontiguousarray(finite, np.float32), sides)
        """1 where a voxel was recorded, and otherwise 0."""
        self.count = int(np.count_nonzero(finite))
        self._clip = (model.clip - model.black) / model.unit
        least, per_power = constants.LEAST_DAMPING
        self._least_damping = min(least, per_power * float(np.square(model.psf).sum()))
        self._is_diagonal = self.count == self.data.size == math.prod(self.grid.shape) and not model.rooted

    @cached_property
    def _gain(self) -> Array:
        """The factor on A*: 1 in the block and more in the margins, so that they change more freely.

        The data see little of the margins, so the iteration would otherwise put their light on the faces.
        """
        gain = np.ones((1, 1, 1), np.float32)
        for axis, places in enumerate(np.ogrid[tuple(map(slice, self.grid.shape))]):
            span, side = self.grid.observed[axis], self.model.spacing[axis]
            ramp = np.clip(
                side * np.maximum(span.start - places, places + 1 - span.stop) / constants.MARGIN_RAMP, 0, 1
            )
            gain = np.maximum(gain, (1 + constants.MARGIN_GAINS[axis] * ramp).astype(np.float32))
        return gain

    def blurred(self, light: Array, before: Array | None = None, after: Array | None = None) -> Array:
        """Return K (`before` · `light`) · `after`, in the shape of the data."""
        return self._filter.apply(light, FORWARD, self._all, self._recorded, before=before, after=after)

    def spread(self, values: Array, before: Array | None = None, after: Array | None = None) -> Array:
        """Return K* (`before` · `values`) · `after`, in the shape of the unknown."""
        return self._filter.apply(values, ADJOINT, self._recorded, self._all, before=before, after=after)

    def haze(self) -> Array:
        """Return a smooth mean of the recorded light, mirrored into the margins, for a first iterate."""
        light, seen = self.data[self.inside], self.seen[self.inside]
        if self.count < light.size:
            light = light + (1 - seen) * np.float32(light.sum(dtype=float) / max(self.count, 1))
        return self.grid.padded(ndimage.uniform_filter(light, self.model.box(constants.START)), "symmetric")

    def residual(self, predicted: Array) -> tuple[Array, Array]:
        """Return the weighted residual r of the `predicted` light, and the weights W."""
        model = self.model
        r, weights = aligned_empty(*predicted.shape), aligned_empty(*predicted.shape)
        numbers = np.array([model.growth, model.base, model.sigma, self._clip], np.float32)
        arithmetic.residual(predicted, self.data, self.seen, numbers, r, weights)
        return r, weights

    def misfit(self, x: Array, alpha: float) -> DampedGradient:
        """Return the damped gradient at `x`.

        Its direction d = A*(αI + AA*)⁻¹ r is the minimiser of ‖Ad − r‖² + α‖d‖², and ⟨v, r⟩ is that minimum
        over α. It is sought among a few directions, each of which is A* of what is left of r, preconditioned
        by K's own resolvent. Unlike conjugate gradients that end early, that never raises the residual.
        """
        slope, back = (x, x * self._gain) if self.model.rooted else (None, None)
        r, weights = self.residual(self.blurred(x, slope))
        if self.model.rooted:
            weights *= 2
        damping = alpha if self._is_diagonal else max(constants.DAMPING * alpha, self._least_damping)
        count, size, rest = self._directions(alpha), arithmetic.inner(r, r), r
        products, targets, directions, images = np.zeros((count, count)), np.zeros(count), [], []
        for k in cancellation.checked(range(count)):
            v = self._filter.apply(rest, RESOLVENT, self._recorded, self._recorded, damping, after=self.seen)
            directions.append(self.spread(v, weights, back))
            seen = self.blurred(directions[k], slope, weights)
            images.append(arithmetic.combined([seen, v], [1, alpha]))  # (αI + AA*) v
            targets[k] = arithmetic.inner(seen, r)
            products[k, : k + 1] = products[: k + 1, k] = [arithmetic.inner(seen, image) for image in images]
            shares = _solved(products[: k + 1, : k + 1], targets[: k + 1])
            if k + 1 < count:
                rest = arithmetic.combined([r, *images], [1, *-shares])
        energy = max(size - float(shares @ targets), 0) / alpha
        return DampedGradient(arithmetic.combined(directions, list(shares)), energy, lambda: math.sqrt(size))

    def _directions(self, alpha: float) -> int:
        """A larger α makes the system better conditioned, so that fewer directions solve it."""
        if self._is_diagonal:
            return 1
        steps = self.model.method.resolvent_steps
        return min(steps + 2, math.ceil(0.7 * steps / math.sqrt(alpha)), MOST_DIRECTIONS)


def _solved(products: Array, targets: Array) -> Array:
    """Solve the normal equations, leaving out whatever float32 cannot tell apart."""
    if not np.isfinite(products).all():
        return np.full_like(targets, np.nan)
    scales = 1 / np.sqrt(np.maximum(np.diag(products), 1e-300))
    return scales * np.linalg.lstsq(products * scales * scales[:, None], targets * scales, rcond=1e-6)[0]
