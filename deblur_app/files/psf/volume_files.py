"""Reading and writing PSFs with three axes: TIFF and FITS files of several pages, and .npy."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from deblur_app.engine.psf.models.volume import MeasuredVolume, Voxel, check_volume_size
from deblur_app.engine.psf.volume import measured
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.volume.acquisition import Acquisition
from deblur_app.errors import DeblurError
from deblur_app.files.export.stack_writing import writing_stack
from deblur_app.files.export.volume_writing import check_volume_writable, with_voxel, write_volume
from deblur_app.files.failures import reading, shown
from deblur_app.files.formats.sniffing import sniff
from deblur_app.files.picture import Picture
from deblur_app.files.psf.sampling import header_text
from deblur_app.files.reading import read_picture
from deblur_app.files.stack_layout import Layout
from deblur_app.files.typed import Note, unheard
from deblur_app.files.volumes import as_volume, planes_of, reading_volumes


def holds_volume(path: Path) -> bool:
    """Tell whether the PSF file at `path` has three axes. A .npy whose last axis is 3 long is in colour."""
    with suppress(DeblurError, OSError):  # the reader of 2-D PSFs explains what is wrong
        kind = sniff(path)
        if kind == "npy":
            shape = read_picture(path).pixels.shape
            return len(shape) == 3 and min(shape) > 1 and shape[2] != 3
        if kind in ("tiff", "fits") and (first := read_picture(path)).pages > 1:
            return not re.search(r"^EXTNAME *= *'OVERSAMP", header_text(first), re.MULTILINE)
    return False


def read_volume_psfs(
    path: Path, note: Note = unheard, *, remove_background: bool = False, as_stored: bool = False
) -> list[MeasuredVolume]:
    """Return the PSF of each channel in the file at `path`, centred and freed of any background.

    The arguments are those of `read_psf`. A PSF keeps its own voxel size, unless it is taken `as_stored`.
    """

    def named(sentence: str) -> None:
        note(f"PSF {shown(Path(path.name))}: {sentence}")

    with reading_volumes(path, is_psf=True) as file:
        with reading(path):
            if len(file.places) > file.channels:
                raise DeblurError("It has several time points or positions. Save one of them as the PSF.")
            check_volume_size(file.shape(0))
        volumes = [file.read(index) for index in range(file.channels)]
    blurs = []
    with reading(path):
        for volume in volumes:
            weights = planes_of(volume).astype(float)
            spacing = volume.acquisition.voxel if volume.acquisition else None
            if not np.isfinite(weights).all():
                raise DeblurError("The PSF holds NaN or infinite values; replace them with numbers.")
            if as_stored:
                blurs.append(MeasuredVolume.of(weights))
            else:
                blurs.append(MeasuredVolume.of(_repaired(weights, named, remove_background), spacing))
    return blurs


def write_volume_psfs(
    path: Path, psfs: Sequence[Array], voxel: Voxel | None, *, overwrite: bool = False
) -> None:
    """Write one centred PSF (Z × H × W) for each channel, with the size of their voxels if it is known."""
    check_volume_writable(path, overwrite)
    blank = Picture(np.zeros((1, 1), np.float32))
    if len(psfs) == 1:
        acquisition = Acquisition(*voxel) if voxel else None
        write_volume(path, as_volume(blank, psfs[0].astype(np.float32), acquisition), overwrite=overwrite)
        return
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise DeblurError(f"Cannot write {shown(path)}. Only TIFF holds a 3-D PSF for each channel.")
    shape = np.max([psf.shape for psf in psfs], axis=0)
    padded = [
        np.pad(
            psf, [(n // 2 - k // 2, n - k - n // 2 + k // 2) for n, k in zip(shape, psf.shape, strict=True)]
        )
        for psf in psfs
    ]
    page = with_voxel(blank, voxel) if voxel else blank
    with writing_stack(path, Layout(((int(shape[0]), len(psfs)),), "ZC"), overwrite=overwrite) as writer:
        for plane in np.stack(padded, axis=1).reshape(-1, *shape[1:]):
            writer.add(replace(page, pixels=plane.astype(np.float32)))


def _repaired(weights: Array, note: Note, remove_background: bool) -> Array:
    if weights.max() <= max(weights.min(), 0):
        raise DeblurError("The PSF is empty or even: no voxel stands out. Give a stack of one bead.")
    if weights.argmax() % weights[0].size == 0 and min(weights.shape[1:]) > 2:
        is_first = weights[0].max() == weights.max()
        weights = np.fft.fftshift(weights, (0, 1, 2) if is_first else (1, 2))
        note("Its peak lay in a corner, as for an FFT, and was moved to the middle.")
    level, noise, is_evident = measured.background(weights)
    if is_evident or remove_background:
        note(f"A background of {level / weights.max():.2%} of its peak was removed.")
        weights = measured.without_background(weights, level, noise)
    elif weights.min() < -1e-3 * weights.max():
        note("The noise around it was removed.")
        weights = measured.without_background(weights, 0, noise)
    place = measured.peak(weights)
    moved = measured.centred(weights, place)
    if moved is not weights:
        offsets = ", ".join(f"{offset:.1f}" for offset in place - np.array(weights.shape) // 2 + 0.0)
        note(f"Its peak lay ({offsets}) voxels from the middle along z, y and x, and was moved there.")
    return moved
