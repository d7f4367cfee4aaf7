"""A 12-megapixel JPEG from opening to export with its blur unknown, beside a peer that is given the PSF."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.cases import convolved
from benchmarks.common import Row, mosaic, shake
from benchmarks.everyday.scoring import aligned_psnr
from benchmarks.processes import PEER, cost
from deblur_app.engine.photo.model.coding import linear_to_srgb, srgb_to_linear
from deblur_app.engine.psf.shapes import zoomed
from deblur_app.workflow.restore.warm_up import warm_up

_SCORED = np.s_[1000:2000, 1500:2500]


def measure(_: Path | None) -> Iterator[Row]:
    kernel = zoomed(shake(), 1.5)
    reach = len(kernel) // 2
    scene = mosaic(3000 + 2 * reach, 4000 + 2 * reach, colour=True)
    capture = linear_to_srgb(convolved(srgb_to_linear(scene), kernel))
    capture += 0.01 * np.random.default_rng(0).standard_normal(capture.shape, np.float32)
    warm_up()
    runs, texts = [], []
    with tempfile.TemporaryDirectory() as folder:
        source, output, psf = (Path(folder, name) for name in ("in.jpg", "out.jpg", "psf.npy"))
        Image.fromarray(np.rint(255 * capture.clip(0, 1)).astype(np.uint8)).save(source, quality=92)
        np.save(psf, kernel)
        for words, cores in (((str(psf), PEER), 1), (("auto",), 2)):
            runs.append(run := cost(source, output, *words, cores=cores))
            score = aligned_psnr(
                np.asarray(Image.open(output))[_SCORED] / 255, scene[reach:, reach:][_SCORED]
            )
            texts.append(f"{run}, {score:.2f} dB")
    peer, ours = runs
    yield (
        f"12 MP JPEG: `{PEER}` on one core ÷ `--psf auto` on two",
        peer.seconds / ours.seconds,
        "; ".join(texts),
    )
