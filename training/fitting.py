"""Rounds of fresh samples and gradient steps. Each round is saved, so a run resumes where it stopped."""

import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch

from training.muon import Muon
from training.task import TrainingTask

_WARM_UP, _COOL_DOWN = 100, 0.7  # the rate rises for this many steps, and falls to 0 over this share of all


def fit(task: TrainingTask[Any], seed: int, work: Path) -> Iterator[str]:
    """Train `task` from the random `seed`, and yield a line of figures after each round.

    Checkpoints and samples are kept in the folder `work`, and a run resumes from them.
    """
    optimisers, checkpoint, done = _optimisers(task.network), work / "checkpoint.pt", 0
    parts = [task.network, *optimisers]
    if checkpoint.exists():
        done, states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    if done >= task.rounds:
        return
    partial = work / "partial"
    for index in range(-task.ahead, task.rounds):
        making, stepping = np.random.default_rng([seed, index + task.ahead]).spawn(2)
        if not (shard := work / f"{index + task.ahead}.pickle").exists():
            partial.write_bytes(pickle.dumps(task.make(making)))
            partial.replace(shard)
        task.take(pickle.loads(shard.read_bytes()))
        if index >= done:
            steps = range(index * task.steps, (index + 1) * task.steps)
            figures = [_step(task, optimisers, step, stepping) for step in steps]
            torch.save((index + 1, [part.state_dict() for part in parts]), partial)
            partial.replace(checkpoint)
            means = (f"{name} {np.mean([one[name] for one in figures]):.3f}" for name in figures[0])
            yield f"Round {index + 1} of {task.rounds}: {', '.join(means)}"


def _optimisers(network: torch.nn.Module) -> list[torch.optim.Optimizer]:
    """Muon suits only the inner matrices. Adam takes the rest."""
    groups: dict[bool, list[torch.Tensor]] = {True: [], False: []}
    for name, values in network.named_parameters():
        groups[values.ndim == 2 and not any(end in name for end in ("tail", "embed", "judge"))].append(values)
    return [Muon(groups[True]), torch.optim.AdamW(groups[False], betas=(0.9, 0.99), weight_decay=0.01)]


def _step(
    task: TrainingTask[Any], optimisers: list[torch.optim.Optimizer], step: int, rng: np.random.Generator
) -> dict[str, float]:
    left = 1 - step / (task.rounds * task.steps)
    rate = task.rate * min((step + 1) / _WARM_UP, 1, left / _COOL_DOWN)
    loss, figures = task.loss(rng)
    task.network.zero_grad()
    loss.backward()
    if torch.nn.utils.clip_grad_norm_(task.network.parameters(), 1.0).isfinite():
        for optimiser, share in zip(optimisers, (1, 1 / 3), strict=True):
            optimiser.param_groups[0]["lr"] = share * rate
            optimiser.step()
    return figures
