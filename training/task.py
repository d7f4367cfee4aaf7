"""What the training loop asks of each thing that is trained."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import torch

from benchmarks.scenes import Generator

Shard = TypeVar("Shard")


@dataclass(frozen=True)
class Graph:
    """A `module` that ships as one file of weights.

    `twin` is the application's NumPy function that computes the same, and `shapes` are those of the inputs,
    without a batch axis, on which the two are compared.
    """

    module: torch.nn.Module
    twin: Callable[..., Any]
    shapes: list[tuple[int, ...]]


class TrainingTask(ABC, Generic[Shard]):
    """A `network` with its samples and its loss.

    Each of `rounds` makes a shard, which is a set of fresh samples, and then takes `steps` gradient steps at
    a learning rate of up to `rate`.
    """

    network: Any
    rounds: int
    steps: int
    rate: float
    ahead: int
    """The number of extra shards that are made before the first round."""

    @abstractmethod
    def make(self, rng: Generator) -> Shard:
        """Simulate a shard of fresh samples. It must be possible to pickle it."""

    @abstractmethod
    def take(self, shard: Shard) -> None:
        """Add the samples of `shard` to those from which batches are drawn."""

    @abstractmethod
    def loss(self, rng: Generator) -> tuple[torch.Tensor, dict[str, float]]:
        """Return the loss of a random batch, and named figures to show in the log."""

    @abstractmethod
    def graphs(self) -> dict[str, Graph]:
        """Return the parts of the network to export, by the stem of each one's file."""
