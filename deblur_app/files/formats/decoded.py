"""From the samples that a decoder delivers to an upright `Picture`."""

from dataclasses import dataclass, field

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.metadata import exif, profiles, xmp
from deblur_app.files.metadata.extras import Extra
from deblur_app.files.picture import Depth, Picture


@dataclass
class Decoded:
    """What a decoder returns: the samples as the file stores them, and the file's metadata.

    Fields that `Picture` also has mean the same here.
    """

    samples: Array
    """H × W or H × W × C integers or floats: grey, RGB or separate channels, without alpha."""
    alpha: Array | None = None
    premultiplied: bool = False
    maximum: int | None = None
    """The integer that stands for white, if it is not the largest of its type."""
    orientation: int | None = None
    """The EXIF orientation, from 1 to 8, that turns the samples upright. None takes it from `exif`."""
    turned: int | None = None
    """The orientation that the decoder has applied already. Positions in the metadata have not followed."""
    missing: Array | None = None
    """The samples, or the whole pixels, that the file marks as holding no data."""
    measured: bool = False
    """Whether integers without a profile are instrument readings and not coded for display."""
    lossy: bool = False
    icc_profile: bytes | None = None
    exif: bytes | None = None
    dpi: tuple[float, float] | None = None
    pages: int = 1
    fits_header: str | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None
    extras: list[Extra] = field(default_factory=list)
    developed: bool = False
    """Whether the samples were made here from a camera's RAW data."""
    mosaic: bool = False
    composite: bool = False

    @property
    def turn(self) -> int:
        """The orientation that is still to be applied to the samples."""
        return self.orientation or exif.orientation(exif.without_prefix(self.exif))


def split_alpha(samples: Array) -> tuple[Array, Array | None]:
    """Return the colour and the alpha or None, for formats whose second or fourth channel is always alpha."""
    if samples.ndim == 3 and samples.shape[2] in (2, 4):
        return samples[..., :-1], samples[..., -1]
    return samples, None


def to_picture(decoded: Decoded, page: int) -> Picture:
    """Return `decoded` as an upright `Picture` of floats, recording that it is `page` of its file.

    Integers of up to 32 bits are divided by their maximum, and other values keep their units. Raises a
    `DeblurError` if the samples are not real numbers.
    """
    samples = decoded.samples
    if samples.dtype.kind not in "buif":
        raise DeblurError(f"It holds {samples.dtype.name} values; save real numbers instead.")
    if samples.ndim == 3 and samples.shape[2] == 1:
        samples = samples[..., 0]
    block, turn = exif.without_prefix(decoded.exif), decoded.turn
    maximum = decoded.maximum or _maximum(samples.dtype)
    pixels = _floats(_upright(samples, turn), maximum)
    if decoded.missing is not None:
        np.copyto(np.atleast_3d(pixels), np.nan, where=np.atleast_3d(_upright(decoded.missing, turn)))
    alpha = None
    if decoded.alpha is not None:
        alpha = _floats(_upright(decoded.alpha, turn), decoded.maximum or _maximum(decoded.alpha.dtype))
        np.clip(np.nan_to_num(alpha, copy=False), 0, 1, out=alpha)
        if decoded.premultiplied:
            cover = alpha if pixels.ndim == 2 else alpha[..., None]
            np.divide(pixels, cover, out=pixels, where=cover > 0)
            if maximum:
                np.minimum(pixels, 1, out=pixels)
    profile = profiles.matching(decoded.icc_profile, 1 if pixels.ndim == 2 else pixels.shape[2])
    linear = profiles.is_linear(profile) if profile else decoded.measured
    packet, lost = xmp.for_export(decoded.xmp, developed=decoded.developed) if decoded.xmp else (None, [])
    lost = [name for name in lost if all(extra.name != name for extra in decoded.extras)]
    lost += ["unusable colour profile"] * bool(decoded.icc_profile and not profile)
    unusual = maximum and samples.dtype.name in ("int8", "int16", "int32", "uint32")
    return Picture(
        pixels=pixels,
        alpha=alpha,
        depth=_depth(maximum),
        white=1.0 if maximum else None,
        gamma_coded=bool(maximum) and not linear,
        lossy=decoded.lossy,
        icc_profile=profile,
        exif=block and exif.upright(block, pixels.shape),
        dpi=decoded.dpi[::-1] if decoded.dpi and turn > 4 else decoded.dpi,
        page=page,
        pages=decoded.pages,
        sample_type=samples.dtype.name if unusual else None,
        fits_header=decoded.fits_header,
        full_scale=maximum,
        xmp=packet,
        iptc=decoded.iptc,
        extras=(*decoded.extras, *map(Extra, lost)),
        mosaic=decoded.mosaic and pixels.ndim == 2,
        composite=pixels.ndim == 3 and (decoded.composite or pixels.shape[2] != 3),
    )


def _maximum(dtype: np.dtype) -> int | None:
    """Return the integer that stands for white, or None for floats and 64-bit integers.

    NumPy stores any whole numbers in 64 bits, so that type's range says nothing about the data.
    """
    if dtype.kind == "b":
        return 1
    return int(np.iinfo(dtype).max) if dtype.kind in "ui" and dtype.itemsize < 8 else None


def _depth(maximum: int | None) -> Depth:
    if maximum is None or maximum > 65535:
        return "float"
    return "8" if maximum <= 255 else "16"


def _floats(samples: Array, maximum: int | None) -> Array:
    """Return the samples, divided by `maximum` if there is one, as contiguous and writable floats."""
    dtype = np.float32 if np.can_cast(samples.dtype, np.float32) else np.float64
    if maximum:
        return np.divide(samples, maximum, out=np.empty(samples.shape, dtype), dtype=dtype)
    return np.require(samples, dtype, ["C_CONTIGUOUS", "WRITEABLE", "ALIGNED", "ENSUREARRAY"])


def _upright(samples: Array, orientation: int) -> Array:
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    if orientation in (3, 4, 7, 8):
        samples = samples[::-1]
    return samples
