"""Fitting a picture into a format: the decisions, their sentences and the samples that result."""

import math
from dataclasses import dataclass, field

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files import exif, profiles
from deblur_app.files.bands import bands
from deblur_app.files.display import display_levels
from deblur_app.files.export_formats import FITS, JPEG, TIFF, WEBP, ExportFormat
from deblur_app.files.formats import jpeg, tiff_export
from deblur_app.files.picture import Depth, Picture

_DEPTHS: tuple[Depth, ...] = ("8", "16", "float")
_DEPTH_NAMES = {"8": "8 bits", "16": "16 bits", "float": "floating point"}


@dataclass
class ExportPlan:
    """How a picture will be stored. `notes` say what that loses."""

    pixels: Array
    """H × W × C."""
    dtype: np.dtype
    levels: tuple[float, float] = (0.0, 1.0)
    """The values that become integer black and white."""
    alpha: Array | None = None
    on_white: bool = False
    """Whether `alpha` is blended in and not stored."""
    icc_profile: bytes | None = None
    exif: bytes | None = None
    notes: list[str] = field(default_factory=list)


def plan_export(picture: Picture, target: ExportFormat, depth: Depth | None) -> ExportPlan:
    """Without a `depth`, the picture's own, or the nearest that the format has."""
    if depth not in (None, *_DEPTHS):
        raise DeblurError(f"The depth must be 8, 16 or float, not {depth!r}.")
    wanted = depth or picture.depth
    chosen = next((d for d in target.depths if _DEPTHS.index(d) >= _DEPTHS.index(wanted)), target.depths[-1])
    plan = ExportPlan(np.atleast_3d(picture.pixels), _sample_type(picture, target, chosen, depth))
    if _DEPTHS.index(chosen) < _DEPTHS.index(picture.depth):
        plan.notes.append(
            f"The depth is reduced from {_DEPTH_NAMES[picture.depth]} to {_DEPTH_NAMES[chosen]}."
        )
    elif depth and chosen != depth:
        plan.notes.append(f"{target.name} is written with {_DEPTH_NAMES[chosen]}, not {_DEPTH_NAMES[depth]}.")
    _fit_channels(plan, picture, target)
    if plan.dtype.kind != "f":
        _fit_range(plan, picture)
    _fit_metadata(plan, picture, target)
    return plan


def samples_for(plan: ExportPlan) -> Array:
    """Contiguous samples of the planned type, with alpha last."""
    rows, columns, colours = plan.pixels.shape
    stores_alpha = plan.alpha is not None and not plan.on_white
    if plan.dtype.kind == "f" and not stores_alpha:
        samples = np.ascontiguousarray(plan.pixels, plan.dtype)
    else:
        samples = np.empty((rows, columns, colours + stores_alpha), plan.dtype)
        low, high = plan.levels
        with np.errstate(all="ignore"):
            for band in bands(samples):
                values = (plan.pixels[band].astype(np.float64) - low) / (high - low)
                if plan.alpha is not None:
                    cover = plan.alpha[band, :, None]
                    values = (
                        np.dstack([values, cover]) if stores_alpha else 1 + cover * (values.clip(0, 1) - 1)
                    )
                samples[band] = values if plan.dtype.kind == "f" else _rounded(values, plan.dtype)
    return samples[..., 0] if samples.shape[2] == 1 else samples


def _rounded(values: Array, dtype: np.dtype) -> Array:
    limits = np.iinfo(dtype)
    values *= limits.max
    values[np.isnan(values)] = 0
    return np.rint(values, out=values).clip(limits.min, limits.max, out=values)


def _sample_type(picture: Picture, target: ExportFormat, chosen: Depth, asked: Depth | None) -> np.dtype:
    """Signed and 32-bit integers return as they came, so that counts keep their values."""
    if picture.sample_type and target in (TIFF, FITS) and chosen == picture.depth and asked != "float":
        return np.dtype(picture.sample_type)
    if chosen == "float":
        return np.dtype(np.float32 if np.can_cast(picture.pixels.dtype, np.float32) else np.float64)
    return np.dtype(np.uint8 if chosen == "8" else np.uint16)


def _fit_channels(plan: ExportPlan, picture: Picture, target: ExportFormat) -> None:
    channels = plan.pixels.shape[2]
    if channels not in (1, 3) and not target.scientific:
        plan.pixels = plan.pixels[..., : 3 if channels > 3 else 1]
        kept = "three are" if channels > 3 else "is"
        plan.notes.append(f"{target.name} cannot hold {channels} channels, so only the first {kept} kept.")
    if target.alpha:
        plan.alpha = picture.alpha
    elif picture.alpha is not None and picture.alpha.min() < 1:
        if target is JPEG:
            plan.alpha, plan.on_white = picture.alpha, True
        outcome = "the picture is laid on white" if plan.on_white else "it is left out"
        plan.notes.append(f"{target.name} cannot hold transparency (alpha), so {outcome}.")


def _fit_range(plan: ExportPlan, picture: Picture) -> None:
    """Data in other units, or very dim, are scaled if they lose depth: else the picture would be blank."""
    if plan.dtype.itemsize < {"8": 1, "16": 2, "float": 4}[picture.depth]:
        low, high = display_levels(picture)
        if high > 2 or low < -0.5 or high <= 1 / 16:
            low, high = (low, high) if plan.dtype.itemsize == 1 else _finite_range(plan.pixels)
            plan.levels = (low, high) if low < high else (min(low, 0.0), max(high, 1.0))
            plan.notes.append(
                "Values from {:.6g} to {:.6g} are scaled to run from black to white.".format(*plan.levels)
            )
    low, high = plan.levels
    limits = np.iinfo(plan.dtype)
    step = (high - low) / limits.max
    floor, ceiling = np.float64(low + (limits.min - 0.5) * step), np.float64(high + 0.5 * step)
    clipped = missing = 0
    for rows in bands(plan.pixels):
        band = plan.pixels[rows]
        clipped += int(np.count_nonzero(band < floor) + np.count_nonzero(band > ceiling))
        missing += int(np.count_nonzero(np.isnan(band)))
    if clipped:
        share = 100 * clipped / plan.pixels.size
        amount = f"{share:.3g} %" if share >= 0.01 else "Under 0.01 %"
        plan.notes.append(f"{amount} of the values are beyond black or white and are clipped.")
    if missing:
        plan.notes.append(f"Missing values (NaN) become black: {missing:,} of {plan.pixels.size:,}.")


def _finite_range(pixels: Array) -> tuple[float, float]:
    low, high = math.inf, -math.inf
    for rows in bands(pixels):
        finite = pixels[rows][np.isfinite(pixels[rows])]
        low, high = float(finite.min(initial=low)), float(finite.max(initial=high))
    return low, high


def _fit_metadata(plan: ExportPlan, picture: Picture, target: ExportFormat) -> None:
    if target.metadata:
        channels = 3 if target is WEBP else plan.pixels.shape[2]  # WebP stores grey as RGB
        plan.icc_profile = profiles.matching(picture.icc_profile, channels)
        block = exif.bare(picture.exif)
        plan.exif = block and exif.upright(block, plan.pixels.shape)
    if plan.exif and target is JPEG and len(plan.exif) > jpeg.MAX_EXIF:
        smaller = exif.without_maker_note(plan.exif)
        plan.exif = smaller if len(smaller) <= jpeg.MAX_EXIF else None
        if plan.exif:
            plan.notes.append("The EXIF data are too large for JPEG, so the maker's notes are left out.")
    if plan.exif and target is TIFF:
        size = (plan.pixels.size + (0 if plan.alpha is None else plan.alpha.size)) * plan.dtype.itemsize
        if size > tiff_export.MAX_CLASSIC_BYTES:
            plan.exif = None
    lost = {
        "colour profile": picture.icc_profile and not plan.icc_profile,
        "EXIF data": picture.exif and not plan.exif,
        "resolution": picture.dpi and not target.metadata,
        "FITS header": (picture.fits_header or "").strip() not in ("", "END") and target is not FITS,
    }
    if names := [name for name, is_lost in lost.items() if is_lost]:
        listed = " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
        plan.notes.append(f"{target.name} cannot hold this picture's {listed}.")
