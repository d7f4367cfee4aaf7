"""Fitting the judge to its samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from benchmarks.scenes import Generator
from deblur_app.engine.psf.judge.prediction import GAIN_UNIT
from deblur_app.engine.runtime.arrays import Array
from training.judge.network import Judge, Member
from training.judge.samples import CaseSamples, Sample

_CASES, _DRAWN = 12, 32
"""A batch has all samples of so many cases. Each gives so many blocks drawn evenly, and as many by weight."""
_RATE, _DECAY = 4e-3, 0.15
_GAINS = -4.0, 10.0
"""In dB. Beyond these, it does not matter how bad or how good a result is."""
_BLOCK_FLOOR = (1.5 / 255) ** 2
"""An error too small to see."""
_HARMED = -0.3
_TEMPERATURE = 0.4
"""In dB, of the soft choice among the candidates of a case."""


@dataclass(frozen=True, eq=False)
class _Table:
    """All samples, with their blocks in one list."""

    blocks: Tensor
    errors: Tensor
    """Of each block: the input's, the result's, the input's after the result's shift, and the change."""
    facts: Tensor
    labels: Tensor
    """Of each sample: the gain, and whether it is blurred, is finished, and has blocks to learn from."""
    starts: Array
    """Where the blocks of each sample begin, and where the last one's end."""
    running: Array
    """The running sum of the blocks' weights, which add up to 1 in each sample."""
    cases: list[range]


def untrained(cases: Sequence[CaseSamples]) -> Judge:
    """A judge whose inputs are standardised for `cases`."""
    features = [sample.features for case in cases for sample in case.samples]
    blocks = np.concatenate([one.blocks[::4, ::4].reshape(-1, one.blocks.shape[2]) for one in features])
    return Judge(
        torch.from_numpy(blocks).float(), torch.from_numpy(np.stack([one.facts for one in features]))
    )


def fit(judge: Judge, cases: Sequence[CaseSamples], epochs: int, rng: Generator) -> Iterator[float]:
    """Train each member in turn, and yield its last mean loss."""
    table, steps = _table(judge, cases), epochs * len(cases) // _CASES + 10
    for member in judge.members:
        optimiser = torch.optim.AdamW(member.train().parameters(), _RATE, weight_decay=_DECAY, fused=True)
        schedule, losses = torch.optim.lr_scheduler.OneCycleLR(optimiser, _RATE, steps, pct_start=0.15), []
        for _ in range(steps):
            loss = _loss(member, table, rng)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            losses.append(loss.item())
        member.eval()
        yield float(np.mean(losses[-steps // 10 :]))


def _table(judge: Judge, cases: Sequence[CaseSamples]) -> _Table:
    def errors(one: Sample) -> Array:
        faded = one.before if one.faded is None else one.faded
        return np.stack([one.before, one.after, faded, one.features.weights], -1).reshape(-1, 4)

    samples = [sample for case in cases for sample in case.samples]
    labels = [
        (one.gain, case.blurred, one.finished, one.faded is not None)
        for case in cases
        for one in case.samples
    ]
    blocks, facts = judge.standardised(
        torch.from_numpy(
            np.concatenate([one.features.blocks.reshape(one.before.size, -1) for one in samples])
        ).float(),
        torch.from_numpy(np.stack([one.features.facts for one in samples])),
    )
    weights = [one.features.weights.ravel().astype(float) for one in samples]
    ends = np.cumsum([len(case.samples) for case in cases])
    return _Table(
        blocks,
        torch.from_numpy(np.concatenate(list(map(errors, samples)))).float(),
        facts,
        torch.tensor(labels, dtype=torch.float32),
        np.cumsum([0, *map(len, weights)]),
        np.cumsum(np.concatenate([one / one.sum() for one in weights])),
        [range(end - len(case.samples), end) for end, case in zip(ends, cases, strict=True)],
    )


def _loss(member: Member, table: _Table, rng: Generator) -> Tensor:
    chosen = [table.cases[index] for index in rng.choice(len(table.cases), _CASES)]
    rows = np.concatenate(chosen)
    first, end = table.starts[rows, None], table.starts[rows + 1, None]
    strata = (np.arange(_DRAWN) + rng.random((len(rows), _DRAWN))) / _DRAWN
    by_weight = np.searchsorted(table.running, rows[:, None] + strata)
    drawn = torch.from_numpy(
        np.hstack([first + (strata * (end - first)).astype(int), by_weight]).clip(first, end - 1)
    )
    weights = torch.eye(2).repeat_interleave(_DRAWN, 1) / _DRAWN
    whole, each = member(table.blocks[drawn], weights, table.facts[rows])
    gain, blurred, finished, has_blocks = table.labels[rows].T
    gain, expected = gain.clamp(*_GAINS), GAIN_UNIT * whole[:, 0]
    loss = functional.huber_loss(expected, gain, delta=1.5) / 2
    loss += functional.binary_cross_entropy_with_logits(whole[:, 1], (gain < _HARMED).float())
    loss += functional.binary_cross_entropy_with_logits(whole[:, 2], blurred) / 2
    owners = torch.from_numpy(np.repeat(np.eye(_CASES, dtype=bool), list(map(len, chosen)), 1)) & (
        finished == 0
    )
    loss += _choice_loss(expected, gain, owners)
    return loss + (_block_loss(each, table.errors[drawn]) * has_blocks).mean()


def _choice_loss(expected: Tensor, gain: Tensor, owners: Tensor) -> Tensor:
    """The cross-entropy of choosing among a case's candidates (a row of `owners`) or leaving it alone."""
    ours, best = (
        functional.pad(torch.where(owners, values / _TEMPERATURE, -1e4), (1, 0))
        for values in (expected, gain)
    )
    return functional.cross_entropy(ours, best.softmax(1)) / 2


def _block_loss(each: Tensor, errors: Tensor) -> Tensor:
    """For each sample: how far the blocks' gains are off, and the error that their shares leave."""
    before, after, faded, change = errors.unbind(-1)
    gains = (10 * torch.log10((before + _BLOCK_FLOOR) / (after + _BLOCK_FLOOR))).clamp(-8, 8)
    share = each[..., 1].sigmoid()
    left = ((1 - share) * faded + share * after - share * (1 - share) * change).clamp(0) + _BLOCK_FLOOR
    off = functional.huber_loss(GAIN_UNIT * each[..., 0], gains, reduction="none", delta=1.5)
    return off.mean(1) / 6 + 1.5 * (left / (before + _BLOCK_FLOOR)).log().mean(1)
