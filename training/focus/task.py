"""Training a U-Net to tell the defocus radius, or motion, of each cell of a layered scene."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import torch
from PIL import Image
from scipy import ndimage
from torch import Tensor, nn
from torch.nn import functional

from benchmarks import varying_cases
from benchmarks.scenes import Generator
from deblur_app.engine.psf.estimators.evidence import networks
from deblur_app.engine.psf.estimators.evidence.focus import CELL, RADII, planes
from deblur_app.engine.runtime.arrays import Array
from training.layers import Convolution, UNet, half_precision
from training.task import Graph, TrainingTask

_SAMPLES, _KEPT, _SIDE, _CROP, _BATCH = 110, 3000, 224, 160, 8
"""Samples made in a round and the most kept; the sides of a sample and a crop in pixels; the batch size."""
_BLURS = {"sharp": 0.27, "defocus": 0.28, "slope": 0.2, "motion": 0.25}
"""The probability of each kind of blur for a layer."""
_CRISP = 0.3
"""Below this ratio of fine to coarse detail the photograph is itself blurred, so its label counts less."""

Sample = tuple[Array, Array]
"""The input planes (4 × H × W), and each cell's weighted class probabilities (classes × H/4 × W/4)."""


class Network(nn.Module):
    """Gives the logits of each cell's classes from the input planes, as `networks.focus` does in NumPy."""

    def __init__(self) -> None:
        super().__init__()
        self.first, self.second = Convolution(4, 16, 2, 1.4), Convolution(16, 16, 3, 1.4)
        self.head, self.tail = Convolution(16, 32, 2), Convolution(32, len(RADII) + 1, 1, 0.2)
        self.body = UNet((32, 1, 1), (48, 1, 1), (48, 1, 1), (48, 1, 0))

    def forward(self, planes: Tensor) -> Tensor:
        x = functional.relu(self.first(planes.contiguous(memory_format=torch.channels_last)))
        return self.tail(self.body(self.head(functional.relu(self.second(x))))).float()


class FocusTask(TrainingTask[list[Sample]]):
    """Trains the focus network by cross-entropy, on simulated scenes made of layers of `photographs`."""

    rounds, steps, ahead, rate = 20, 300, 2, 3e-3

    def __init__(self, photographs: Sequence[Image.Image]) -> None:
        self.network, self._photographs = Network(), photographs
        self._samples: deque[Sample] = deque(maxlen=_KEPT)

    def make(self, rng: Generator) -> list[Sample]:
        return [self._sample(rng) for _ in range(_SAMPLES)]

    def take(self, shard: list[Sample]) -> None:
        self._samples += shard

    def loss(self, rng: Generator) -> tuple[Tensor, dict[str, float]]:
        crops = [_crop(self._samples[i], rng) for i in rng.integers(len(self._samples), size=_BATCH)]
        seen, wanted = (torch.from_numpy(np.stack(part)).float() for part in zip(*crops, strict=True))
        with half_precision():
            logits = self.network(seen)
        loss = -(wanted * functional.log_softmax(logits, 1)).sum() / (wanted.sum() + 1)
        return loss, {"cross-entropy": loss.item()}

    def graphs(self) -> dict[str, Graph]:
        return {"focus": Graph(self.network, networks.focus, [(4, 64, 96)])}

    def _sample(self, rng: Generator) -> Sample:
        blurs = rng.choice(list(_BLURS), rng.choice([1, 2, 2, 3]), p=list(_BLURS.values()))
        case, cells = varying_cases.layered(self._photographs, _SIDE, blurs, rng), np.s_[2::CELL, 2::CELL]
        radii, sharp = case.radii[cells], case.sharp[..., 1]
        place = np.interp(radii, RADII, np.arange(len(RADII)))
        classes = np.maximum(1 - np.abs(place - np.arange(len(RADII))[:, None, None]), 0) * (radii >= 0)
        near = ndimage.uniform_filter(sharp, 3)
        fine, coarse = (
            ndimage.uniform_filter(np.abs(part), 21)[cells]
            for part in (sharp - near, near - ndimage.uniform_filter(near, 9))
        )
        weight = np.where(fine > _CRISP * coarse, 1, 0.1) * np.sqrt(
            np.minimum(coarse.clip(0) / 0.02, 1) + 0.02
        )
        wanted = np.concatenate([classes, [radii == varying_cases.MOVING]]) * weight
        return planes(case.picture.pixels[..., 1]).astype(np.float16), wanted.astype(np.float16)


def _crop(sample: Sample, rng: Generator) -> list[Array]:
    """Return a randomly placed, mirrored and transposed crop of a sample's planes and classes."""
    (top, left), (down, across, turn) = (
        rng.integers((_SIDE - _CROP) // CELL + 1, size=2),
        rng.choice([1, -1], 3),
    )
    parts = [
        part[:, top * step :, left * step :][:, : _CROP * step // CELL, : _CROP * step // CELL][
            :, ::down, ::across
        ]
        for part, step in zip(sample, (CELL, 1), strict=True)
    ]
    if rng.random() < 0.3:  # swap dark and light
        parts[0] = parts[0] * np.array([-1, -1, 1, -1], np.float16)[:, None, None]
    return [part if turn > 0 else part.transpose(0, 2, 1) for part in parts]
