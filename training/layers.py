"""What the networks are made of."""

import torch
from torch import Tensor, nn
from torch.nn import functional


class Convolution(nn.Module):
    """A convolution with a `side` × `side` filter, whose initial weights are scaled by `gain`.

    A side of 2 halves the image, and an odd one keeps its size. The weights are stored as a matrix, as the
    Muon optimiser needs.
    """

    def __init__(self, inputs: int, outputs: int, side: int, gain: float = 1.0) -> None:
        super().__init__()
        self._side, terms = side, inputs * side**2
        self.weight = nn.Parameter(torch.randn(outputs, terms) * gain / terms**0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def filters(self) -> Tensor:
        """The weights as outputs × side × side × inputs."""
        return self.weight.view(len(self.weight), self._side, self._side, -1)

    def forward(self, x: Tensor) -> Tensor:
        side, weight = self._side, self.filters().permute(0, 3, 1, 2)
        return functional.conv2d(x, weight, self.bias, 2 if side == 2 else 1, (side - 1) // 2)


class _Block(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = Convolution(width, width, 3, 1.4), Convolution(width, width, 3, 0.3)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.second(functional.relu(self.first(x), inplace=True))


class UNet(nn.Module):
    """A residual U-Net that keeps its input's shape.

    Each of `levels`, from fine to coarse, gives the number of channels and of residual blocks before and
    after the coarser levels. `conditions` is the length of an optional vector that adds a bias at every
    level.
    """

    def __init__(self, *levels: tuple[int, int, int], conditions: int = 0) -> None:
        super().__init__()
        (width, before, after), *deeper = levels
        self.before, self.after = (nn.Sequential(*(_Block(width) for _ in range(n))) for n in (before, after))
        self.condition = nn.Linear(conditions, width) if conditions else None
        self.deeper = UNet(*deeper, conditions=conditions) if deeper else None
        if deeper:
            self.down, self.up = (
                Convolution(width, deeper[0][0], 2),
                Convolution(deeper[0][0], width, 1, 0.5),
            )

    def forward(self, x: Tensor, conditions: Tensor | None = None) -> Tensor:
        x = self.before(x + self.condition(conditions)[..., None, None] if self.condition else x)
        if self.deeper:
            x = x + functional.interpolate(self.up(self.deeper(self.down(x), conditions)), scale_factor=2)
        return self.after(x)


def half_precision() -> torch.autocast:
    """A context in which layers compute in bfloat16, on processors that are faster at it."""
    return torch.autocast(
        "cpu", torch.bfloat16, enabled=torch.cpu.get_capabilities().get("avx512_bf16", False)
    )
