"""A lens that is out of focus."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from deblur_app.engine.psf.kernels import check_size, normalised
from deblur_app.engine.psf.models.base import KnownBlur
from deblur_app.engine.runtime.arrays import Array


class Disk(KnownBlur):
    """A uniform disk. Each pixel's weight is the exact area of its overlap with the circle."""

    label, syntax, sliders = "Out of focus", "disk:RADIUS", {"radius": (0.5, 40, 0.1)}
    kind: Literal["disk"] = "disk"
    radius: float = Field(
        default=4.0, gt=0, le=1e6, title="Radius", description="Of the blur circle, in pixels."
    )

    def kernel(self) -> Array:
        radius = max(self.radius, 0.5)
        check_size(2 * radius, 2 * radius)
        half = math.ceil(radius - 0.5)
        edges = np.arange(-half - 0.5, half + 1)
        areas = _area_to_corner(edges[:, None], edges[None, :], radius)
        overlap = np.diff(np.diff(areas, axis=0), axis=1)
        return normalised(np.where(overlap > 1e-9, overlap, 0))


def _area_to_corner(y: Array, x: Array, radius: float) -> Array:
    """The signed area of the circle inside the rectangle from its centre to (x, y)."""

    def under_arc(t: Array) -> Array:
        return (t * np.sqrt(np.maximum(radius**2 - t**2, 0)) + radius**2 * np.arcsin(t / radius)) / 2

    width, height = np.minimum(np.abs(x), radius), np.minimum(np.abs(y), radius)
    flat = np.minimum(width, np.sqrt(np.maximum(radius**2 - height**2, 0)))
    return np.sign(x) * np.sign(y) * (flat * height + under_arc(width) - under_arc(flat))
