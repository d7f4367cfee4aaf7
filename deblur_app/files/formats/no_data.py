"""No-data values: the sample that a GeoTIFF or a FITS file sets aside to mark its gaps."""

import math
from contextlib import suppress

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.formats.decoded import Decoded
from deblur_app.files.metadata.extras import Extra, data_for
from deblur_app.files.picture import Picture

TAG = 42113
"""GDAL's TIFF tag, which holds the value as text."""
KEY = "no-data"
_LARGEST = float(np.finfo(np.float32).max)


def mark(decoded: Decoded, text: object) -> None:
    """Mark as missing the samples that have the value in `text`, if that is a number."""
    with suppress(ValueError):
        value, samples = float(str(text).replace(",", ".")), decoded.samples
        decoded.missing = samples == value
        if samples.dtype == np.float32 and math.isclose(abs(value), _LARGEST, rel_tol=1e-5):
            value = math.copysign(_LARGEST, value)  # programs round this usual value in several ways
            decoded.missing |= samples == value
        decoded.extras.append(extra(value))


def extra(value: float) -> Extra:
    """Return the extra which says that a picture's NaN pixels are gaps, and were stored as `value`."""
    return Extra("no-data value", key=KEY, data=repr(value).encode())


def declared(picture: Picture) -> float | None:
    """Return the sample that marked the gaps in the picture's file, or None if it declared none."""
    return next(map(float, data_for(picture.extras, KEY)), None)


def marker(value: float, dtype: np.dtype) -> float:
    """Return `value` if samples of `dtype` can hold it, or else NaN or the least integer."""
    if dtype.kind == "f":
        return math.nan if float(np.finfo(dtype).max) < abs(value) < math.inf else value
    limits = np.iinfo(dtype)
    return value if value.is_integer() and limits.min <= value <= limits.max else float(limits.min)


def insert(samples: Array, gaps: Array, value: float) -> None:
    """Set the `gaps` in `samples` to `value`, and move any other sample of that value by one step."""
    if samples.dtype.kind == "f":
        beside = np.nextafter(samples.dtype.type(value), samples.dtype.type(value <= 0))
    else:
        beside = value + (1 if value < np.iinfo(samples.dtype).max else -1)
    samples[samples == value] = beside
    samples[gaps] = value
