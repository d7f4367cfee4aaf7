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
    """A part of a network that ships as one file, the product's function that runs it, and input shapes."""

    module: torch.nn.Module
    twin: Callable[..., Any]
    shapes: list[tuple[int, ...]]


class TrainingTask(ABC, Generic[Shard]):
    """Each of `rounds` makes a shard of fresh samples, and takes `steps` at up to the learning `rate`."""

    network: Any
    rounds: int
    steps: int
    rate: float
    ahead: int
    """More shards, made before the first round."""

    @abstractmethod
    def make(self, rng: Generator) -> Shard:
        """Fresh samples."""

    @abstractmethod
    def take(self, shard: Shard) -> None:
        """Add them to those at hand."""

    @abstractmethod
    def loss(self, rng: Generator) -> tuple[torch.Tensor, dict[str, float]]:
        """That of a random batch, and figures to show."""

    @abstractmethod
    def graphs(self) -> dict[str, Graph]:
        """By file name."""
