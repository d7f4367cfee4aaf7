"""Running the trained cleaning network, a piece of the image at a time."""

import itertools

import numpy as np

from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.inference import infer

PASSES, STATE = 3, 32
STRIDE = 8
"""Of the coarsest scale. An image's sides are multiples of it."""
MARGIN = 24
"""Pixels further away than this hardly affect a pass."""
_PIECE = 512


def run_pass(number: int, conditions: Array, images: dict[str, Array]) -> tuple[Array, Array]:
    """The new `change` and `state`, from those two, `planes` and `recovered`. The state has half the size."""
    change, state = np.empty_like(images["change"]), np.empty_like(images["state"])

    def part(image: Array, spans: tuple[slice, ...]) -> Array:
        step = 2 if len(image) == STATE else 1  # the state alone has that many planes
        return image[:, *(slice(span.start // step, span.stop // step) for span in spans)]

    def run(piece: tuple[tuple[slice, slice, slice], ...]) -> None:
        read, kept, written = zip(*piece, strict=True)
        inputs = {name: part(image, read) for name, image in images.items()}
        outputs = infer(f"clean{number}", conditions=conditions, **inputs)
        for whole, output in zip((change, state), outputs, strict=True):
            part(whole, written)[...] = part(output, kept)

    threads.each(run, list(itertools.product(*map(_spans, change.shape[1:]))))
    return change, state


def _spans(size: int) -> list[tuple[slice, slice, slice]]:
    """For each piece along an axis: what it reads, the part of that which it keeps, and where that goes."""
    cuts = (STRIDE * np.linspace(0, size // STRIDE, -(-size // _PIECE) + 1).astype(int)).tolist()
    return [
        (
            slice(start := max(a - MARGIN, 0), min(b + MARGIN, size)),
            slice(a - start, b - start),
            slice(a, b),
        )
        for a, b in itertools.pairwise(cuts)
    ]
