"""Exporting images."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from deblur_app.errors import DeblurError
from deblur_app.files.atomic import atomic_write, check_destination
from deblur_app.files.export.plan import ExportPlan, plan_export, samples_for
from deblur_app.files.export.targets import EXPORT_FORMATS as EXPORT_FORMATS
from deblur_app.files.export.targets import FITS, ExportFormat, format_for
from deblur_app.files.failures import one_line, reading, shown
from deblur_app.files.formats import fits
from deblur_app.files.formats.encoded import Encoded
from deblur_app.files.formats.sniffing import sniff
from deblur_app.files.picture import Depth, Picture


def write_picture(
    path: Path,
    picture: Picture,
    *,
    depth: Depth | None = None,
    recipe: str | None = None,
    overwrite: bool = False,
    quality: int = 95,
) -> list[str]:
    """Write `picture` to `path` atomically, and return sentences on what the file could not hold.

    The extension chooses the format. `depth` is by default the picture's own. `recipe` is JSON text to embed.
    `quality`, from 1 to 100, applies to JPEG and WebP, and 100 makes WebP lossless. An existing file raises
    `FileExists` unless `overwrite` is true; any other failure is a `DeblurError`.
    """
    path = Path(path)
    check_writable(path, overwrite)
    target = format_for(path.suffix)
    with atomic_write(path, overwrite=overwrite) as file, encoding_errors(path):
        _check_limits(picture, target, quality)
        plan = plan_export(picture, target, depth)
        target.write(file, encoded(picture, plan, recipe, quality))
    return plan.notes


def encoded(picture: Picture, plan: ExportPlan, recipe: str | None, quality: int = 95) -> Encoded:
    """Return the samples and the metadata that an encoder needs to carry out `plan`."""
    return Encoded(
        samples_for(plan),
        has_alpha=plan.alpha is not None and not plan.on_white,
        icc_profile=plan.icc_profile,
        exif=plan.exif,
        dpi=plan.dpi,
        fits_header=picture.fits_header,
        xmp=picture.xmp,
        iptc=picture.iptc,
        extras=plan.extras,
        composite=picture.composite and not picture.fits_header,  # three FITS planes are mostly shown as RGB
        calibration=plan.calibration,
        no_data=plan.no_data,
        recipe=recipe,
        quality=quality,
    )


@np.errstate(all="ignore")
def losses(picture: Picture, suffix: str, depth: Depth | None = None) -> list[str]:
    """Return the sentences that `write_picture` would for a file with this `suffix`, without writing.

    If the picture is too large for the format, the only sentence says so.
    """
    target = format_for(suffix)
    refusal = _too_large(picture, target)
    return [refusal] if refusal else plan_export(picture, target, depth).notes


def check_writable(path: Path, overwrite: bool = False) -> None:
    """Raise a `DeblurError` if an image could not be written to `path`, so that long work need not begin.

    An existing file raises `FileExists` unless `overwrite` is true.
    """
    path = Path(path)
    with encoding_errors(path):
        if format_for(path.suffix) is FITS:
            fits.library()
    check_destination(path, overwrite)


def check_encodable(path: Path, picture: Picture, *, depth: Depth | None = None, quality: int = 95) -> None:
    """Raise the `DeblurError` that encoding a picture like this one for `path` would, before any long work.

    A corner of the picture is encoded in memory, with all the metadata.
    """
    target, corner = format_for(path.suffix), np.s_[:8, :8]
    alpha = None if picture.alpha is None else picture.alpha[corner]
    part = replace(picture, pixels=picture.pixels[corner], alpha=alpha)
    with encoding_errors(path):
        _check_limits(picture, target, quality)
        target.write(io.BytesIO(), encoded(part, plan_export(part, target, depth), None, quality))


def embedded_recipe(path: Path) -> str | None:
    """Return the JSON text of the recipe in an exported image, or None if the file holds none."""
    path = Path(path)
    with reading(path):
        kind = sniff(path)
        readers = (target.read_recipe for target in EXPORT_FORMATS if target.name.lower() == kind)
        reader = next(readers, None)
        return reader(path) if reader else None


def _check_limits(picture: Picture, target: ExportFormat, quality: int) -> None:
    if refusal := _too_large(picture, target):
        raise DeblurError(refusal)
    if not 1 <= quality <= 100:
        raise DeblurError(f"The quality must be from 1 to 100, not {quality}.")


def _too_large(picture: Picture, target: ExportFormat) -> str | None:
    if max(picture.pixels.shape[:2]) > target.max_side:
        return f"{target.name} holds at most {target.max_side} pixels on a side; use TIFF."
    return None


@contextmanager
def encoding_errors(path: Path) -> Iterator[None]:
    """Turn an encoder's failure into a sentence about `path`."""
    try:
        with np.errstate(all="ignore"):
            yield
    except OSError:
        raise  # `atomic_write` explains these
    except Exception as error:
        why = str(error)
        if isinstance(error, MemoryError):
            why = "There is not enough memory; close other programs and try again."
        elif not isinstance(error, DeblurError):
            why = f"The encoder failed ({one_line(error)}); try another format."
        raise DeblurError(f"Cannot write {shown(path)}. {why}") from error
