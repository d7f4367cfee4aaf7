"""The estimator's three networks. Their twins in `training/blur` and `training/focus` describe them."""

import numpy as np
from scipy import special

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.networks.layers import Network, channels_last, pixel_shuffle, sigmoid


def edges(network: Network, planes: Array) -> tuple[Array, Array]:
    """The sharp gradients that tell the blur best, and a summary of the window."""
    state, window = network.unet("head", "body", channels_last(planes)), planes[11]
    output, weight = pixel_shuffle(network["tail"](state)), window[::4, ::4]
    summary = np.einsum("yx,yxc->c", weight, network["summary"](state, relu=True)) / (weight.sum() + 1)
    return (2 * sigmoid(2 * output[:4]) * planes[:4] + output[4:]) * window, summary


def kernel(network: Network, kernels: Array, summary: Array) -> tuple[Array, Array]:
    """The next kernel's logarithm, and the judgement of the first of `kernels`."""
    before, norms = kernels[0], np.linalg.norm(kernels, axis=(1, 2)) + 1e-6
    maps = np.concatenate([6 * kernels / norms[:, None, None], [4 * np.sqrt(before)]])
    state = network.unet("head", "body", channels_last(maps), summary)
    logarithm = special.log_softmax(
        3 * network["tail"](state)[..., 0] + 2 * np.arcsinh(2 * maps[1:5].mean(axis=0))
    )
    after, features = np.exp(logarithm), network["pooled"](state, relu=True)
    likeness = (before * after).sum() / norms[0] / np.linalg.norm(after)
    pooled = [np.einsum("yx,yxc->c", weight, features) / 2 for weight in (before, after)]
    facts = np.concatenate([*pooled, summary, np.log(norms[:5]) + 1, [4 * likeness - 3]])
    return logarithm, network.linear("judge.2", np.maximum(network.linear("judge.0", facts), 0))


def focus(network: Network, planes: Array) -> Array:
    """The logits of each class, on cells."""
    x = network["second"](network["first"](channels_last(planes), relu=True), relu=True)
    return np.moveaxis(network["tail"](network.unet("head", "body", x)), 2, 0)
