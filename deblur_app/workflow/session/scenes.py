"""Computed test scenes, in [0, 1]."""

import numpy as np

from deblur_app.engine.runtime.arrays import Array

# Intensity, half-axes, centre and tilt in degrees of the modified Shepp-Logan phantom's ellipses.
_ELLIPSES = (
    (1.0, 0.69, 0.92, 0.0, 0.0, 0),
    (-0.8, 0.6624, 0.874, 0.0, -0.0184, 0),
    (-0.2, 0.11, 0.31, 0.22, 0.0, -18),
    (-0.2, 0.16, 0.41, -0.22, 0.0, 18),
    (0.1, 0.21, 0.25, 0.0, 0.35, 0),
    (0.1, 0.046, 0.046, 0.0, 0.1, 0),
    (0.1, 0.046, 0.046, 0.0, -0.1, 0),
    (0.1, 0.046, 0.023, -0.08, -0.605, 0),
    (0.1, 0.023, 0.023, 0.0, -0.606, 0),
    (0.1, 0.023, 0.046, 0.06, -0.605, 0),
)


def phantom(size: int = 200) -> Array:
    """The modified (high-contrast) Shepp-Logan phantom."""
    x = np.linspace(-1, 1, size)
    y, image = x[::-1, None], np.zeros((size, size))
    for intensity, a, b, centre_x, centre_y, tilt in _ELLIPSES:
        cos, sin = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
        along, across = (
            (x - centre_x) * cos + (y - centre_y) * sin,
            (y - centre_y) * cos - (x - centre_x) * sin,
        )
        image += intensity * ((along / a) ** 2 + (across / b) ** 2 <= 1)
    return np.clip(image, 0, 1).astype(np.float32)


def star_field(size: int = 256, stars: int = 250, seed: int = 0) -> Array:
    """Single-pixel stars on black, the faintest a tenth as bright as the brightest."""
    generator = np.random.default_rng(seed)
    image = np.zeros((size, size), np.float32)
    image.flat[generator.choice(image.size, stars, replace=False)] = 10 ** -generator.random(stars)
    return image
