"""One step of the blind estimate, learned end to end (after Schuler et al., 2016)."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from deblur_app.engine.psf.estimators.views.gradients import RIDGES
from training.layers import Convolution, UNet, half_precision

PLANES, SUMMARY = 14, 32
"""The number of the edge network's input planes, and the length of its summary vector."""


class EdgeNetwork(nn.Module):
    """Predicts the sharp gradients (B × 4 × H × W) and a summary vector from `Gradients.planes`."""

    def __init__(self) -> None:
        super().__init__()
        self.head, self.tail = Convolution(PLANES, 32, 2, 0.7), Convolution(32, 32, 1, 0.05)
        self.body = UNet((32, 0, 1), (48, 1, 1), (64, 1, 0))
        self.summary = Convolution(32, SUMMARY, 2)

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        state = self.body(self.head(planes.contiguous(memory_format=torch.channels_last)))
        output, window = functional.pixel_shuffle(self.tail(state), 2).float(), planes[:, 11:12]
        edges = (2 * torch.sigmoid(2 * output[:, :4]) * planes[:, :4] + output[:, 4:]) * window
        weight = window[..., ::4, ::4]
        summary = (functional.relu(self.summary(state)) * weight).sum(dim=(2, 3)) / (
            weight.sum(dim=(2, 3)) + 1
        )
        return edges, summary


class KernelNetwork(nn.Module):
    """Turns the seven kernels of `learned.step` (B × 7 × S × S) into the logarithm of a better one.

    It also judges the current kernel by three numbers: its gain in dB, the true kernel's gain, and the log
    odds that the blur acted in linear light.
    """

    def __init__(self) -> None:
        super().__init__()
        self.head, self.tail = Convolution(8, 16, 3), Convolution(16, 1, 3, 0.3)
        self.body = UNet((16, 1, 1), (32, 1, 1), (48, 1, 0), conditions=SUMMARY)
        self.pooled = Convolution(16, 32, 3)
        self.judge = nn.Sequential(nn.Linear(SUMMARY + 70, 64), nn.ReLU(), nn.Linear(64, 3))

    def forward(self, kernels: Tensor, summary: Tensor) -> tuple[Tensor, Tensor]:
        norms = kernels.square().sum(dim=(2, 3), keepdim=True).sqrt() + 1e-6
        maps = torch.cat([6 * kernels / norms, 4 * kernels[:, :1].sqrt()], 1)
        state = self.body(self.head(maps.contiguous(memory_format=torch.channels_last)), summary)
        mean = 2 * maps[:, 1:5].mean(dim=1, keepdim=True)
        logits = 3 * self.tail(state).float() + 2 * mean.asinh()
        logarithm = functional.log_softmax(logits.flatten(1), 1).view_as(logits)
        before, after, features = (
            kernels[:, :1],
            logarithm.detach().exp(),
            functional.relu(self.pooled(state)),
        )
        likeness = (before * after).sum(dim=(2, 3)) / norms[:, 0, 0] / after.square().sum(dim=(2, 3)).sqrt()
        facts = [(features * weight).sum(dim=(2, 3)) / 2 for weight in (before, after)]
        facts += [summary, norms[:, :5].log().flatten(1) + 1, 4 * likeness - 3]
        return logarithm, self.judge(torch.cat(facts, 1)).float()


class Network(nn.Module):
    """The edge network, the least-squares kernels and the kernel network, trained as one."""

    def __init__(self) -> None:
        super().__init__()
        self.edges, self.kernel = EdgeNetwork(), KernelNetwork()

    def forward(
        self, planes: Tensor, spectra: Tensor, kernel: Tensor, response: Tensor
    ) -> tuple[Tensor, ...]:
        """Return the edges, the next kernel's logarithm and the judgement, as in `learned.step`."""
        with half_precision():
            edges, summary = self.edges(planes)
        sharp, side = torch.fft.rfft2(edges), kernel.shape[-1]
        own = (sharp.real**2 + sharp.imag**2).unflatten(1, (2, 2)).sum(dim=2)
        cross, mean = (
            (sharp.conj() * spectra).unflatten(1, (2, 2)).sum(dim=2),
            own.mean(dim=(2, 3), keepdim=True),
        )
        bold, careful = (1 / (own + ridge * mean + 1e-6) for ridge in RIDGES)
        solved = torch.fft.irfft2(torch.cat([cross * bold, cross * careful, own * careful * response], 1))
        solved = solved.roll((side // 2, side // 2), (2, 3))[..., :side, :side]
        with half_precision():
            return edges, *self.kernel(torch.cat([kernel, solved], 1), summary)
