"""Exporting one z-stack as a file of its own."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from deblur_app.engine.runtime import cancellation
from deblur_app.files.export.stack_writing import check_stack_writable, writing_stack
from deblur_app.files.export.writing import check_writable, write_picture
from deblur_app.files.formats import imagej, ome
from deblur_app.files.metadata.extras import Extra
from deblur_app.files.picture import Depth, Picture
from deblur_app.files.stack_layout import Layout
from deblur_app.files.volumes import planes_of

_OF_THE_WHOLE_FILE = "ome", imagej.SETTINGS, imagej.OVERLAYS
"""The keys of the extras that describe every page of the file."""


def check_volume_writable(path: Path, overwrite: bool = False) -> None:
    """Raise a `DeblurError` if a z-stack could not be written to `path`, as TIFF, FITS or .npy."""
    (check_writable if path.suffix.lower() == ".npy" else check_stack_writable)(path, overwrite)


def write_volume(
    path: Path,
    volume: Picture,
    *,
    depth: Depth | None = None,
    recipe: str | None = None,
    overwrite: bool = False,
) -> list[str]:
    """Write the z-stack `volume` as `write_picture` does an image, and return notes on what was lost.

    If it is one of several in its file, the metadata of the whole file give way to its own voxel size.
    """
    check_volume_writable(path, overwrite)
    planes, page = planes_of(volume), replace(_calibrated(volume), acquisition=None, page=0, pages=1)
    if path.suffix.lower() == ".npy":
        return write_picture(path, replace(page, pixels=planes), depth=depth, overwrite=overwrite)
    with writing_stack(path, Layout(((len(planes),),)), overwrite=overwrite) as writer:
        writer.depth, writer.recipe = depth, recipe
        for plane in cancellation.checked(planes):
            writer.add(replace(page, pixels=np.ascontiguousarray(plane), composite=False))
    return writer.notes


def _calibrated(volume: Picture) -> Picture:
    extras = [
        Extra(extra.name) if volume.pages > 1 and extra.key in _OF_THE_WHOLE_FILE else extra
        for extra in volume.extras
    ]
    volume = replace(volume, extras=tuple(extras))
    voxel = volume.acquisition and volume.acquisition.voxel
    is_described = any(extra.key == "ome" or extra.data.startswith(b"spacing=") for extra in extras)
    return volume if is_described or not voxel else with_voxel(volume, voxel)


def with_voxel(page: Picture, voxel: tuple[float, float, float]) -> Picture:
    """Return `page` calibrated for voxels of these sides along z, y and x, in micrometres."""
    stale = b"spacing=", b"unit=", b"yunit=", b"zunit="
    extras = [
        extra._replace(data=ome.with_voxel(extra.data, voxel)) if extra.key == "ome" else extra
        for extra in page.extras
        if extra.key != "resolution" and not extra.data.startswith(stale)
    ]
    extras.append(Extra("voxel size", "TIFF", "imagej", f"spacing={voxel[0]:.9g}\nunit=micron\n".encode()))
    extras.append(Extra("", "TIFF", "resolution", f"[[{1 / voxel[2]!r}, {1 / voxel[1]!r}], 1]".encode()))
    return replace(page, extras=tuple(extras), dpi=(25400 / voxel[2], 25400 / voxel[1]))
