"""Restoring every case of a split, and reporting the gain, the share missed and the share harmed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import scenes
from benchmarks.common import Row, on_every_core
from benchmarks.everyday import kinds, scoring, splits
from deblur_app.engine.psf.models import Unknown
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration

_SEED = 2026
_SIDES = 320, 480
_WORSE, _DAMAGED = -0.5, 0.02
"""A result is harmed if it gains fewer dB than the first, and harmed in part with this share of damage."""
_MISSED, _CLEAR = 0.3, 32.0
"""A picture is clearly blurred under the second, a PSNR, and missed if it gains less than the first."""
_MOVED = 1.0


@dataclass(frozen=True)
class Outcome:
    """How one case fared."""

    kind: str
    blurred: bool
    score: scoring.Score
    moved: float
    """How far one 8-bit level of noise moves the gain, in dB, or 0 if that was not tried."""

    @property
    def clearly_blurred(self) -> bool:
        return self.blurred and self.score.before < _CLEAR

    @property
    def harmed(self) -> bool:
        return self.score.gain < _WORSE


def measure(folder: Path | None, split: str = "test", *, stability: bool = False) -> Iterator[Row]:
    """With `stability`, each case is restored a second time with a little more noise."""
    numbers = [(kind, index) for kind in kinds.KINDS for index in range(splits.CASES_PER_KIND[split])]
    photographs = splits.split(scenes.photographs(folder), split)
    outcomes = list(on_every_core(partial(outcome, photographs, split, stability=stability), numbers))
    for kind in kinds.KINDS:
        yield row(kind.replace("_", " "), [one for one in outcomes if one.kind == kind])
    yield row("all sharp", [one for one in outcomes if not one.blurred])
    yield row("all blurred", [one for one in outcomes if one.blurred])
    yield row("all", outcomes)
    if stability:
        moved = sum(abs(one.moved) > _MOVED for one in outcomes)
        yield (
            "Share that one level of noise moves by over 1 dB",
            moved / len(outcomes),
            f"{moved} of {len(outcomes)}",
        )


def numbered_case(photographs: Sequence[Image.Image], split: str, kind: str, index: int) -> kinds.Case:
    """The same case every time, given the `photographs` of the same `split`."""
    rng = np.random.default_rng(
        [_SEED, list(splits.CASES_PER_KIND).index(split), kinds.KINDS.index(kind), index]
    )
    return kinds.case(kind, photographs, int(rng.integers(*_SIDES)), rng)


def outcome(
    photographs: Sequence[Image.Image], split: str, number: tuple[str, int], *, stability: bool
) -> Outcome:
    """That of the case with this kind and index."""
    case = numbered_case(photographs, split, *number)
    score = moved = scored(case)
    if stability:
        noise = np.random.default_rng(0).integers(-1, 2, case.truth.shape) / 255
        pixels = (case.picture.pixels + noise).clip(0, 1).astype(np.float32)
        moved = scored(
            replace(
                case,
                picture=replace(case.picture, pixels=pixels),
                truth=pixels if case.is_meant else case.truth,
            )
        )
    return Outcome(number[0], not case.is_meant, score, moved.gain - score.gain)


def scored(case: kinds.Case) -> scoring.Score:
    """Restore `case` with its blur unknown, and score the result."""
    return scoring.score(case, Restoration(case.picture, Recipe(psf=Unknown())).run().pixels)


def row(name: str, outcomes: list[Outcome]) -> Row:
    """The mean gain of `outcomes`, with the numbers harmed and missed."""
    clear = [one for one in outcomes if one.clearly_blurred]
    missed, harmed = sum(one.score.gain < _MISSED for one in clear), sum(one.harmed for one in outcomes)
    in_part = sum(one.score.damaged >= _DAMAGED and not one.harmed for one in outcomes)
    counts = f"{harmed} of {len(outcomes)} harmed, {in_part} more in part"
    counts += f"; {missed} of {len(clear)} clearly blurred missed" * bool(clear)
    return f"Mean gain in dB: {name}", float(np.mean([one.score.gain for one in outcomes])), counts
