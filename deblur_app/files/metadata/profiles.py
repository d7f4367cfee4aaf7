"""ICC profiles: checking them, and making them for files that describe their colours in other ways."""

import struct
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.metadata.extras import Extra

Chromaticities = Sequence[float]
"""The CIE x and y of white, red, green and blue: eight numbers."""

SRGB = (0.3127, 0.3290, 0.64, 0.33, 0.30, 0.60, 0.15, 0.06)
_CICP_PRIMARIES = {
    4: (0.310, 0.316, 0.67, 0.33, 0.21, 0.71, 0.14, 0.08),  # BT.470 M
    5: (0.3127, 0.3290, 0.64, 0.33, 0.29, 0.60, 0.15, 0.06),  # BT.601, 625 lines
    6: (0.3127, 0.3290, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070),  # BT.601, 525 lines
    7: (0.3127, 0.3290, 0.630, 0.340, 0.310, 0.595, 0.155, 0.070),  # SMPTE 240M
    8: (0.310, 0.316, 0.681, 0.319, 0.243, 0.692, 0.145, 0.049),  # film
    9: (0.3127, 0.3290, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),  # BT.2020
    11: (0.314, 0.351, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),  # DCI-P3
    12: (0.3127, 0.3290, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),  # Display P3
    22: (0.3127, 0.3290, 0.630, 0.340, 0.295, 0.605, 0.155, 0.077),  # EBU 3213
}
_CICP_GAMMAS = {4: 2.2, 5: 2.8, 8: 1.0, 17: 2.6}
_PQ, _HLG = 16, 18
_SRGB_CURVE = b"para" + struct.pack(
    ">IHH5i", 0, 3, 0, *(round(65536 * v) for v in (2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045))
)


@cache
def srgb() -> bytes:
    """The sRGB profile."""
    import imagecodecs

    return _with_fixed_date(imagecodecs.cms_profile("srgb"))


def space(profile: bytes | None) -> bytes:
    """The colour space that a profile describes: RGB, GRAY, CMYK…"""
    return (profile or b"")[16:20].strip()


def matching(profile: bytes | None, channels: int) -> bytes | None:
    """`profile` if it is sound and describes pixels of that many channels."""
    if not profile or space(profile) != {1: b"GRAY", 3: b"RGB"}.get(channels):
        return None
    return None if neutral_response(bytes(profile)) is None else bytes(profile)


@lru_cache(maxsize=16)
def neutral_response(profile: bytes, levels: int = 256) -> Array | None:
    """The sRGB value in [0, 1] of evenly spaced greys, or None for a profile that does not work."""
    import imagecodecs

    grey = space(profile) == b"GRAY"
    ramp = np.linspace(0, 1, levels, dtype=np.float32)[None]
    try:
        shown = imagecodecs.cms_transform(
            ramp if grey else np.dstack([ramp] * 3),
            profile,
            srgb(),
            colorspace="gray" if grey else "rgb",
            outcolorspace="rgb",
        )
    except (RuntimeError, ValueError):
        return None
    return np.clip(np.nan_to_num(shown[0, :, 1]), 0, 1)


def is_linear(profile: bytes | None) -> bool:
    """Whether values under this profile are proportional to light."""
    response = neutral_response(profile) if profile else None
    ramp = np.linspace(0, 1, 256)
    return response is not None and bool(np.abs(response - srgb_coded(ramp))[32:].max() < 0.02)


def srgb_coded(light: Array) -> Array:
    """The sRGB transfer function, clipped to [0, 1]."""
    light = np.clip(light, 0, 1)
    return np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def described(chromaticities: Chromaticities, gamma: float | None, grey: bool) -> bytes | None:
    """Return an ICC profile for `chromaticities` and the decoding exponent `gamma`, in RGB or `grey`.

    A `gamma` of None means sRGB's curve. Returns None if the profile would be plain sRGB, or cannot be made.
    """
    import imagecodecs

    if gamma is None and (grey or np.allclose(chromaticities, SRGB, atol=0.002)):
        return None
    try:
        profile = imagecodecs.cms_profile(
            "gray" if grey else "rgb",
            whitepoint=[*chromaticities[:2], 1],
            primaries=None if grey else [v for i in (2, 4, 6) for v in (*chromaticities[i : i + 2], 1)],
            gamma=gamma or 2.2,
        )
    except (RuntimeError, ValueError):
        return None
    return _with_fixed_date(profile if gamma else with_curve(profile))


def from_cicp(primaries: int, transfer: int, grey: bool) -> bytes | None:
    """A profile from the code points of ITU-T H.273, which AVIF, HEIC and PNG may carry."""
    chromaticities = _CICP_PRIMARIES.get(primaries, SRGB)
    if transfer not in (_PQ, _HLG):
        return described(chromaticities, _CICP_GAMMAS.get(transfer), grey)
    table = np.rint(65535 * _hdr_response(transfer)).astype(">u2")
    profile = described(chromaticities, 2.2, grey)
    return profile and with_curve(profile, b"curv" + struct.pack(">II", 0, table.size) + table.tobytes())


def cicp_extra(primaries: int, transfer: int, full_range: bool = True) -> Extra:
    """Return the code points as an extra for PNG. It is named as a loss only if no profile equals them."""
    exact = primaries in (1, 2, *_CICP_PRIMARIES) and transfer in (1, 2, 6, 7, 13, 14, 15, *_CICP_GAMMAS)
    name = "HDR coding" if transfer in (_PQ, _HLG) else "" if exact and full_range else "colour coding (cICP)"
    return Extra(name, "PNG", "cICP", bytes([primaries % 256, transfer % 256, 0, full_range]))


def with_curve(profile: bytes, curve: bytes = _SRGB_CURVE) -> bytes:
    """`profile` with its primaries but another tone curve, by default sRGB's."""
    edited = bytearray(profile + bytes(-len(profile) % 4))
    for entry in range(132, 132 + 12 * int.from_bytes(profile[128:132]), 12):
        if profile[entry + 1 : entry + 4] == b"TRC":
            struct.pack_into(">II", edited, entry + 4, len(edited), len(curve))
    edited += curve
    edited[:4], edited[84:100] = len(edited).to_bytes(4), bytes(16)  # size and checksum
    return bytes(edited)


def _hdr_response(transfer: int) -> Array:
    """Light for an ordinary screen: relative to reference white, with the highlights rolled off."""
    code = np.linspace(0, 1, 4096)
    if transfer == _PQ:
        power = code ** (1 / 78.84375)
        nits = 10000 * (np.maximum(power - 0.8359375, 0) / (18.8515625 - 18.6875 * power)) ** (
            1 / 0.1593017578
        )
    else:
        scene = np.where(
            code <= 0.5, code**2 / 3, (np.exp((code - 0.55991073) / 0.17883277) + 0.28466892) / 12
        )
        nits = 1000 * scene**1.2
    light = nits / 203
    return np.where(light <= 0.5, light, 1 - 0.25 / np.maximum(light, 0.5))


def _with_fixed_date(profile: bytes) -> bytes:
    """Return `profile` with a fixed creation date, so that equal exports are equal files."""
    return profile[:24] + struct.pack(">6H", 2000, 1, 1, 0, 0, 0) + profile[36:]
