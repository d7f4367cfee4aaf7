"""Redraw the manual's restored pictures: python -m docs.images.draw"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data

import deblur_app
from benchmarks.common import shake
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.runtime.arrays import Array

HERE = Path(__file__).parent


def shaken(sharp: Array) -> Array:
    """A 21-pixel shake with 1 % noise, in 8 bits."""
    blurred = ndimage.convolve(sharp, shake(), axes=(0, 1))
    return np.rint(255 * np.random.default_rng(0).normal(blurred, 0.01).clip(0, 1)) / 255


def writing() -> Array:
    page, words = Image.new("L", (300, 220), 215), "A shaken camera smears every letter along one path. "
    lines = "\n".join((3 * words)[7 * n :] for n in range(14))
    ImageDraw.Draw(page).multiline_text((0, 0), lines, 30, font_size=13)
    return np.asarray(page)


def sheet(name: str, rows: list[list[tuple[str, Array]]], zoom: int) -> None:
    """Captioned pictures of one size, at a whole zoom."""
    height, width = (zoom * n for n in rows[0][0][1].shape[:2])
    pitch = height + 28, width + 4
    size = len(rows[0]) * pitch[1] - 4, len(rows) * pitch[0]
    figure = Figure((size[0] / 100, size[1] / 100), 100)
    for r, row in enumerate(reversed(rows)):
        for c, (caption, pixels) in enumerate(row):
            large = np.rint(255 * pixels.clip(0, 1)).astype(np.uint8).repeat(zoom, 0).repeat(zoom, 1)
            figure.figimage(large, c * pitch[1], r * pitch[0], cmap="gray", vmin=0, vmax=255)
            figure.text(c * pitch[1] / size[0], (r * pitch[0] + height + 6) / size[1], caption)
    figure.savefig(HERE / name, pil_kwargs={"quality": 92, "subsampling": 0} if name.endswith("jpg") else {})


def penalties(sharp: Array, top: int, left: int) -> list[tuple[str, Array]]:
    blurred, crop = shaken(sharp), np.s_[top : top + 110, left : left + 130]
    results = {"Shaken": blurred}
    for label, penalty, clean in (
        ("TV", "tv", False),
        ("Texture", "texture", False),
        ("TV, cleaned", "tv", True),
    ):
        results[label] = deblur_app.restore(blurred, shake(), penalty=penalty, clean=clean).image
    captioned = [(f"{label}, {psnr(x.clip(0, 1), sharp):.1f} dB", x[crop]) for label, x in results.items()]
    return [*captioned, ("Sharp", sharp[crop])]


if __name__ == "__main__":
    scenes = (data.astronaut(), 75, 160), (data.grass()[:300, :300], 100, 100), (writing(), 50, 40)
    sheet("penalties.png", [penalties(scene / 255, top, left) for scene, top, left in scenes], 2)
    before = shaken(data.coffee() / 255)
    after = deblur_app.restore(before, "auto", clean=True).image
    captions = "Simulated shake and noise", "Restored, knowing neither: --psf auto"
    sheet(
        "before-after.jpg", [[(c, x[:, 60:540]) for c, x in zip(captions, (before, after), strict=True)]], 1
    )
