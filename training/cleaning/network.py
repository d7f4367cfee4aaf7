"""Three small U-Nets with data steps between them, trained end to end as in USRNet (Zhang et al., 2020)."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from deblur_app.engine.denoisers.network import STATE
from training.layers import Convolution, UNet

PLANES, CONDITIONS = 15, 12
_STEPS = slice(3, 9)
"""The two data steps, among the planes."""


class Pass(nn.Module):
    """Improves the `change` so far. It works on 2 × 2 blocks of pixels, and hands its `state` to the next."""

    def __init__(self, *levels: tuple[int, int, int]) -> None:
        super().__init__()
        self.embed = nn.Linear(CONDITIONS, 64)
        self.head = Convolution(16, STATE, 2)
        self.body = UNet(*levels, conditions=64)
        self.tail = Convolution(STATE, 16, 3, 0.02)

    def forward(
        self, planes: Tensor, conditions: Tensor, change: Tensor, recovered: Tensor, state: Tensor
    ) -> tuple[Tensor, Tensor]:
        steps = planes[:, _STEPS] - recovered
        inputs = torch.cat(
            [planes[:, :3] + change, 3 * steps[:, :3], steps[:, 3:], self._rest(planes, change)], 1
        )
        state = state + self.head(inputs.contiguous(memory_format=torch.channels_last))
        state = self.body(state, functional.relu(self.embed(conditions)))
        output = functional.pixel_shuffle(self.tail(state), 2).float()
        return change + output[:, :3] + torch.sigmoid(4 * output[:, 3:] - 1) * steps[:, 3:], state

    @staticmethod
    def _rest(planes: Tensor, change: Tensor) -> Tensor:
        return torch.cat([planes[:, 9:], change[:, :1]], 1)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.passes = nn.ModuleList(
            [
                Pass((STATE, 1, 1), (64, 1, 1), (96, 2, 0)),
                Pass((STATE, 1, 1), (64, 2, 0)),
                Pass((STATE, 1, 1), (64, 2, 0)),
            ]
        )

    def forward(self, planes: Tensor, conditions: Tensor, filters: Tensor) -> Tensor:
        """`filters` are real spectra (batch × 2 × …) on a square grid that is larger than the planes."""
        count, _, height, width = planes.shape
        change, recovered = planes.new_zeros(count, 3, height, width), torch.zeros_like(planes[:, _STEPS])
        state, grid = planes.new_zeros(1, dtype=torch.bfloat16), (filters.shape[2],) * 2
        for index, step in enumerate(self.passes):
            if index:
                spectra = torch.fft.rfft2(change, grid)[:, None] * filters[:, :, None]
                recovered = torch.fft.irfft2(spectra, grid)[..., :height, :width].flatten(1, 2)
            change, state = step(planes, conditions, change, recovered, state)
        return change
