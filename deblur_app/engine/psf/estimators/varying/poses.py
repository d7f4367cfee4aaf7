"""One camera motion for the kernels of several windows.

The exposure is divided among equal poses, each a translation and a roll. A pose puts one spot into every
window's kernel, at a place that is linear in the pose (Hu and Yang, 2012). Optimal transport (Cuturi, 2013)
says which part of each kernel is a pose's, and least squares then moves the pose there.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.models.camera_shake import pose_shifts, spots
from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array

SOFTNESS = 0.47
"""The σ of a pose's spot, in pixels."""
_COUNT, _PIXELS = 64, 128
"""The number of poses, and the number of each kernel's heaviest pixels that they are fitted to."""
_STEPS, _BALANCINGS, _LAST_REACH = 16, 4, 0.4
"""The steps of a fit, the Sinkhorn iterations in each, and the matching distance in the last, in pixels."""
_INERTIA = 0.02
"""Damps the change of a pose's roll, which windows that lie close together hardly determine."""


@dataclass(frozen=True, eq=False)
class Poses:
    """A camera's motion during the exposure, as poses that each last equally long."""

    values: Array
    """One row for each pose: its shift down and across in pixels, and its roll in radians. The mean is 0."""

    @classmethod
    def of(cls, kernel: Array, roll: float) -> "Poses":
        """Make poses whose shifts sample `kernel`, as the start of a fit.

        They get random rolls with the standard deviation `roll`, in radians, so that the fit can tell them
        apart.
        """
        rng = np.random.default_rng(0)
        picks = np.searchsorted(np.cumsum(kernel), (np.arange(_COUNT) + 0.5) / _COUNT * kernel.sum())
        places = np.array(np.unravel_index(picks, kernel.shape)).T + rng.uniform(-0.3, 0.3, (_COUNT, 2))
        return _centred(np.c_[places, rng.normal(0, roll, _COUNT)])

    def roll(self) -> float:
        """Return the standard deviation of the roll, in radians."""
        return float(self.values[:, 2].std())

    def zoomed(self, factor: float) -> "Poses":
        """Return the same motion for a picture that is enlarged by `factor`."""
        return Poses(self.values * [factor, factor, 1])

    def kernels(self, places: Array) -> list[Array]:
        """Return the kernel at each of `places` (N × 2): pixels down and across from the roll's centre."""
        shifts = _design(places) @ self.values.T
        down, across = (
            spots(shifts[:, axis], math.ceil(np.abs(shifts).max()) + 2, SOFTNESS) for axis in (0, 1)
        )
        return [shapes.trimmed(k * (k > 1e-3 * k.max())) for k in down @ across.swapaxes(1, 2)]

    def fitted(
        self, kernels: Sequence[Array], places: Array, trust: Array, reach: float
    ) -> tuple["Poses", float]:
        """Fit the poses to the `kernels` that were found at `places` (N × 2), with the weights `trust` (N).

        Each kernel may be shifted freely. At first a pose is matched with kernel pixels up to about `reach`
        pixels away. Returns the new poses and their misfit: the weighted mean logarithm of each kernel's
        transport distance from them, in pixels.
        """
        points, masses = map(np.stack, zip(*map(_points, kernels), strict=True))
        design, poses = _design(places), self.values
        products = design.swapaxes(1, 2) @ design
        inertia = np.diag([1e-6, 1e-6, _INERTIA * np.square(places).sum(axis=1).mean() + 1e-6])
        demand = np.ones((len(places), _COUNT, 1), np.float32)
        for width in cancellation.checked(np.geomspace(reach, _LAST_REACH, _STEPS)):
            at = (design @ poses.T).astype(np.float32)  # windows × 2 × poses
            squares = np.add(*(np.square(points[:, axis, :, None] - at[:, axis, None]) for axis in (0, 1)))
            near = 1 / (1 + squares / np.float32(8 * width**2))  # heavy tails: a stray part pulls little
            odds = np.square(np.square(near))
            for _ in range(_BALANCINGS):
                supply = masses[:, None] / (odds @ demand).swapaxes(1, 2)
                demand = 1 / (_COUNT * (supply @ odds).swapaxes(1, 2))
            plan = odds * supply.swapaxes(1, 2) * demand.swapaxes(1, 2)
            distance = (plan * np.sqrt(squares)).sum(axis=(1, 2)) + 1e-6
            # The weight of each window, which is lowered if it fits much worse than the others.
            w = trust * (np.median(distance) / np.maximum(distance, 0.7 * np.median(distance))) ** 2
            plan *= near
            counts, sums = plan.sum(axis=1), points @ plan
            drift = (sums - at * counts[:, None]).sum(axis=2) / counts.sum(axis=1, keepdims=True)
            points -= drift[..., None]
            sums -= drift[..., None] * counts[:, None]
            mass = w @ counts + 1e-12
            normal = np.einsum("pm,pij->mij", w[:, None] * counts, products) + inertia * mass[:, None, None]
            right = (
                np.einsum("pai,pam->mi", w[:, None, None] * design, sums) + poses @ inertia * mass[:, None]
            )
            poses = np.linalg.solve(normal, right[..., None])[..., 0]
        return _centred(poses), float(trust @ np.log(distance) / trust.sum())


def _centred(values: Array) -> Poses:
    return Poses(values - values.mean(axis=0))


def _design(places: Array) -> Array:
    """For each place, the 2 × 3 matrix that takes a pose to its shift there."""
    return np.stack([pose_shifts(np.eye(3), *place) for place in places])


def _points(kernel: Array) -> tuple[Array, Array]:
    """Return the offsets (2 × N) of the kernel's heaviest pixels from their centroid, and their weights."""
    kernel = np.pad(kernel, max(0, 7 - min(kernel.shape) // 2))
    heaviest = np.argsort(kernel, axis=None, kind="stable")[-_PIXELS:]
    points, masses = np.array(np.unravel_index(heaviest, kernel.shape), np.float32), kernel.take(heaviest)
    masses = (masses / masses.sum()).astype(np.float32)
    return points - (points @ masses)[:, None], masses
