"""Running the trained cleaning network, a piece of the image at a time."""

import itertools

import numpy as np

from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.networks.layers import Network, channels_last, pixel_shuffle, sigmoid, trained

PASSES, STATE = 3, 32
"""The number of the network's passes, and of the channels of the state that each hands to the next."""
STRIDE = 8
"""The pixel size of the network's coarsest scale. An image's sides must be multiples of it."""
MARGIN = 24
"""Pixels further away than this hardly affect a pass."""
_PIECE = 1024
"""An image is cut into pieces of up to about this many pixels a side."""


def one_pass(
    network: Network, planes: Array, conditions: Array, change: Array, recovered: Array, state: Array
) -> tuple[Array, Array]:
    """Run one pass of `network`, and return the new `change` and `state`.

    `planes` (15 × H × W), `conditions` and `recovered` (6 × H × W) come from the methods of `Features` with
    those names. `change` (3 × H × W) is the correction so far, and `state` is `STATE` × H/2 × W/2. `Pass` in
    `training/cleaning` computes the same in PyTorch.
    """
    inputs = np.concatenate([planes, change[:1]])
    inputs[:3] += change
    inputs[3:9] -= recovered
    inputs[3:6] *= 3
    embedded = np.maximum(network.linear("embed", conditions), 0)
    last = network.unet("head", "body", channels_last(inputs), embedded, channels_last(state).copy())
    output = pixel_shuffle(network["tail"](last))
    return change + output[:3] + sigmoid(4 * output[3] - 1) * inputs[6:9], np.moveaxis(last, 2, 0)


def run_pass(
    number: int, conditions: Array, images: dict[str, Array], *, lossy: bool = False
) -> tuple[Array, Array]:
    """Run the shipped network's pass `number`, counted from 1, piece by piece to bound the memory.

    `images` holds the four image arguments of `one_pass` by name, and the result is that of `one_pass`.
    A `lossy` file has weights of its own, which were trained further on cameras and phones.
    """
    network, pieces = (
        trained(f"clean_lossy{number}" if lossy else f"clean{number}"),
        list(itertools.product(*map(_spans, images["change"].shape[1:]))),
    )
    if len(pieces) == 1:
        return one_pass(network, conditions=conditions, **images)
    change, state = np.empty_like(images["change"]), np.empty_like(images["state"])

    def part(image: Array, spans: tuple[slice, ...]) -> Array:
        step = 2 if len(image) == STATE else 1  # the state alone has that many planes
        return image[:, *(slice(span.start // step, span.stop // step) for span in spans)]

    def run(piece: tuple[tuple[slice, slice, slice], ...]) -> None:
        read, kept, written = zip(*piece, strict=True)
        inputs = {name: part(image, read) for name, image in images.items()}
        for whole, output in zip(
            (change, state), one_pass(network, conditions=conditions, **inputs), strict=True
        ):
            part(whole, written)[...] = part(output, kept)

    threads.each(run, pieces)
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
