"""Running the estimator's three networks. `training/blur` and `training/focus` define them in PyTorch."""

import numpy as np
from scipy import special

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.networks.layers import Network, channels_last, pixel_shuffle, sigmoid


def edges(network: Network, planes: Array) -> tuple[Array, Array]:
    """Predict the sharp image's gradients from `Gradients.planes` (14 × H × W).

    Returns the gradients (4 × H × W: down and across, in the file's values and then in linear light), and a
    vector that summarises the window for the kernel network.
    """
    state, window = network.unet("head", "body", channels_last(planes)), planes[11]
    output, weight = pixel_shuffle(network["tail"](state)), window[::4, ::4]
    summary = np.einsum("yx,yxc->c", weight, network["summary"](state, relu=True)) / (weight.sum() + 1)
    return (2 * sigmoid(2 * output[:4]) * planes[:4] + output[4:]) * window, summary


def kernel(network: Network, kernels: Array, summary: Array) -> tuple[Array, Array]:
    """Combine the seven `kernels` (7 × S × S) of `learned.step` into a better one.

    `summary` comes from `edges`. Returns the logarithm of the new kernel (S × S), and the three numbers of a
    `Judgement` of `kernels[0]`, the current kernel.
    """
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
    """Classify the blur of each 4 × 4 cell, from the `planes` (4 × H × W) that `focus.planes` makes.

    Returns logits (classes × H/4 × W/4): one class for each defocus radius, and a last one for motion.
    """
    x = network["second"](network["first"](channels_last(planes), relu=True), relu=True)
    return np.moveaxis(network["tail"](network.unet("head", "body", x)), 2, 0)
