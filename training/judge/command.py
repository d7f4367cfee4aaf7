"""Training the judge: making its samples on every core, fitting it, and checking it on the tuning split."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.common import on_every_core
from deblur_app.engine.psf.judge import choice, prediction
from deblur_app.engine.runtime.networks.layers import Network
from training.export import export
from training.judge import fitting, samples
from training.task import Graph

CASES, _EPOCHS = 2600, 30


def train(
    photographs: Sequence[Image.Image], seed: int, count: int, work: Path, output: Path
) -> Iterator[str]:
    """Learn from `count` cases, kept in `work`, and write the weights to `output`. Yields reports."""
    cases = []
    for path in on_every_core(partial(samples.saved, photographs, seed, folder=work), range(count)):
        cases.append(samples.loaded(path))
        if not len(cases) % 100:
            yield f"{len(cases)} of {count} cases"
    training = [case for case in cases if not case.tuning]
    judge = fitting.untrained(training)
    for number, loss in enumerate(fitting.fit(judge, training, _EPOCHS, np.random.default_rng(seed)), 1):
        yield f"Member {number} of {prediction.MEMBERS}: loss {loss:.3f}"
    features = cases[0].samples[0].features
    shapes = [(9, features.blocks.shape[2]), (9,), features.facts.shape]
    export(Graph(judge, prediction.run, shapes), output)
    yield from _trade_off(Network(output), [case for case in cases if case.tuning])


def _trade_off(network: Network, cases: Sequence[samples.CaseSamples]) -> Iterator[str]:
    """For several values of `choice.HARM_COST`: what the judge's choices gain, harm and miss."""
    tables = []
    for case in cases:
        trials = [one for one in case.samples if not one.finished]
        predictions = [prediction.predicted(one.features, network) for one in trials]
        tables.append(
            np.array(
                [
                    (choice.LEAST_WORTH, 0, 0),
                    *(
                        (p.gain - p.spread, p.harm, one.gain)
                        for p, one in zip(predictions, trials, strict=True)
                    ),
                ]
            )
        )
    attainable = np.array([table[:, 2].max() for table in tables])
    for cost in (0, 1, 2, 4, 8):
        gains = np.array([table[(table[:, 0] - cost * table[:, 1]).argmax(), 2] for table in tables])
        harmed, missed = np.mean(gains < -0.5), np.mean(gains[attainable > 1] == 0)
        gain, best = gains.clip(-4).mean(), attainable.mean()
        yield f"Cost of harm {cost}: {gain:.2f} of {best:.2f} dB, {harmed:.1%} harmed, {missed:.1%} missed"
