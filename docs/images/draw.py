"""Redraw the manual's result pictures, all or those named: python -m docs.images.draw [NAME ...]

The scenes are scikit-image's public-domain and CC0 photographs, or are computed.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import deblur_app
from benchmarks import photon_scenes, volume_scenes
from benchmarks.common import shake
from deblur_app.cli.main import main
from deblur_app.engine.psf.models import Moffat
from deblur_app.engine.runtime.arrays import Array

HERE = Path(__file__).parent


Row = list[tuple[str, Array]]
"""Pictures of one size with white at 1, each with its caption."""


def noisy(pixels: Array, sigma: float = 0.01) -> Array:
    """Add noise of standard deviation `sigma`, and round to 8 bits."""
    return np.rint(255 * np.random.default_rng(0).normal(pixels, sigma).clip(0, 1)) / 255


def shaken(sharp: Array) -> Array:
    """Blur by a 21-pixel shake, and add 1 % noise."""
    return noisy(ndimage.convolve(sharp, shake(), axes=(0, 1)))


def restored(photograph: Array, flags: str, mask: Array | None = None) -> Array:
    """Return what `deblur-app restore` with these `flags` makes of the photograph as an 8-bit PNG."""
    with tempfile.TemporaryDirectory() as folder:
        source, result, mask_file = (f"{folder}/{name}.png" for name in ("in", "out", "mask"))
        Image.fromarray(np.rint(255 * photograph).astype(np.uint8)).save(source)
        words = ["restore", source, "-o", result, *flags.split()]
        if mask is not None:
            Image.fromarray(mask).save(mask_file)
            words += ["--mask", mask_file]
        if main(words):
            sys.exit(f"Restoring with {flags} failed.")
        return np.asarray(Image.open(result)) / 255


def scored(caption: str, pixels: Array, sharp: Array) -> str:
    return f"{caption}, {peak_signal_noise_ratio(sharp, pixels.clip(0, 1), data_range=1):.1f} dB"


def writing() -> Array:
    page, words = Image.new("L", (300, 220), 215), "A shaken camera smears every letter along one path. "
    lines = "\n".join((3 * words)[7 * n :] for n in range(14))
    ImageDraw.Draw(page).multiline_text((0, 0), lines, 30, font_size=13)
    return np.asarray(page)


def sheet(name: str, rows: list[Row], zoom: int = 1) -> None:
    """Save the rows as one image, with each pixel enlarged `zoom` times."""
    height, width = (zoom * n for n in rows[0][0][1].shape[:2])
    pitch = height + 28, width + 4
    size = len(rows[0]) * pitch[1] - 4, len(rows) * pitch[0]
    figure = Figure((size[0] / 100, size[1] / 100), 100)
    for r, row in enumerate(reversed(rows)):
        for c, (caption, pixels) in enumerate(row):
            large = np.rint(255 * pixels.clip(0, 1)).astype(np.uint8).repeat(zoom, 0).repeat(zoom, 1)
            figure.figimage(large, c * pitch[1], r * pitch[0], cmap="gray", vmin=0, vmax=255)
            figure.text(c * pitch[1] / size[0], (r * pitch[0] + height + 6) / size[1], caption)
    figure.savefig(HERE / name, pil_kwargs={"quality": 88, "subsampling": 0} if name.endswith("jpg") else {})


def penalties() -> None:
    rows = []
    scenes = (data.astronaut(), 75, 160), (data.grass()[:300, :300], 100, 100), (writing(), 50, 40)
    methods = ("TV", "tv", False), ("Texture", "texture", False), ("TV, cleaned", "tv", True)
    for scene, top, left in scenes:
        sharp, crop = scene / 255, np.s_[top : top + 110, left : left + 130]
        results = {"Shaken": (blurred := shaken(sharp))}
        for label, penalty, clean in methods:
            results[label] = deblur_app.restore(blurred, shake(), penalty=penalty, clean=clean).image
        rows.append(
            [*((scored(label, x, sharp), x[crop]) for label, x in results.items()), ("Sharp", sharp[crop])]
        )
    sheet("penalties.png", rows, 2)


def before_after() -> None:
    before = shaken(data.coffee() / 255)
    after = deblur_app.restore(before, "auto", clean=True).image
    row = ("Simulated shake and noise", before), ("Restored, knowing neither: --psf auto", after)
    sheet("before-after.jpg", [[(caption, x[:, 60:540]) for caption, x in row]])


def baselines() -> None:
    sharp = data.camera() / 255
    results = {"Shaken": (blurred := shaken(sharp))}
    for label, algorithm in (
        ("Wiener", "wiener"),
        ("Richardson–Lucy", "richardson-lucy"),
        ("Jin and Lu, TV", "jin-lu"),
    ):
        results[label] = deblur_app.restore(blurred, shake(), algorithm=algorithm).image
    sheet("baselines.jpg", [[(scored(label, x, sharp), x[70:310, 130:370]) for label, x in results.items()]])


def clock() -> None:
    before = data.clock() / 255
    sheet(
        "clock.jpg",
        [[("Taken while the camera moved", before), ("Restored", restored(before, "--psf auto"))]],
    )


def wrong_blur() -> None:
    """An out-of-focus picture, restored with too small a radius, the right one and too large a one."""
    disk = np.hypot(*np.ogrid[-5:6, -5:6]) <= 5
    blurred = noisy(
        ndimage.convolve(data.astronaut()[212:, 70:370] / 255, disk / disk.sum(), axes=(0, 1)), 0.004
    )
    row = [("Out of focus", blurred)]
    for caption, radius in (("Radius too small", 3.5), ("Radius right", 5), ("Radius too large", 6.5)):
        row.append((caption, restored(blurred, f"--psf disk:{radius} --no-guard")))
    sheet("wrong-blur.jpg", [[(caption, x[50:290, 40:280]) for caption, x in row]])


def moving_subject() -> None:
    """A round portrait that moves sideways in front of a still table."""
    ground, portrait = data.coffee()[20:380, 140:500] / 255, data.astronaut()[:360, 45:405] / 255
    distance = np.hypot(*np.ogrid[-140:220, -180:180])
    cover = 1.0 * (distance < 115)[..., None]
    smeared, share = (ndimage.uniform_filter1d(x, 15, axis=1) for x in (cover * portrait, cover))
    blurred, mask = noisy(smeared + (1 - share) * ground, 0.004), distance < 128
    result = restored(blurred, "--psf auto", mask)
    sheet("mask.jpg", [[("A moving subject", blurred), ("The mask", 1.0 * mask), ("Restored", result)]])


def roll() -> None:
    """A shake during which the camera also turns, so that the corners are blurred differently."""
    sharp, total = data.astronaut() / 255, np.zeros((512, 512, 3))
    for time in (times := np.linspace(-1, 1, 32)):
        turn = np.array([[1, 0.03 * time, 0], [-0.03 * time, 1, 0], [0, 0, 1]])
        middle, shift = np.array([255.5, 255.5, 0]), np.array([5 * time**2 - 2, 5 * time, 0])
        total += ndimage.affine_transform(sharp, turn, middle - turn @ middle + shift, order=1, mode="mirror")
    results = {"Shaken and turned": (blurred := noisy(total / len(times), 0.004))}
    results |= {f"--psf {psf}": restored(blurred, f"--psf {psf}") for psf in ("auto:uniform", "auto:roll")}
    sheet("roll.jpg", [[(caption, x[30:480, 110:470]) for caption, x in results.items()]])


def measured() -> None:
    """Photon counts, all shown on the same square-root scale."""
    rows, psf = [], Moffat(fwhm=4, size=2 * photon_scenes.REACH + 1).kernel()
    for name in ("galaxy", "filaments"):
        random = np.random.default_rng(3)
        scene = photon_scenes.SCENES[name](random, 240 + 2 * photon_scenes.REACH)
        scene = 2000 * scene / np.quantile(scene, 0.999) + 20
        frame = photon_scenes.exposed(random, name, scene.clip(0, 60000), psf, (1.0, 0.0, 0.0))
        counts = frame.counts.astype(float)
        results = {
            f"Simulated {name}": counts,
            "Richardson–Lucy": deblur_app.restore(counts, psf, algorithm="richardson-lucy").image,
            "Default settings": deblur_app.restore(counts, psf).image,
            "The true scene": frame.sharp,
        }
        rows.append([(caption, np.sqrt(x.clip(0) / 1500)) for caption, x in results.items()])
    sheet("measured.jpg", rows)


def z_stack() -> None:
    """One plane and one axial section. The restorations and the specimen share a square-root scale."""
    stack = volume_scenes.stack(8, (32, 96, 96), (14, 22, 22))
    settings: dict[str, Any] = {"axes": "ZYX", "voxel": stack.voxel}
    results = {
        "Simulated stack": stack.counts * 0.3 * stack.sharp.max() / stack.counts.max(),
        "Richardson–Lucy": deblur_app.restore(
            stack.counts, stack.psf, algorithm="richardson-lucy", **settings
        ).image,
        "Default settings": deblur_app.restore(stack.counts, stack.psf, **settings).image,
        "The true specimen": stack.sharp,
    }
    plane, row = stack.sharp.sum(axis=(1, 2)).argmax(), stack.sharp.sum(axis=(0, 2)).argmax()

    def views(volume: Array) -> Array:
        both = np.vstack([volume[plane], np.full((1, 96), np.inf), volume[:, row].repeat(2, axis=0)])
        return np.sqrt(both.clip(0) / (0.6 * stack.sharp.max()))

    sheet("z-stack.png", [[(caption, views(volume)) for caption, volume in results.items()]], zoom=3)


if __name__ == "__main__":
    for draw in (
        penalties,
        before_after,
        baselines,
        clock,
        wrong_blur,
        moving_subject,
        roll,
        measured,
        z_stack,
    ):
        if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
            draw()
