"""Training the blur estimator's edge and kernel networks."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import torch
from PIL import Image
from scipy import ndimage
from torch.nn import functional

from benchmarks import kernels
from benchmarks.scenes import Generator
from deblur_app.engine.psf.estimators.evidence import networks
from deblur_app.engine.psf.estimators.steps.learned import SUPPORT
from training.blur.episodes import Capture, Episode, capture
from training.blur.network import PLANES, SUMMARY, Network
from training.task import Graph, TrainingTask

_CAPTURES, _KEPT, _EPISODES, _BATCH = 150, 4000, 64, 6
"""The captures made in a round, the most that are kept, the episodes in progress, and those in a batch."""


class BlurTask(TrainingTask[list[Capture]]):
    """Each training step advances a few episodes by one step, and compares the results with the truth."""

    rounds, steps, ahead, rate = 34, 300, 1, 2e-3

    def __init__(self, photographs: Sequence[Image.Image]) -> None:
        self.network, self._photographs = Network(), photographs
        self._captures: deque[Capture] = deque(maxlen=_KEPT)
        self._episodes: list[Episode] = []

    def make(self, rng: Generator) -> list[Capture]:
        return [capture(self._photographs, rng) for _ in range(_CAPTURES)]

    def take(self, shard: list[Capture]) -> None:
        self._captures += shard

    def loss(self, rng: Generator) -> tuple[torch.Tensor, dict[str, float]]:
        while len(self._episodes) < _EPISODES:
            self._episodes.append(Episode(self._captures[rng.integers(len(self._captures))], rng))
        chosen = [self._episodes[i] for i in rng.choice(_EPISODES, _BATCH, replace=False)]
        inputs = [one.inputs() for one in chosen]
        edges, logarithm, judgement = self.network(*map(_stacked, zip(*inputs, strict=True)))
        found = logarithm.detach().exp()[:, 0].numpy()
        true = _stacked([_aligned(one.true, kernel) for one, kernel in zip(chosen, found, strict=True)])[
            :, None
        ]
        gains = [(kernels.expected_gain(one.kernel, one.true), one.best_gain) for one in chosen]
        wanted, linear = (
            torch.tensor(gains).clamp(min=-3),
            torch.tensor([float(one.linear) for one in chosen]),
        )
        sharp = _stacked([one.sharp_gradients() for one in chosen]) / 2
        terms = {
            "divergence": 0.3 * (true * ((true + 1e-9).log() - logarithm)).sum() / _BATCH,
            # The divergence alone would spread a haze wherever the blur might be.
            "distance": (true - logarithm.exp()).abs().sum() / _BATCH,
            "unlikeness": 2
            * (1 - functional.cosine_similarity(true.flatten(1), logarithm.exp().flatten(1))).mean(),
            "edges": functional.smooth_l1_loss(edges, sharp, beta=0.3),
            "judgement": 0.15 * functional.smooth_l1_loss(judgement[:, :2], wanted, beta=0.5),
            "coding": 0.1 * functional.binary_cross_entropy_with_logits(judgement[:, 2], linear),
        }
        for one, kernel in zip(chosen, found, strict=True):
            if not (np.isfinite(kernel).all() and one.advance(kernel)):
                self._episodes.remove(one)
        figures = {name: term.item() for name, term in terms.items()}
        figures |= dict(zip(("gain", "of"), wanted.mean(dim=0).tolist(), strict=True))
        return torch.stack(list(terms.values())).sum(), figures

    def graphs(self) -> dict[str, Graph]:
        return {
            "edges": Graph(self.network.edges, networks.edges, [(PLANES, 32, 40)]),
            "kernel": Graph(self.network.kernel, networks.kernel, [(7, SUPPORT, SUPPORT), (SUMMARY,)]),
        }


def _stacked(arrays: Sequence[np.ndarray]) -> torch.Tensor:
    return torch.from_numpy(np.stack(arrays))


def _aligned(true: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """Shift the `true` kernel to line up with `kernel`, since a blind estimate cannot know the shift."""
    moved = np.maximum(ndimage.shift(true, kernels.offset_between(kernel, true)), 0)
    moved *= moved > 0.004 * moved.max()
    return moved / moved.sum() if moved.sum() > 0.3 else true
