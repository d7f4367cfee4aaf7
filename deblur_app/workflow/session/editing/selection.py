"""Selecting the subject under a click, by its colours and its edges.

It is the random walker with a prior (Grady, "Multilabel random walker image segmentation using prior models",
CVPR 2005). The colour models are refitted to each selection in turn, as in GrabCut (Rother, Kolmogorov and
Blake, SIGGRAPH 2004).
"""

import numpy as np
from PIL import Image
from scipy import ndimage, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import spsolve

from deblur_app.engine.runtime import cancellation
from deblur_app.engine.runtime.arrays import Array
from deblur_app.workflow.session.display.screen import shrunk

LONGEST_SIDE = 192
"""The subject is found on a copy of this size, on which even a blurred outline is an edge."""
_ROUNDS = 3
_BINS = 12
_PRIOR = 0.02
"""The weight of a pixel's colour, where that of an even neighbour is 1."""
_LEAST_WEIGHT, _SEED_WEIGHT = 1e-4, 1e3
_SURELY, _POSSIBLY = 0.5, 1.6
"""Ratios of a pixel's geodesic distances from the click and from the border. Under the first it starts as
part of the subject, and over the second its colour no longer counts for it."""


def subject_at(samples: Array, place: tuple[float, float], size: tuple[int, ...]) -> Array:
    """Return the subject as a boolean mask of `size`.

    `samples` are the picture in 8 bits, and `place` is the click's row and column, as shares of its sides.
    """
    scale = min(LONGEST_SIDE / max(samples.shape[:2]), 1)
    shape = tuple(max(round(side * scale), 2) for side in samples.shape[:2])
    colours = np.atleast_3d(shrunk(samples, *shape))[..., :3] / 255.0
    row, column = (min(max(int(share * side), 0), side - 1) for share, side in zip(place, shape, strict=True))
    distances = np.hypot(*np.ogrid[-row : shape[0] - row, -column : shape[1] - column])
    seed, (first, second, steps) = distances <= 0.015 * max(shape), _edges(colours)

    def graph(weights: Array) -> sparse.csr_array:
        one_way = sparse.csr_array((weights, (first, second)), (seed.size, seed.size))
        return one_way + one_way.T

    ratios, border = _geodesic_ratios(graph(np.maximum(steps - np.median(steps), 0) + 1e-3), seed)
    laplacian = csgraph.laplacian(graph(np.exp(-(steps**2) / (2 * np.mean(steps**2) + 1e-9)) + _LEAST_WEIGHT))
    anchors = np.where(seed, _SEED_WEIGHT, _PRIOR).ravel() + _PRIOR * border.ravel()
    system = (laplacian + sparse.diags_array(anchors)).tocsc()
    inside = ratios < _SURELY
    for _ in cancellation.checked(range(_ROUNDS)):
        prior = np.where(seed, _SEED_WEIGHT, _PRIOR * _likelihood(colours, inside) * (ratios < _POSSIBLY))
        chances = spsolve(system, prior.ravel()).reshape(shape)
        labels, _ = ndimage.label((chances > 0.5) | seed)
        inside = ndimage.binary_fill_holes(labels == labels[row, column])
    smooth = ndimage.gaussian_filter(inside.astype(np.float32), 0.8)
    return np.asarray(Image.fromarray(smooth).resize((size[1], size[0]), Image.Resampling.BICUBIC)) > 0.3


def _edges(colours: Array) -> tuple[Array, Array, Array]:
    """The numbers of both pixels of every neighbouring pair, and the distance between their colours."""
    numbers = np.arange(colours[..., 0].size, dtype=np.int32).reshape(colours.shape[:2])
    first = np.concatenate([numbers[:-1].ravel(), numbers[:, :-1].ravel()])
    second = np.concatenate([numbers[1:].ravel(), numbers[:, 1:].ravel()])
    flat = colours.reshape(numbers.size, -1)
    return first, second, np.linalg.norm(flat[first] - flat[second], axis=1)


def _geodesic_ratios(lengths: sparse.csr_array, seed: Array) -> tuple[Array, Array]:
    """Each pixel's distance from the `seed` over that from the background's border, and that border.

    A subject may be cut off by the frame, so the border near it is not background.
    """

    def distances(sources: Array) -> Array:
        return csgraph.dijkstra(lengths, indices=np.flatnonzero(sources), min_only=True).reshape(seed.shape)

    from_seed, border = distances(seed), np.ones(seed.shape, bool)
    border[1:-1, 1:-1] = False
    border &= from_seed >= 0.25 * np.median(from_seed[border])
    return from_seed / (distances(border) + 1e-9), border


def _likelihood(colours: Array, inside: Array) -> Array:
    """For each pixel, the probability that its colour is one of the subject's, by smoothed histograms."""
    bins = (_BINS,) * colours.shape[2]
    cells = np.ravel_multi_index(tuple(np.moveaxis((colours * (_BINS - 1e-6)).astype(int), 2, 0)), bins)
    densities = []
    for part in (inside, ~inside):
        counts = np.bincount(cells[part], minlength=np.prod(bins)).reshape(bins) / max(part.sum(), 1)
        densities.append(ndimage.gaussian_filter(counts, 0.6).ravel()[cells] + 1e-6)
    return densities[0] / sum(densities)
