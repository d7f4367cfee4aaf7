"""The cost of one restoration from file to file, in a process of its own. Linux only."""

import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

PEER = "richardson_lucy"
"""In place of the program's flags."""


@dataclass(frozen=True)
class Cost:
    seconds: float
    gibibytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s"


def cost(source: Path, output: Path, psf: Path | str, *flags: str, cores: int = 2) -> Cost:
    """From the interpreter's start to its end."""
    started = time.perf_counter()
    words = [sys.executable, "-m", __name__, str(cores), source, output, psf, *flags]
    peak = int(subprocess.run(list(map(str, words)), check=True, stdout=subprocess.PIPE).stdout.split()[-1])
    return Cost(time.perf_counter() - started, peak / 2**20)


def _richardson_lucy(source: str, output: str, psf: str) -> None:
    """Thirty float32 iterations per channel, with mirrored padding. It can use only one core."""
    from skimage.restoration import richardson_lucy

    pixels, kernel = np.array(Image.open(source)), np.load(psf).astype(np.float32)
    reach = max(kernel.shape)
    for c in range(3):
        plane = richardson_lucy(np.pad(pixels[..., c] / np.float32(255), reach, "symmetric"), kernel, 30)
        pixels[..., c] = np.rint(255 * plane[reach:-reach, reach:-reach].clip(0, 1))
    options = {"quality": 95} if output.endswith(".jpg") else {}
    Image.fromarray(pixels).save(output, format=None, **options)


def _work(cores: str, source: str, output: str, psf: str, *flags: str) -> None:
    """The measured process. Its last line of output is its peak resident memory in KiB."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(cores)])
    if flags == (PEER,):
        _richardson_lucy(source, output, psf)
    else:
        from deblur_app.cli.main import main

        sys.argv[1:] = "restore", source, "-o", output, "--psf", psf, *flags, "--force"
        if main():
            sys.exit(1)
    print(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


if __name__ == "__main__":
    _work(*sys.argv[1:])
