"""The judge's network, and what it predicts. `training/judge/network.py` is its twin.

It is a set network (Zaheer et al., 2017): each block is encoded alone, the codes are averaged into a summary
of the picture, and the summary then informs each block. Several such members are averaged.
"""

from dataclasses import dataclass

import numpy as np

from deblur_app.engine.psf.judge.features import Features
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.networks.layers import Network, sigmoid, trained

MEMBERS = 4
GAIN_UNIT = 3.0
"""The network gives gains in units of this many dB."""


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a restoration is expected to have done. Gains are in dB of PSNR, over the input."""

    gain: float
    spread: float
    """The standard deviation of the members' gains. It is large on unfamiliar pictures."""
    harm: float
    """The probability that the picture as a whole is worse."""
    blurred: float
    """The probability that the input is blurred at all, by whatever blur."""
    shares: Array
    """For each block, the share of the change that brings it nearest to the truth."""


def predicted(features: Features, network: Network | None = None) -> Prediction:
    """By `network`, or else by the one that ships."""
    rows, columns, count = features.blocks.shape
    whole, blocks = run(
        network or trained("judge"),
        features.blocks.reshape(-1, count),
        features.weights.ravel(),
        features.facts,
    )
    shares = blocks[:, 1].reshape(rows, columns)  # the other output, each block's gain, only guides training
    expected, (harm, blurred) = GAIN_UNIT * whole[:, 0], sigmoid(whole[:, 1:].mean(axis=0)).tolist()
    return Prediction(float(expected.mean()), float(expected.std()), harm, blurred, sigmoid(shares))


def run(network: Network, blocks: Array, weights: Array, facts: Array) -> tuple[Array, Array]:
    """Each member's raw outputs for the whole picture, and their mean for `blocks` (N × measurements)."""
    blocks, facts = (
        network.linear(f"standard_{name}", values).clip(-4, 4)
        for name, values in (("blocks", blocks), ("facts", facts))
    )
    outputs = [
        _member(network, f"members.{n}", blocks, weights / weights.sum(), facts) for n in range(MEMBERS)
    ]
    whole, each = zip(*outputs, strict=True)
    return np.array(whole), np.mean(each, axis=0)


def _member(network: Network, name: str, blocks: Array, weights: Array, facts: Array) -> tuple[Array, Array]:
    def layer(part: str, x: Array) -> Array:
        return network.linear(f"{name}.{part}", x)

    codes = np.maximum(layer("first", blocks) + layer("condition", facts), 0)
    codes = np.maximum(layer("second", codes), 0)
    pooled = [one for part in (codes, blocks) for one in (part.mean(axis=0), weights @ part)]
    summary = np.maximum(layer("summary", np.concatenate([*pooled, facts])), 0)
    each = np.maximum(layer("local", codes) + layer("context", summary), 0)
    return layer("whole", summary + np.maximum(layer("deeper", summary), 0)), layer("each", each)
