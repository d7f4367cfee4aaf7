"""Dividing the photographs, so that what is trained or tuned on one part is tested on another."""

from collections.abc import Sequence

from PIL import Image

CASES_PER_KIND = {"training": 16, "tuning": 5, "test": 7}
_TURNS = "training", "test", "training", "tuning", "training"


def split(photographs: Sequence[Image.Image], name: str) -> list[Image.Image]:
    """The share of `photographs` for "training", "tuning" or "test".

    They are dealt in short runs, because files with neighbouring names often show the same subject.
    """
    run = max(1, len(photographs) // 60)
    return [one for index, one in enumerate(photographs) if _TURNS[index // run % len(_TURNS)] == name]
