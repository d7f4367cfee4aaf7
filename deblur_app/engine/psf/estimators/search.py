"""What every estimator is given, and what it proposes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from deblur_app.engine.photo.resampling import reduced
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.evidence.focus import Focus
from deblur_app.engine.psf.estimators.uniform import shake
from deblur_app.engine.psf.estimators.uniform.merit import Merit
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.estimators.views.level import Level
from deblur_app.engine.psf.estimators.views.scene import Scene
from deblur_app.engine.psf.models import Disk, FreeForm, KnownBlur
from deblur_app.engine.runtime.arrays import Array

LEAST_SIDE = 32
"""The shorter side, in pixels, of the smallest region that can show its blur."""
_REGION_SIDES = (1024, 1400)
_SPANS, _SHORT_BLUR = 4, 21
"""Unless a size is given, the blur fits this many times into the shorter side, or spans this many pixels."""


@dataclass(frozen=True)
class EstimateOptions:
    """What is asked for, and what is known of the file."""

    kind: str
    """A `model` of `Unknown`."""
    size: int | None
    """The most pixels that the blur may span."""
    linear: bool | None
    """Whether the blur acted on linear light, or None if that is to be found."""
    lossy: bool
    coded: bool
    """Whether the pixels are sRGB values in [0, 1]."""
    scale: float = 1.0
    """The finest scale at which to search. Under 1, the search takes in more of the picture."""
    defocus: float = 0.0
    """The radius in pixels of a defocus that has been seen already, or 0. Only that is then refined."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A blur that an estimator proposes, in the picture's own pixels."""

    blur: KnownBlur
    linear: bool
    """Whether the blur acted on linear light, and not on the file's own values."""
    merit: float | None = None
    """How well it explained the picture to its estimator, on the scale of `Merit`."""
    mask: Array | None = None
    """The pixels that have this blur, if the rest are sharp."""
    recoded: bool = False
    """Whether the search favoured the other coding."""
    scale: float = 1.0
    """The finest scale at which the kernel is known."""


class Search:
    """The search for the blur of `pixels` (H × W or H × W × C, with NaN for what is missing).

    Iterate `drafts()` first: it finds the free-form kernels from which every estimator starts.
    """

    def __init__(self, pixels: Array, options: EstimateOptions) -> None:
        self.pixels, self.options = pixels, options
        most = options.size and max(round(options.size * options.scale), 3)
        side = max(int(np.clip(min(pixels.shape[:2]) * options.scale // 2, *_REGION_SIDES)), 3 * (most or 0))
        part = regions.cut(pixels, regions.starting_region(pixels, int(side / options.scale)))
        self.scene = Scene(reduced(part, options.scale), lossy=options.lossy, coded=options.coded)
        """The most detailed part of the picture, at the scale of the options."""
        shorter = min(self.scene.shape)
        self.size = min(most or max(shorter // _SPANS, _SHORT_BLUR), shorter // 2)
        """The most pixels of the scene that a kernel may span."""
        self.candidates: list[Candidate] = []
        """Those proposed so far."""

    def drafts(self) -> Iterator[tuple[Candidate, float]]:
        """The free-form kernel as it forms, with the share of that work which is done."""
        drafts: Iterable[shake.Draft] = shake.drafts(self.scene, self.size, self.options.linear)
        if self.options.defocus:
            disk = Disk(radius=self.options.defocus * self.options.scale).kernel()
            drafts = [
                shake.Draft([disk], Level(self.scene, 1.0, len(disk)), self.options.linear is not False, 1.0)
            ]
        for draft in drafts:
            self.draft = draft
            yield self.free_form(draft.kernels[0]), draft.progress

    @property
    def scale(self) -> float:
        """That of the last draft, against the picture."""
        return self.options.scale * self.draft.level.scale

    @cached_property
    def merit(self) -> Merit:
        """Weighs kernels at the scale of the last draft."""
        return Merit(self.draft.level, self.draft.linear, max(map(shapes.span, self.draft.kernels)))

    @cached_property
    def focus(self) -> Focus:
        """Where the whole picture is sharp, out of focus or in motion."""
        return Focus(self.pixels)

    @property
    def leader(self) -> Candidate:
        """The candidate of most merit so far."""
        return max(self.candidates, key=lambda one: -np.inf if one.merit is None else one.merit)

    def free_form(self, kernel: Array, merit: float | None = None) -> Candidate:
        """The candidate for a `kernel` at the scale of the last draft."""
        kernel = shapes.enlarged(kernel.astype(float), 1 / self.scale)
        most = min(self.options.size or max(self.pixels.shape), *self.pixels.shape[:2])
        blur = FreeForm.of(shapes.centred(kernel, (most - 1) | 1))
        return Candidate(blur, self.draft.linear, merit, scale=self.scale)
