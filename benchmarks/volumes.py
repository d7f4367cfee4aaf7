"""Z-stacks that the engine was not tuned on, beside accelerated Richardson–Lucy at its best iterate."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from benchmarks import volume_scenes
from benchmarks.common import Row, one_core
from benchmarks.volume_peer import richardson_lucy, root_psnr
from benchmarks.volume_scenes import Stack
from deblur_app.engine.psf.models import MeasuredVolume
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.volume.acquisition import Acquisition
from deblur_app.files.picture import Picture
from deblur_app.files.volumes import as_volume
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.volume.restoration import VolumeRestoration

_SIZE, _REACH = (32, 80, 80), (14, 22, 22)
_LARGE = 64, 1024, 1024


def measure(_: Path | None) -> Iterator[Row]:
    yield from quality_and_speed()
    yield memory()


def quality_and_speed() -> Iterator[Row]:
    """Both methods run on one core. The peer's time ends at its best iterate, and ours includes its stop."""
    leads, others, ours, theirs, light = [], [], 0.0, 0.0, []
    with one_core():
        _restored(volume_scenes.stack(volume_scenes.TUNING[0]))  # loads the kernels
        for seed in volume_scenes.HELD_OUT:
            stack = volume_scenes.stack(seed, _SIZE, _REACH)
            peer, started = richardson_lucy(stack.counts, stack.psf, stack.sharp), time.process_time()
            volume = _restored(stack)
            ours, theirs = ours + time.process_time() - started, theirs + peer.seconds
            leads.append(root_psnr(volume, stack.sharp) - peer.psnr)
            light.append(abs(volume.sum(dtype=float) / stack.sharp.sum(dtype=float) - 1))
            rivals = _restored(stack, penalty="tv"), _restored(stack, algorithm="richardson-lucy")
            others.append([root_psnr(rival, stack.sharp) - peer.psnr for rival in rivals])
    spread = f"{len(leads)} stacks, from {min(leads):+.2f} to {max(leads):+.2f} dB"
    yield "Z-stacks: lead over the peer, dB", float(np.mean(leads)), spread
    for name, lead in zip(("TV", "our Richardson–Lucy"), np.mean(others, axis=0), strict=True):
        yield f"Z-stacks: the same for {name}", float(lead), "with its own automatic stop"
    yield (
        "Z-stacks: error of the total light, %",
        100 * float(np.median(light)),
        f"median; at most {max(light):.1%}",
    )
    yield "Z-stacks: our time ÷ the peer's", ours / theirs, f"{ours:.1f} and {theirs:.1f} s of processor time"


def memory() -> Row:
    """The command line restores a large 16-bit stack in a process of its own. Linux only."""
    stack = volume_scenes.stack(volume_scenes.HELD_OUT[1], _SIZE, _REACH)
    counts = np.pad(stack.counts, [(0, n - k) for n, k in zip(_LARGE, _SIZE, strict=True)], "symmetric")
    with tempfile.TemporaryDirectory() as folder:
        source, psf, target = (Path(folder, name) for name in ("stack.tif", "psf.npy", "restored.tif"))
        tifffile.imwrite(source, counts.astype(np.uint16))
        np.save(psf, stack.psf)
        del counts
        command = (
            sys.executable,
            "-m",
            "deblur_app",
            "restore",
            str(source),
            "-o",
            str(target),
            "--psf",
            str(psf),
        )
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, used = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command)
    seconds = f"{used.ru_utime + used.ru_stime:.0f} s of processor time"
    return "Z-stack of 1024 × 1024 × 64: peak memory, GiB", used.ru_maxrss / 2**20, seconds


def _restored(stack: Stack, **settings: Any) -> Array:
    volume = as_volume(Picture(stack.counts[0]), stack.counts, Acquisition(*stack.voxel))
    result = VolumeRestoration(volume, Recipe(psf=MeasuredVolume.of(stack.psf), **settings)).run()
    return np.moveaxis(result.pixels, 2, 0)
