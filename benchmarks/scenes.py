"""Sharp scenes in [0, 1], H × W × 3: crops of photographs, and computed pages of text."""

from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from skimage import data

from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.reading import READABLE_SUFFIXES, read_picture

Generator = np.random.Generator

_SHIPPED = ("astronaut", "camera", "chelsea", "coffee", "coins", "rocket", "brick", "immunohistochemistry")
_FONTS = ("DejaVuSans", "DejaVuSans-Bold", "DejaVuSerif", "DejaVuSansMono", "STIXGeneral", "cmr10", "cmss10")
_LETTERS = list("eeeetttaaooiinnsshrrdlcumwfgypbvkETAONRSHM0123456789")


@cache
def photographs(folder: Path | None = None) -> list[Image.Image]:
    """Those in `folder`, or else some that scikit-image ships."""
    if folder is None:
        shipped = [*(getattr(data, name)() for name in _SHIPPED), data.stereo_motorcycle()[0]]
        return [Image.fromarray(pixels).convert("RGB") for pixels in shipped]
    paths = sorted(path for path in folder.glob("*") if path.suffix.lower() in READABLE_SUFFIXES)
    if not paths:
        raise DeblurError(f"There are no pictures in {folder}. Give a folder of sharp photographs.")
    samples = (np.rint(255 * read_picture(path).pixels.clip(0, 1)).astype(np.uint8) for path in paths)
    return [Image.fromarray(pixels).convert("RGB") for pixels in samples]


def crop(photograph: Image.Image, shape: tuple[int, int], rng: Generator, *, wide: bool = False) -> Array:
    """A random part, reduced by up to 2, or now and then enlarged, as soft as a phone's picture.

    A `wide` one takes in most of the photograph.
    """
    room = min(photograph.height / shape[0], photograph.width / shape[1])
    zoom = min(room, 2 ** max(rng.uniform(-0.5, 1), 0) if rng.random() < 0.92 else 0.6)
    zoom = max(zoom, room * rng.uniform(0.6, 1)) if wide else zoom
    height, width = (min(int(n * zoom), m) for n, m in zip(shape, photograph.size[::-1], strict=True))
    top, left = (int(rng.integers(n + 1)) for n in (photograph.height - height, photograph.width - width))
    part = photograph.resize(shape[::-1], Image.Resampling.LANCZOS, (left, top, left + width, top + height))
    return np.asarray(part, np.float32)[:, :: rng.choice([-1, 1])] / 255


def page(shape: tuple[int, int], rng: Generator) -> Array:
    """Lines of random words, dark on light or the reverse, and a little askew."""
    paper, ink = rng.uniform(0.6, 1.1) * rng.uniform(0.9, 1, 3), rng.uniform(0, 0.3) * rng.uniform(0.3, 1, 3)
    paper, ink = (paper, ink) if rng.random() < 0.85 else (ink, paper)
    sheet, top, usual = Image.new("L", (shape[1] + 60, shape[0] + 60)), 0, rng.uniform(11, 36)
    path = Path(matplotlib.get_data_path(), "fonts/ttf", f"{rng.choice(_FONTS)}.ttf")
    while top < sheet.height:
        size = int(usual * rng.choice([1, 1, 1, 1, 1.8]))
        words = ("".join(rng.choice(_LETTERS, rng.integers(1, 10))) for _ in range(sheet.width // size))
        text = " ".join(list(words)[: None if rng.random() < 0.7 else rng.integers(6)])
        ImageDraw.Draw(sheet).text((int(rng.integers(50)), top), text, 255, ImageFont.truetype(path, size))
        top += int(size * rng.uniform(1.15, 1.7))
    if rng.random() < 0.6:
        sheet = sheet.rotate(rng.normal(0, 3), Image.Resampling.BICUBIC)
    cover = np.asarray(sheet, np.float32)[30:-30, 30:-30, None] / 255
    return (paper.clip(0, 1) + cover * (ink.clip(0, 1) - paper.clip(0, 1))).astype(np.float32)


def ramps(shape: tuple[int, int], rng: Generator) -> Array:
    """A grey scene (H × W) of discs and rectangles on a background, each shaded by a ramp of its own."""
    y, x = np.indices(shape) / max(shape)
    scene = np.zeros(shape, np.float32)
    for index in range(6):
        (row, column), size = rng.uniform(0.1, 0.9, 2), rng.uniform(0.12, 0.3) if index else 1
        reach = (np.hypot if index % 2 else np.maximum)(abs(y - row), abs(x - column))
        down, across = rng.uniform(-0.25, 0.25, 2) / size
        shade = rng.uniform(0.35, 0.65) + down * (y - row) + across * (x - column)
        scene[reach < size] = shade[reach < size]
    return scene.clip(0, 1)


def words(count: int, rng: Generator) -> str:
    """Random ones, with spaces between them."""
    return " ".join("".join(rng.choice(_LETTERS, rng.integers(1, 10))) for _ in range(count))


def font(size: int, rng: Generator) -> ImageFont.FreeTypeFont:
    """A random one of those that Matplotlib ships, `size` pixels high."""
    return ImageFont.truetype(
        Path(matplotlib.get_data_path(), "fonts/ttf", f"{rng.choice(_FONTS)}.ttf"), size
    )
