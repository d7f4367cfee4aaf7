"""CMYK, Lab and YCbCr samples as RGB."""

from contextlib import suppress

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.bands import bands
from deblur_app.files.metadata import profiles

_D50 = np.array([0.96422, 1, 0.82521], np.float32)
_XYZ_D50_TO_SRGB = np.array(
    [
        [3.1338561, -1.6168667, -0.4906146],
        [-0.9787684, 1.9161415, 0.0334540],
        [0.0719453, -0.2289914, 1.4052427],
    ],
    np.float32,
)


def from_cmyk(inks: Array, profile: bytes | None) -> tuple[Array, bytes | None]:
    """RGB of the same type, and its profile: sRGB where the inks have a profile that works."""
    import imagecodecs

    if profile and profiles.space(profile) == b"CMYK" and inks.dtype in (np.uint8, np.uint16):
        with suppress(RuntimeError, ValueError):
            rgb = imagecodecs.cms_transform(
                np.ascontiguousarray(inks),
                profile,
                profiles.srgb(),
                colorspace="cmyk",
                outcolorspace="rgb",
                planar=False,
                intent=imagecodecs.CMS.INTENT.RELATIVE_COLORIMETRIC,
                flags=imagecodecs.CMS.FLAGS.BLACKPOINTCOMPENSATION,
            )
            return rgb, profiles.srgb()
    whole = inks.dtype.kind != "f"
    top = np.iinfo(inks.dtype).max if whole else 1
    rgb = np.empty((*inks.shape[:2], 3), inks.dtype)
    for rows in bands(inks):
        paper = 1 - inks[rows] / top
        rgb[rows] = paper[..., :3] * paper[..., 3:] * top + 0.5 * whole
    return rgb, None


def from_lab(samples: Array, signed: bool) -> Array:
    """16-bit sRGB from TIFF's L*a*b* under D50, whose a* and b* are `signed` or else offset."""
    rgb = np.empty(samples.shape, np.uint16)
    for rows in bands(samples):
        lab = samples[rows].astype(np.float32)
        if samples.dtype.kind != "f":
            size = 256**samples.itemsize
            lab[..., 0] = lab[..., 0] % size * (100 / (size - 1))
            lab[..., 1:] = ((lab[..., 1:] + signed * size / 2) % size - size / 2) * (256 / size)
        f = (lab[..., :1] + 16) / 116 + lab[..., [1, 0, 2]] * np.array([1 / 500, 0, -1 / 200], np.float32)
        xyz = _D50 * np.where(f > 6 / 29, f**3, (f - 4 / 29) * (108 / 841))
        rgb[rows] = np.rint(65535 * profiles.srgb_coded(xyz @ _XYZ_D50_TO_SRGB.T))
    return rgb


def from_ycbcr(samples: Array) -> Array:
    """RGB of the same integer type from full-range BT.601."""
    top = np.iinfo(samples.dtype).max
    matrix = np.array([[1, 0, 1.402], [1, -0.344136, -0.714136], [1, 1.772, 0]])
    rgb = np.empty(samples.shape, samples.dtype)
    for rows in bands(samples):
        centred = samples[rows] - np.array([0, 0.5, 0.5]) * (top + 1)
        rgb[rows] = np.rint(centred @ matrix.T).clip(0, top)
    return rgb
