"""The kinds of everyday picture, each with the truth that a restoration should come nearer to.

The truth of a picture that is as its maker meant it is the picture itself, so any change counts against it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from benchmarks import camera, cases, kernels, scenes, varying_cases
from benchmarks.everyday import artwork
from benchmarks.scenes import Generator
from deblur_app.engine.photo.model.coding import linear_to_srgb, srgb_to_linear
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.models import Disk, FreeForm, Gaussian, KnownBlur, Motion
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture

_Option = TypeVar("_Option")
Exposure = Literal["day", "night", "light", "values"]
"""A camera by day or at night, plain sRGB blurred in light, or a blur of the file's own values."""


@dataclass(frozen=True, eq=False)
class Case:
    """A colour `picture` and its `truth`."""

    picture: Picture
    truth: Array
    blur: KnownBlur | None = None
    """The true blur, if one PSF model describes it."""
    linear: bool = True
    in_place: bool = False
    """Whether a part is sharp, so that a result may not be shifted to fit the truth."""
    in_focus: Array | None = None
    """The scene with nothing out of focus, if the truth keeps a soft background."""
    subject: KnownBlur | None = None
    """The blur of a subject that moved."""

    @property
    def is_meant(self) -> bool:
        """Whether the picture should come back as it is."""
        return self.truth is self.picture.pixels


class CaseMaker:
    """Makes cases of about `side` × `side` pixels from `photographs`. `KINDS` lists its methods."""

    def __init__(self, photographs: Sequence[Image.Image], side: int, rng: Generator) -> None:
        self._photographs, self._side, self._rng = photographs, side, rng
        stretch = rng.uniform(0.82, 1.22)
        self._shape = int(side * stretch), int(side / stretch)

    def finished(self) -> Case:
        return self._saved(self._photograph(self._shape))

    def still(self) -> Case:
        case = self._blurred(shapes.identity(), self._any_scene, self._choice("day", "day", "night"))
        return _meant(case.picture)

    def soft_background(self) -> Case:
        """A sharp subject before a ground that is out of focus, or that a panning camera has streaked."""
        ground = self._choice("defocus", "defocus", "slope", "slope", "motion")
        case = varying_cases.layered(self._photographs, self._side, [ground, "sharp"], self._rng)
        return replace(_meant(case.picture), in_focus=None if ground == "motion" else case.sharp)

    def graphic(self) -> Case:
        if (draw := self._rng.random()) < 0.25:
            return self._saved(artwork.pixel_art(self._photograph(self._shape), self._rng))
        make = artwork.chart if draw < 0.7 else self._choice(scenes.page, scenes.page, artwork.code)
        return self._saved(make(self._shape, self._rng))

    def pattern(self) -> Case:
        scene, rng = self._photograph(self._shape), self._rng
        if (draw := rng.random()) > 0.75:
            return self._saved(artwork.chequers(self._shape, rng), 0.3)
        if draw < 0.25:
            scene = artwork.night_sky(scene, rng, trails=rng.random() < 0.75)
        else:
            scene = self._choice(artwork.halftone, artwork.tiled, artwork.tiled)(scene, rng)
        return self._saved(scene + rng.uniform(0, 0.012) * rng.standard_normal(scene.shape, np.float32))

    def slight_shake(self) -> Case:
        return self._blurred(kernels.hand_shake(self._rng.uniform(4, 10), self._rng))

    def strong_shake(self) -> Case:
        return self._blurred(self._shake())

    def straight_motion(self) -> Case:
        return self._blurred(self._motion(0.09 * self._side))

    def defocus(self) -> Case:
        return self._blurred(self._defocus(0.03 * self._side))

    def roll(self) -> Case:
        kind, strength = self._choice("day", "day", "night"), self._choice(1, 0.7, 0.4)
        case, true = varying_cases.rolled(self._photographs, self._side, kind, self._rng, strength)
        return Case(case.picture, case.sharp, true)

    def moving_subject(self) -> Case:
        ground = self._choice("sharp", "sharp", "sharp", "motion")
        case = varying_cases.layered(self._photographs, self._side, [ground, "motion"], self._rng)
        assert case.motion is not None
        return Case(case.picture, case.sharp, in_place=ground == "sharp", subject=FreeForm.of(case.motion))

    def missed_focus(self) -> Case:
        """Two distances, of which neither is in focus."""
        case = varying_cases.layered(self._photographs, self._side, ["missed", "missed"], self._rng)
        return Case(case.picture, case.sharp, in_place=True)

    def night(self) -> Case:
        return self._blurred(self._any_blur(), exposure="night")

    def light_trails(self) -> Case:
        """Strings and clusters of small lamps in a dark scene, which a shake draws out."""

        def scene(shape: artwork.Shape) -> Array:
            lamps, rng = np.zeros((*shape, 3), np.float32), self._rng
            power, warmth = rng.uniform(3, 6), self._choice((1.0, 1.0, 1.0), (1, 0.55, 0.15))
            for _ in range(rng.integers(2, 9)):
                steps = rng.normal(0, 14, 2) + rng.normal(0, rng.uniform(1, 14), (rng.integers(3, 25), 2))
                at = (rng.random(2) * shape + np.cumsum(steps, axis=0)).astype(int) % shape
                lamps[tuple(at.T)] = rng.uniform(0.3, 1, 3) * warmth * rng.lognormal(power, 0.7, (len(at), 1))
            lamps = ndimage.gaussian_filter(lamps, (*[rng.uniform(0.5, 1.5)] * 2, 0))
            return linear_to_srgb(rng.uniform(0.03, 0.3) * srgb_to_linear(self._photograph(shape)) + lamps)

        return self._blurred(self._shake(), scene, "light")

    def page(self) -> Case:
        return self._blurred(self._any_blur(), lambda shape: scenes.page(shape, self._rng))

    def light_text(self) -> Case:
        return self._blurred(self._any_blur(), lambda shape: 1 - scenes.page(shape, self._rng))

    def code(self) -> Case:
        self._shape = self._shape[0] * 2 // 3, self._shape[1]
        kernel = self._choice(self._defocus(7), self._motion(22), self._any_blur())
        return self._blurred(kernel, lambda shape: artwork.code(shape, self._rng))

    def tiny_crop(self) -> Case:
        """A plate, a few words or a detail, of a few thousand pixels. One in five is sharp."""
        rng = self._rng
        self._shape = int(rng.integers(44, 130)), int(rng.integers(100, 220))
        scene = self._choice(self._any_scene, lambda shape: artwork.plate(self._photograph(shape), rng))
        if rng.random() < 0.2:
            return self._saved(scene(self._shape))
        kernel = self._choice(
            self._motion(20), self._defocus(4.5), kernels.hand_shake(rng.uniform(5, 13), rng)
        )
        return self._blurred(kernel, scene, self._choice("light", "light", "values"))

    def scan(self) -> Case:
        """A blurred print with crisp dust and scratches."""
        case, rng = self._blurred(self._any_blur()), self._rng
        marks = Image.new("RGBA", self._shape[::-1])
        draw, tone = (
            ImageDraw.Draw(marks),
            self._choice(int(rng.integers(215, 256)), 245, int(rng.integers(40))),
        )
        for _ in range(rng.integers(10, 70)):
            draw.circle(tuple(rng.random(2) * marks.size), rng.uniform(0.6, 2.4), (tone, tone, tone))
        for _ in range(rng.integers(3)):
            draw.line((rng.random((2, 2)) * marks.size).ravel().tolist(), (tone, tone, tone))
        return _overlaid(case, marks)

    def caption(self) -> Case:
        """A blurred frame with a time stamp, a caption or bars."""
        case, rng = self._blurred(self._any_blur()), self._rng
        marks = Image.new("RGBA", self._shape[::-1])
        draw, (width, height) = ImageDraw.Draw(marks), marks.size
        if rng.random() < 0.3:
            bar = rng.uniform(0.04, 0.14) * height
            draw.rectangle((0, 0, width, bar), "black")
            draw.rectangle((0, height - bar, width, height), "black")
        for _ in range(rng.integers(1, 3)):
            place = rng.uniform(0.02, 0.5) * width, rng.choice([0.04, 0.86]) * height
            font, ink = scenes.font(int(rng.integers(13, 28)), rng), self._choice("white", "white", "orange")
            draw.text(
                place, scenes.words(3, rng), ink, font, stroke_width=int(rng.integers(2)), stroke_fill="black"
            )
        return _overlaid(case, marks)

    def recompressed(self) -> Case:
        """Saved again as a poor JPEG, perhaps after reducing, or with the two fields of video interlaced."""
        case, rng = self._blurred(self._any_blur()), self._rng
        pixels = case.picture.pixels
        if rng.random() < 0.2:
            later = np.roll(pixels, int(rng.integers(1, 6)), 1), np.roll(pixels, -int(rng.integers(1, 6)), 1)
            pixels = np.where(np.arange(len(pixels))[:, None, None] % 2, *later)
            return replace(case, picture=replace(case.picture, pixels=pixels), blur=None)
        return replace(
            case, picture=_picture(camera.jpeg(pixels, int(rng.integers(35, 76)), rng), lossy=True)
        )

    def enlarged(self) -> Case:
        """A small blurred file, enlarged and saved again."""
        zoom, size = self._rng.uniform(1.4, 2.6), self._shape[::-1]
        self._shape = int(size[1] / zoom), int(size[0] / zoom)
        case = self._blurred(kernels.any_blur(self._rng.uniform(6, 16), self._rng))
        pixels, truth = (
            np.asarray(Image.fromarray(_bytes(one)).resize(size, Image.Resampling.BICUBIC), np.float32) / 255
            for one in (case.picture.pixels, case.truth)
        )
        assert case.blur
        return Case(
            self._saved(pixels).picture,
            truth,
            FreeForm.of(shapes.zoomed(case.blur.kernel(), zoom)),
            case.linear,
        )

    def stars(self) -> Case:
        kernel = self._choice(Gaussian(sigma=self._rng.uniform(1, 3)).kernel(), self._any_blur())
        return self._blurred(
            kernel,
            lambda shape: artwork.night_sky(self._photograph(shape), self._rng, trails=False),
            "values",
        )

    def _blurred(
        self,
        kernel: Array,
        scene: Callable[[artwork.Shape], Array] | None = None,
        exposure: Exposure | None = None,
    ) -> Case:
        """The capture of a `scene` through `kernel`, which may drift across the frame."""
        rng, (height, width) = self._rng, self._shape
        sharp = (scene or self._photograph)((height + kernel.shape[0] - 1, width + kernel.shape[1] - 1))
        seen = tuple(slice(k // 2, k // 2 + n) for k, n in zip(kernel.shape, self._shape, strict=True))
        exposure = exposure or self._choice("day", "day", "day", "light", "light", "values", "values")
        drifts = exposure != "values" and min(kernel.shape) > 5 and rng.random() < 0.5
        blur = cases.drifting(kernel, rng) if drifts else lambda light: cases.convolved(light, kernel)
        if exposure in ("day", "night"):
            device = camera.Camera(rng, night=exposure == "night")
            light = device.light(sharp)
            picture = _picture(device.capture(blur(light)), lossy=rng.random() < 0.85)
            return Case(picture, device.tone(light[seen]), FreeForm.of(kernel))
        pixels = blur(sharp) if exposure == "values" else linear_to_srgb(blur(srgb_to_linear(sharp)))
        pixels = pixels + np.exp(rng.uniform(np.log(0.002), np.log(0.02))) * rng.standard_normal(pixels.shape)
        picture = self._saved(pixels, 0.2 if exposure == "values" else 0.5).picture
        return Case(picture, sharp[seen].clip(0, 1), FreeForm.of(kernel), exposure == "light")

    def _saved(self, pixels: Array, share_of_jpegs: float = 0.7) -> Case:
        if self._rng.random() < share_of_jpegs:
            return _meant(
                _picture(camera.jpeg(pixels, int(self._rng.integers(80, 98)), self._rng), lossy=True)
            )
        return _meant(_picture(_bytes(pixels) / np.float32(255), lossy=False))

    def _photograph(self, shape: artwork.Shape) -> Array:
        """The crispest of three crops, so that it is not all soft background."""
        photograph, wide = self._choice(*self._photographs), self._rng.random() < 0.65
        crops = [scenes.crop(photograph, shape, self._rng, wide=wide) for _ in range(1 if wide else 3)]
        return max(crops, key=lambda crop: float(np.square(np.diff(crop[::3, :, 1], 2)).mean()))

    def _any_scene(self, shape: artwork.Shape) -> Array:
        return scenes.page(shape, self._rng) if self._rng.random() < 0.2 else self._photograph(shape)

    def _shake(self) -> Array:
        return kernels.hand_shake(self._rng.uniform(10, 0.11 * self._side), self._rng)

    def _any_blur(self) -> Array:
        return kernels.any_blur(self._rng.uniform(8, 0.085 * self._side), self._rng)

    def _motion(self, longest: float) -> Array:
        angle = self._choice(0, self._rng.normal(0, 8), self._rng.uniform(0, 180), self._rng.uniform(0, 180))
        return Motion(length=self._rng.uniform(6, longest), angle=angle % 180).kernel()

    def _defocus(self, widest: float) -> Array:
        rng, radius = self._rng, self._rng.uniform(2, widest)
        if rng.random() < 0.4:
            return (Disk(radius=radius) if rng.random() < 0.7 else Gaussian(sigma=0.4 + radius / 3)).kernel()
        lens = varying_cases.bokeh(
            radius, rng.uniform(0, 0.6), rng.uniform(0, 0.15), rng.uniform(-0.08, 0.08, (2, 2))
        )
        return shapes.centred(shapes.cleaned(lens, 0.002, 0))

    def _choice(self, *options: _Option) -> _Option:
        return options[int(self._rng.integers(len(options)))]


SHARP_KINDS = ("finished", "still", "soft_background", "graphic", "pattern")
KINDS = (
    *SHARP_KINDS,
    *("slight_shake", "strong_shake", "straight_motion", "defocus", "roll", "moving_subject", "missed_focus"),
    *("night", "light_trails", "page", "light_text", "code", "tiny_crop", "scan", "caption"),
    *("recompressed", "enlarged", "stars"),
)


def case(kind: str, photographs: Sequence[Image.Image], side: int, rng: Generator) -> Case:
    """A case of one of the `KINDS`, of about `side` × `side` pixels unless the kind has a size of its own."""
    return getattr(CaseMaker(photographs, side, rng), kind)()


def _meant(picture: Picture) -> Case:
    return Case(picture, picture.pixels, in_place=True)


def _picture(pixels: Array, *, lossy: bool) -> Picture:
    return Picture(pixels.astype(np.float32), depth="8", white=1.0, gamma_coded=True, lossy=lossy)


def _bytes(pixels: Array) -> Array:
    return np.rint(255 * pixels.clip(0, 1)).astype(np.uint8)


def _overlaid(case: Case, marks: Image.Image) -> Case:
    """With `marks` that the blur never touched, on both the picture and its truth."""
    colour, cover = np.split(np.asarray(marks, np.float32) / 255, [3], axis=2)
    pixels, truth = (one + cover * (colour - one) for one in (case.picture.pixels, case.truth))
    return replace(case, picture=replace(case.picture, pixels=pixels), truth=truth)
