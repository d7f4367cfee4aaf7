"""A 24-megapixel colour photograph, from TIFF file to TIFF file, each run in its own process. Linux only."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import tifffile

if TYPE_CHECKING:  # the measured processes import no more than they need
    from benchmarks.common import Row


@dataclass(frozen=True)
class Cost:
    seconds: float
    gibibytes: float
    psnr: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.psnr:.2f} dB)"


def richardson_lucy(folder: Path) -> None:
    """Thirty float32 iterations per channel, with mirrored padding."""
    from skimage.restoration import richardson_lucy

    pixels, kernel = tifffile.imread(folder / "in.tif"), np.load(folder / "psf.npy").astype(np.float32)
    for c in range(3):
        plane = np.pad(pixels[..., c] / np.float32(255), 21, "symmetric")
        pixels[..., c] = np.rint(255 * richardson_lucy(plane, kernel, 30)[21:-21, 21:-21].clip(0, 1))
    tifffile.imwrite(folder / "out.tif", pixels)


def work(folder: Path, method: str, cores: int) -> None:
    """The measured process. Its last line of output is its peak resident memory in KiB."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    if method == "peer":
        richardson_lucy(folder)
    else:
        from deblur_app.cli.main import main

        source, output, kernel = (str(folder / name) for name in ("in.tif", "out.tif", "psf.npy"))
        flags = (
            ["--psf", kernel, method] if method.startswith("--") else ["--psf", str(folder / f"{method}.npy")]
        )
        if main(["restore", source, "-o", output, *flags, "--force"]):
            sys.exit(1)
    print(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def costs(height: int, width: int, runs: list[tuple[str, int]]) -> Iterator[Cost]:
    """The cost of each (method, cores) on one photograph. A method is "peer", a flag, or a varying blur."""
    from benchmarks.common import photograph, shake
    from benchmarks.varying_cases import typical
    from deblur_app.engine.photo.metrics import psnr
    from deblur_app.workflow.restore.blurs import save_blur

    blurred, sharp = photograph(height, width, colour=True)
    with tempfile.TemporaryDirectory() as folder:
        tifffile.imwrite(Path(folder, "in.tif"), np.rint(255 * blurred).astype(np.uint8))
        np.save(Path(folder, "psf.npy"), shake())
        for name, blur in typical(blurred.shape).items():
            save_blur(Path(folder, f"{name}.npy"), blur, None)
        for method, cores in runs:
            command, started = (
                [sys.executable, "-m", __name__, folder, method, str(cores)],
                time.perf_counter(),
            )
            peak = int(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()[-1])
            seconds, output = time.perf_counter() - started, tifffile.imread(Path(folder, "out.tif"))
            yield Cost(seconds, peak / 2**20, psnr(output / np.float32(255), sharp))


def measure(_: Path | None) -> Iterator["Row"]:
    list(costs(200, 200, [("--clean", 2)]))  # compiles the kernels
    (small,) = costs(1265, 1897, [("--clean", 2)])
    ours, plain, alone, peer, rolled, deep = costs(
        4000,
        6000,
        [
            ("--clean", 2),
            ("--no-clean", 2),
            ("--no-clean", 1),
            ("peer", 1),
            ("roll", 2),
            ("depth of field", 2),
        ],
    )
    yield (
        "24 MP, one core each: `richardson_lucy` ÷ `--no-clean`",
        peer.seconds / alone.seconds,
        f"{peer} and {alone}",
    )
    yield "24 MP, `--no-clean`: one core ÷ two", alone.seconds / plain.seconds, f"{plain} on two"
    yield "24 MP, two cores: default ÷ `--no-clean`", ours.seconds / plain.seconds, f"{ours} by default"
    yield (
        "24 MP: peak memory, GiB",
        ours.gibibytes,
        f"`--no-clean` {plain.gibibytes:.2f}, `richardson_lucy` {peer.gibibytes:.2f}",
    )
    for name, cost in (("roll", rolled), ("depth of field", deep)):
        yield f"24 MP: {name} ÷ one kernel", cost.seconds / ours.seconds, f"{cost.gibibytes:.2f} GiB"
    yield "24 MP ÷ 2.4 MP", ours.seconds / small.seconds, f"{ours.seconds:.1f} s and {small.seconds:.1f} s"


if __name__ == "__main__":
    work(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
