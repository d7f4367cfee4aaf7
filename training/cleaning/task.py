"""Teaching the cleaning network."""

from collections import deque
from collections.abc import Sequence

import torch
from PIL import Image
from torch.nn import functional

from benchmarks.everyday.splits import split
from benchmarks.scenes import Generator
from deblur_app.engine.denoisers.network import STATE, one_pass
from deblur_app.engine.runtime.resources import resource
from training.cleaning import kernel_errors
from training.cleaning.batches import batch
from training.cleaning.network import CONDITIONS, PLANES, Network
from training.cleaning.samples import Sample, sample
from training.export import load
from training.layers import half_precision
from training.task import Graph, TrainingTask

_KEPT = 2400
_BATCH, _CROP, _BORDER = 6, 112, 4
_BLOCK, _RIPPLE_WEIGHT = 16, 0.4

Shard = tuple[list[Sample], list[kernel_errors.Pair]]


class CleaningTask(TrainingTask[Shard]):
    rounds, steps, ahead, rate = 76, 220, 5, 1.5e-3
    stem, samples, estimates = "clean", 44, 8
    """The start of its files' names, and the samples and estimated kernels that each round adds."""

    def __init__(self, photographs: Sequence[Image.Image]) -> None:
        self.network = Network()
        self._photographs = [*split(photographs, "training"), *split(photographs, "tuning")]
        self._samples: deque[Sample] = deque(maxlen=_KEPT)
        self._estimates: list[kernel_errors.Pair] = []

    def make(self, rng: Generator) -> Shard:
        samples = [sample(self._photographs, self._estimates, rng) for _ in range(self.samples)]
        found = (kernel_errors.estimated(self._photographs, rng) for _ in range(self.estimates))
        return samples, [pair for pair in found if pair]

    def take(self, shard: Shard) -> None:
        self._samples += shard[0]
        self._estimates += shard[1]

    def loss(self, rng: Generator) -> tuple[torch.Tensor, dict[str, float]]:
        """The logarithm of the squared error, so that every picture counts alike, as in a mean PSNR."""
        chosen = [self._samples[i] for i in rng.integers(len(self._samples), size=_BATCH)]
        planes, conditions, filters, wanted, whole = batch(chosen, _CROP, rng)
        with half_precision():
            change = self.network(planes, conditions, filters)
        before, after = (
            error[..., _BORDER:-_BORDER, _BORDER:-_BORDER].square().mean(dim=(1, 2, 3)) + 1e-6
            for error in (wanted, change - wanted)
        )
        floor = 0.3 * whole + 0.003  # a crop of empty sky counts for little
        # Block by block, the small errors of flat areas count for more, as ripples do to the eye.
        blocks = functional.avg_pool2d((change - wanted).square().mean(dim=1), _BLOCK)
        ripple = torch.log(blocks + 0.1 * floor[:, None, None]).mean()
        return torch.log(after + floor).mean() + _RIPPLE_WEIGHT * ripple, {
            "gain": 10 * torch.log10(before / after).mean().item()
        }

    def graphs(self) -> dict[str, Graph]:
        shapes: list[tuple[int, ...]] = [
            (PLANES, 32, 40),
            (CONDITIONS,),
            (3, 32, 40),
            (6, 32, 40),
            (STATE, 16, 20),
        ]
        return {
            f"{self.stem}{number}": Graph(one, one_pass, shapes)
            for number, one in enumerate(self.network.passes, 1)
        }


class LossyCleaningTask(CleaningTask):
    """Trains the cleaning network in `resources/networks` further, into the one for lossy files."""

    rounds, ahead, rate = 56, 10, 1e-3
    stem, samples, estimates = "clean_lossy", 30, 2

    def __init__(self, photographs: Sequence[Image.Image]) -> None:
        super().__init__(photographs)
        for number, graph in enumerate(self.graphs().values(), 1):
            load(graph, resource(f"networks/clean{number}.npz"))
