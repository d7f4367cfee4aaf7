"""Reading TIFF, and telling it from the camera RAW formats that are built on it."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.failures import damaged
from deblur_app.files.formats import colour_models, imagej, no_data, raw, tiff_metadata
from deblur_app.files.formats.decoded import Decoded, split_alpha
from deblur_app.files.formats.source import Source
from deblur_app.files.formats.tiff_pages import TiffPages
from deblur_app.files.metadata import exif, profiles, xmp
from deblur_app.files.metadata.extras import Extra
from deblur_app.files.metadata.tiff_tags import XMP

_MIN_IS_WHITE, _MIN_IS_BLACK, _RGB, _PALETTE, _CMYK, _YCBCR, _CIE_LAB, _ICC_LAB = 0, 1, 2, 3, 5, 6, 8, 9
_CFA = 32803
_COLOURS = {
    _CFA: 1,
    _MIN_IS_WHITE: 1,
    _MIN_IS_BLACK: 1,
    _RGB: 3,
    _PALETTE: 1,
    _CMYK: 4,
    _YCBCR: 3,
    _CIE_LAB: 3,
    _ICC_LAB: 3,
}
_SENSOR_DATA = (_CFA, 34892)
_JPEG = (6, 7, 33007, 34892)
_PREMULTIPLIED, _STRAIGHT = 1, 2
_MAKE, _DNG_VERSION = 271, 50706


def read(source: Source) -> Decoded:
    """Read one page."""
    pages = source.once(TiffPages)
    first = pages.first
    if _is_raw(pages.tiff, source.path):
        try:
            return raw.read(source)
        except DeblurError:
            if first.photometric != _CFA or _DNG_VERSION in first.tags:  # else a plain TIFF of a mosaic
                raise
    source.check_page(pages.count)
    page = pages.page(source.page)
    _check(page, source)
    scientific = tiff_metadata.is_measurement(first)
    decoded = _decoded(page, source, scientific)
    if decoded.alpha is None and (mask := pages.mask(page)) is not None:
        decoded.alpha = (mask.asarray() > 0) * np.float32(decoded.maximum or 1)
    turn = page.tags.valueof(exif.ORIENTATION, 1)
    decoded.orientation = int(turn) if turn in range(1, 9) else 1
    decoded.pages, decoded.lossy = pages.count, page.compression in _JPEG
    decoded.exif = exif.from_tiff(source.path, page.offset)
    tiff_metadata.describe(decoded, source, page)
    grey = np.atleast_3d(decoded.samples).shape[2] != 3 or decoded.composite
    decoded.measured |= page.sampleformat != 1 or page.bitspersample > (8 if grey else 16)
    decoded.measured |= decoded.composite or (scientific and grey)
    if page.photometric == _MIN_IS_WHITE and decoded.measured:
        decoded.extras.append(Extra("min-is-white coding, so its values are inverted"))
    return decoded


def recipe(path: Path) -> str | None:
    """Return the embedded recipe, or None."""
    import tifffile

    with path.open("rb") as file, tifffile.TiffFile(file) as tiff:
        return xmp.recipe_in(tiff.pages.first.tags.valueof(XMP))


def _is_raw(tiff: Any, path: Path) -> bool:
    first = tiff.pages.first
    if _DNG_VERSION in first.tags:
        return True
    if first.photometric == _CFA and _MAKE not in first.tags:
        return False
    with suppress(Exception):  # RAW files often break the rules of TIFF
        if any(page.photometric in _SENSOR_DATA for page in (first, *(first.pages or ()))):
            return True
    return _MAKE in first.tags and path.suffix.lower() in raw.SUFFIXES


def _check(page: Any, source: Source) -> None:
    source.check_size(page.imagelength, page.imagewidth, page.samplesperpixel * page.imagedepth)
    if page.is_tiled:
        Source(source.path).check_size(page.tilelength, page.tilewidth, page.samplesperpixel)
    if page.imagedepth > 1:
        raise DeblurError("It holds a volume in one page. Save its slices as pages or as separate files.")
    colours = _COLOURS.get(page.photometric)
    if colours is None or page.samplesperpixel < colours or page.dtype is None:
        raise DeblurError("Its colour model or sample type is not supported. Save it as RGB or grey TIFF.")
    if min(len(page.dataoffsets), len(page.databytecounts)) < np.prod(page.chunked):
        raise damaged("it ends too soon")


def _decoded(page: Any, source: Source, scientific: bool) -> Decoded:
    model, profile = page.photometric, page.iccprofile
    if model == _YCBCR and page.compression not in _JPEG and page.bitspersample == 8:
        import imagecodecs  # libtiff knows about subsampling and reference levels

        rgba = imagecodecs.tiff_decode(source.content(), index=page.index, asrgb=True)
        return Decoded(split_alpha(_as_stored(rgba, page))[0], icc_profile=profile)
    samples = page.asarray(squeeze=False)[:, 0]  # planes × rows × columns × channels
    samples = samples[0] if len(samples) == 1 else np.moveaxis(samples[..., 0], 0, -1)
    count, alpha, premultiplied = _COLOURS[model], None, False
    extras = page.extrasamples or ((_STRAIGHT,) if model == _RGB and samples.shape[2] == 4 else ())
    kept = list(range(samples.shape[2] if model == _MIN_IS_BLACK else count))
    for index, kind in enumerate(extras[: samples.shape[2] - count], count):
        if kind in (_PREMULTIPLIED, _STRAIGHT) and alpha is None:
            alpha, premultiplied = samples[..., index], kind == _PREMULTIPLIED
            kept = [channel for channel in kept if channel != index]
    colour = samples[..., : len(kept)] if kept[-1] == len(kept) - 1 else samples[..., kept]
    packed = samples.dtype.kind in "ui" and page.bitspersample != 8 * samples.itemsize
    maximum = None
    if packed and isinstance(page.bitspersample, int):
        maximum = 2 ** (page.bitspersample - (samples.dtype.kind == "i")) - 1
    decoded = Decoded(colour, alpha, premultiplied, maximum, icc_profile=profile)
    decoded.composite = model == _MIN_IS_BLACK and len(kept) > 1
    if len(kept) + (alpha is not None) < samples.shape[2]:
        decoded.extras.append(Extra("extra channels"))
    first = source.once(TiffPages).first
    if not source.is_psf:  # there, a declared 0 is a weight like any other
        no_data.mark(decoded, page.tags.valueof(no_data.TAG, first.tags.valueof(no_data.TAG)))
    if scientific and model == _PALETTE and _is_ramp(_palette(page.colormap.T)):
        decoded.extras.append(imagej.colour_table(page.colormap))
        return decoded
    if model == _MIN_IS_BLACK and page.colormap is not None:  # how ImageJ tints more than 8 bits
        decoded.extras.append(imagej.colour_table(page.colormap))
    if decoded.missing is not None and model not in (_MIN_IS_BLACK, _RGB):
        decoded.missing = np.asarray(decoded.missing.all(axis=2))
    return _as_rgb(decoded, page)


def _is_ramp(palette: Array) -> bool:
    """Whether the palette only tints measurements for display."""
    return bool(np.abs(np.diff(palette.astype(int), axis=0)).max() <= np.iinfo(palette.dtype).max / 8)


def _as_rgb(decoded: Decoded, page: Any) -> Decoded:
    model, samples = page.photometric, decoded.samples
    if model == _MIN_IS_WHITE:
        top = 1 if samples.dtype.kind == "f" else decoded.maximum
        decoded.samples = ~samples if top is None else top - samples
    elif model == _PALETTE:
        palette = _palette(page.colormap.T)
        decoded.samples, decoded.maximum = palette[samples[..., 0].astype(np.uint16, copy=False)], None
    elif model == _CMYK:
        decoded.samples, decoded.icc_profile = colour_models.from_cmyk(samples, decoded.icc_profile)
        decoded.extras.append(Extra("CMYK inks"))
    elif model in (_CIE_LAB, _ICC_LAB):
        decoded.extras.append(Extra("Lab colours"))
        decoded.samples = colour_models.from_lab(samples, model == _CIE_LAB)
        decoded.icc_profile = profiles.srgb()
    elif model == _YCBCR and (page.compression not in _JPEG or page.planarconfig == 2):
        decoded.samples = colour_models.from_ycbcr(samples)
    return decoded


def _palette(colours: Array) -> Array:
    """Return a palette in 8 bits if its 16-bit entries are only 8-bit colours times 1, 256 or 257."""
    for factor in (1, 257, 256):
        if colours.max() <= 255 * factor and not (colours % factor).any():
            return (colours // factor).astype(np.uint8)
    return colours


def _as_stored(rgba: Array, page: Any) -> Array:
    """Undo the mirroring, though not the turning, that libtiff does for an orientation."""
    turn = page.tags.valueof(exif.ORIENTATION, 1)
    return rgba[:: -1 if turn in (3, 4, 7, 8) else 1, :: -1 if turn in (2, 3, 6, 7) else 1]
