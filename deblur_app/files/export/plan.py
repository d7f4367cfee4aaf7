"""Deciding how a picture is stored in a format, what to tell the user about it, and making the samples."""

import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.bands import bands
from deblur_app.files.export import sample_values
from deblur_app.files.export.targets import FITS, JPEG, PNG, TIFF, WEBP, ExportFormat
from deblur_app.files.formats import jpeg, no_data, png, tiff_export
from deblur_app.files.metadata import exif, profiles
from deblur_app.files.metadata.extras import Extra
from deblur_app.files.picture import Depth, Picture

_DEPTHS: tuple[Depth, ...] = ("8", "16", "float")
_DEPTH_NAMES = {"8": "8 bits", "16": "16 bits", "float": "floating point"}


@dataclass
class ExportPlan:
    """How a picture will be stored. `notes` are sentences that say what is lost or changed."""

    pixels: Array
    """The channels that the format can hold, H × W × C."""
    dtype: np.dtype
    levels: tuple[float, float] = (0.0, 1.0)
    """The pixel values that are stored as black and white, or in a float file as 0 and 1."""
    dithered: bool = False
    alpha: Array | None = None
    on_white: bool = False
    """Whether the picture is laid on white with `alpha`, because the format cannot store it."""
    icc_profile: bytes | None = None
    exif: bytes | None = None
    dpi: tuple[float, float] | None = None
    extras: tuple[Extra, ...] = ()
    calibration: tuple[float, float] = (1.0, 0.0)
    """The factor and the offset that turn samples into the input's own numbers."""
    no_data: float | None = None
    """The sample that NaN becomes, if the file is to declare one."""
    notes: list[str] = field(default_factory=list)


def plan_export(
    picture: Picture, target: ExportFormat, depth: Depth | None, scaled_as: Array | None = None
) -> ExportPlan:
    """Plan how to store `picture` in the format `target`.

    `depth` is by default the picture's own; a format that lacks it uses its nearest. If `scaled_as` is given,
    the scale is chosen for those values and not for the picture's, so that the pages of a stack can share
    one.
    """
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
    _fit_values(plan, picture, target, scaled_as)
    _fit_metadata(plan, picture, target)
    if picture.pages > 1:
        plan.notes.append(f"Only page {picture.page + 1} of {picture.pages} is written.")
    return plan


def samples_for(plan: ExportPlan) -> Array:
    """Return the contiguous samples that `plan` describes, with alpha as the last channel."""
    rows, columns, colours = plan.pixels.shape
    stores_alpha = plan.alpha is not None and not plan.on_white
    if plan.dtype.kind == "f" and not stores_alpha and plan.levels == (0, 1) and plan.no_data is None:
        samples = np.ascontiguousarray(plan.pixels, plan.dtype)
    else:
        samples = np.empty((rows, columns, colours + stores_alpha), plan.dtype)
        low, high = plan.levels
        with np.errstate(all="ignore"):
            for band in bands(samples):
                values = (plan.pixels[band].astype(np.float64) - low) / (high - low)
                if plan.dtype.kind == "f" and plan.levels != (0, 1):
                    values = sample_values.snapped_to_integers(values, plan.pixels.dtype)
                if plan.alpha is not None:
                    cover = plan.alpha[band, :, None]
                    values = (
                        np.dstack([values, cover]) if stores_alpha else 1 + cover * (values.clip(0, 1) - 1)
                    )
                row = band.start if plan.dithered else None
                samples[band] = sample_values.quantised(values, plan.dtype, dither_from_row=row)
                if plan.no_data is not None:
                    no_data.insert(samples[band, :, :colours], np.isnan(plan.pixels[band]), plan.no_data)
    return samples[..., 0] if samples.shape[2] == 1 else samples


def _sample_type(picture: Picture, target: ExportFormat, chosen: Depth, asked: Depth | None) -> np.dtype:
    """Return the type to store. Signed and 32-bit integers keep theirs, so that counts keep their values."""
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


def _fit_values(plan: ExportPlan, picture: Picture, target: ExportFormat, scaled_as: Array | None) -> None:
    like = (picture, plan.pixels) if scaled_as is None else (replace(picture, pixels=scaled_as), scaled_as)
    plan.levels, scaling = sample_values.fit_levels(*like, plan.dtype, target)
    (low, high), unit = plan.levels, sample_values.full_scale(picture) or 1
    factor = unit * (high - low) / sample_values.white_sample(plan.dtype)
    plan.calibration = (1.0 if abs(factor - 1) < 1e-12 else factor, unit * low)
    if target is FITS and picture.fits_header and plan.calibration != (1, 0):
        scaling = "The samples are rescaled, and BSCALE and BZERO give back the input's values."
    plan.notes += [scaling] * bool(scaling)
    _fit_gaps(plan, no_data.declared(picture), target)
    if plan.dtype.kind == "f":
        return
    plan.notes += sample_values.range_notes(
        picture, plan.pixels, plan.levels, plan.dtype, marks_gaps=plan.no_data is not None
    )
    if sample_values.rounding_loses_light(picture, plan.pixels, plan.levels, plan.dtype):
        plan.dithered = True
        plan.notes.append(
            "Faint parts would be lost in rounding to whole counts, so they are dithered, which keeps "
            "their light. A float depth keeps them smooth."
        )


def _fit_gaps(plan: ExportPlan, declared: float | None, target: ExportFormat) -> None:
    """Choose the sample that marks the gaps. In FITS and NumPy files of floats, NaN does."""
    if declared is None or not (target is TIFF or (target is FITS and plan.dtype.kind != "f")):
        return
    plan.no_data = no_data.marker(declared, plan.dtype)
    if plan.no_data != declared and not math.isnan(declared):
        plan.notes.append(
            f"The no-data value becomes {plan.no_data:g}, as these samples cannot hold {declared:g}."
        )


def _fit_metadata(plan: ExportPlan, picture: Picture, target: ExportFormat) -> None:
    if target.metadata:
        channels = 3 if target is WEBP else plan.pixels.shape[2]  # WebP stores grey as RGB
        plan.icc_profile = profiles.matching(picture.icc_profile, channels)
        block = exif.without_prefix(picture.exif)
        plan.exif = block and exif.upright(block, plan.pixels.shape)
        plan.dpi = picture.dpi if target is not PNG or png.holds_resolution(picture.dpi) else None
    if plan.exif and target is JPEG and len(plan.exif) > jpeg.MAX_EXIF:
        smaller = exif.without_maker_note(plan.exif)
        plan.exif = smaller if len(smaller) <= jpeg.MAX_EXIF else None
        if plan.exif:
            plan.notes.append("The EXIF data are too large for JPEG, so the maker's notes are left out.")
    if plan.exif and target is TIFF:
        size = (plan.pixels.size + (0 if plan.alpha is None else plan.alpha.size)) * plan.dtype.itemsize
        if size > tiff_export.MAX_CLASSIC_BYTES:
            plan.exif = None
    own_type = _sample_type(picture, TIFF, picture.depth, None)
    same_counts = plan.calibration == (1, 0) and plan.dtype == own_type
    extras = [one for one in picture.extras if not (one.key == no_data.KEY and target.scientific)]
    held = [one.format == target.name and (same_counts or not one.of_counts) for one in extras]
    plan.extras = tuple(itertools.compress(extras, held))
    lost = {
        "colour profile": picture.icc_profile and not plan.icc_profile,
        "EXIF data": picture.exif and not plan.exif,
        "resolution": picture.dpi and not plan.dpi,
        "XMP data": picture.xmp and not target.metadata,
        "IPTC data": picture.iptc and (not target.metadata or target is WEBP),
        "FITS header": (picture.fits_header or "").strip() not in ("", "END") and target is not FITS,
    } | {one.name: True for one, is_held in zip(extras, held, strict=True) if one.name and not is_held}
    if names := [name for name, is_lost in lost.items() if is_lost]:
        listed = " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
        plan.notes.append(f"The {target.name} file is written without this picture's {listed}.")
