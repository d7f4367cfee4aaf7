"""Arithmetic on contiguous float32 volumes, plane by plane on several threads.

Sums are taken for each plane and then added in order, so they do not depend on the number of threads.
"""

from collections.abc import Sequence

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import kernel, summing
from deblur_app.engine.runtime.fourier.passes import Span
from deblur_app.engine.runtime.fourier.volumes import in_spans
from deblur_app.engine.runtime.simd import aligned_empty

_FAR = 4.0
"""A prediction that lies more noise levels than this below the data is not trusted to give their variance."""
_RUN = 2048
"""This many products are added in float32 before their sum joins the float64 total."""


def inner(a: Array, b: Array) -> float:
    """Return ⟨a, b⟩."""
    sums = np.empty(len(a))
    in_spans(lambda span: _inner(_rows(a), _rows(b), sums, span), len(a), a.size)
    return float(sums.sum())


def combined(volumes: Sequence[Array], shares: Sequence[float]) -> Array:
    """Return the sum of `volumes`, each times its share."""
    out = aligned_empty(*volumes[0].shape)
    terms = [(_rows(volume), np.float32(share)) for volume, share in zip(volumes, shares, strict=True)]

    def add(span: Span) -> None:
        so_far = terms[0]
        for term in terms[1:] or [(so_far[0], np.float32(0))]:
            _sum(*so_far, *term, _rows(out), span)
            so_far = _rows(out), np.float32(1)

    in_spans(add, len(out), out.size)
    return out


def residual(predicted: Array, data: Array, seen: Array, numbers: Array, r: Array, weights: Array) -> None:
    """Write the inverse of each voxel's deviation to `weights`, and its residual over its deviation to `r`.

    `numbers` are the `growth`, `base` and `sigma` of a `VolumeModel`, and the light at which voxels saturate.
    A saturated voxel counts only while too little is predicted for it.
    """
    arrays = _rows(predicted), _rows(data), _rows(seen), _rows(r), _rows(weights)
    in_spans(lambda span: _residual(numbers, *arrays, span), len(r), r.size)


def _rows(volume: Array) -> Array:
    return volume.reshape(len(volume), -1)


@summing
def _inner(a: Array, b: Array, sums: Array, span: Span) -> None:
    for z in range(span[0], span[1]):
        total = 0.0
        for start in range(0, a.shape[1], _RUN):
            left, right, part = a[z, start : start + _RUN], b[z, start : start + _RUN], np.float32(0)
            for i in range(left.size):
                part += left[i] * right[i]
            total += float(part)
        sums[z] = total


@kernel
def _sum(a: Array, of_a: np.float32, b: Array, of_b: np.float32, out: Array, span: Span) -> None:
    for z in range(span[0], span[1]):
        left, right, to = a[z], b[z], out[z]
        if left.ctypes.data == to.ctypes.data:  # otherwise the overlap would keep the loop from vectorising
            for i in range(to.size):
                to[i] = of_a * to[i] + of_b * right[i]
        else:
            for i in range(to.size):
                to[i] = of_a * left[i] + of_b * right[i]


@kernel
def _residual(
    numbers: Array, predicted: Array, data: Array, seen: Array, r: Array, weights: Array, span: Span
) -> None:
    growth, base, clip, zero, half = numbers[0], numbers[1], numbers[3], np.float32(0), np.float32(0.5)
    far = np.float32(_FAR / 2) * growth * numbers[2]
    for z in range(span[0], span[1]):
        guess, light, counts, to, weight = predicted[z], data[z], seen[z], r[z], weights[z]
        for i in range(to.size):
            deviation = np.sqrt(growth * max(guess[i], zero) + base)
            least = np.sqrt(growth * max(light[i], zero) + base) - far
            counted = zero if min(guess[i], light[i]) >= clip else counts[i]
            to[i] = counted * (guess[i] - light[i]) / max(deviation, half * (deviation + least))
            weight[i] = counted / deviation
