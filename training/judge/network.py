"""The judge's network. `deblur_app/engine/psf/judge/prediction.py` is its twin, and describes it."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from deblur_app.engine.psf.judge.prediction import MEMBERS

_CODE, _SUMMARY = 32, 96
_DROPOUT = 0.1


class Member(nn.Module):
    """Takes standardised measurements."""

    def __init__(self, measurements: int, facts: int) -> None:
        super().__init__()
        self.first, self.condition = nn.Linear(measurements, _CODE), nn.Linear(facts, _CODE)
        self.second, self.local = nn.Linear(_CODE, _CODE), nn.Linear(_CODE, _CODE)
        self.summary = nn.Linear(2 * (_CODE + measurements) + facts, _SUMMARY)
        self.deeper, self.context = nn.Linear(_SUMMARY, _SUMMARY), nn.Linear(_SUMMARY, _CODE)
        self.whole, self.each = nn.Linear(_SUMMARY, 3), nn.Linear(_CODE, 2)

    def forward(self, blocks: Tensor, weights: Tensor, facts: Tensor) -> tuple[Tensor, Tensor]:
        """`weights` (batch × 2 × blocks) pool the blocks evenly, and by how much they changed."""
        codes = functional.relu(
            self.second(functional.relu(self.first(blocks) + self.condition(facts)[:, None]))
        )
        pooled = torch.cat([(weights @ codes).flatten(1), (weights @ blocks).flatten(1), facts], 1)
        summary = functional.relu(self.summary(functional.dropout(pooled, _DROPOUT, self.training)))
        each = functional.relu(self.local(codes) + self.context(summary)[:, None])
        return self.whole(summary + functional.relu(self.deeper(summary))), self.each(each)


class Judge(nn.Module):
    """All the members. Its inputs are standardised to match the examples `blocks` and `facts`."""

    def __init__(self, blocks: Tensor, facts: Tensor) -> None:
        super().__init__()
        self.standard_blocks, self.standard_facts = _standardising(blocks), _standardising(facts)
        self.members = nn.ModuleList(Member(blocks.shape[1], facts.shape[1]) for _ in range(MEMBERS))

    def standardised(self, blocks: Tensor, facts: Tensor) -> tuple[Tensor, Tensor]:
        return self.standard_blocks(blocks).clamp(-4, 4), self.standard_facts(facts).clamp(-4, 4)

    def forward(self, blocks: Tensor, weights: Tensor, facts: Tensor) -> tuple[Tensor, Tensor]:
        blocks, facts = self.standardised(blocks, facts)
        weights = functional.normalize(
            torch.stack([torch.ones_like(weights), weights], 1), p=1, dim=2, eps=1e-30
        )
        whole, each = zip(*(member(blocks, weights, facts) for member in self.members), strict=True)
        return torch.stack(whole, 1), torch.stack(each).mean(0)


def _standardising(examples: Tensor) -> nn.Linear:
    layer, spread = nn.Linear(examples.shape[1], examples.shape[1]), examples.std(0) + 0.02
    layer.weight.data, layer.bias.data = torch.diag(1 / spread), -examples.mean(0) / spread
    return layer.requires_grad_(False)
