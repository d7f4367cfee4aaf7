"""The layers of a trained network, for float32 images of H × W × C. `training/layers.py` is their twin."""

import itertools
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.networks import convolutions
from deblur_app.engine.runtime.networks.convolutions import TILE
from deblur_app.engine.runtime.networks.product import COLUMNS, ROWS
from deblur_app.engine.runtime.resources import resource
from deblur_app.engine.runtime.simd import aligned_empty, whole_vectors
from deblur_app.errors import DeblurError

_LEAST_VALUES = 200_000
"""A smaller part of a result is not worth a thread."""
_LOWEST = -1e30


class Convolution:
    """Of `weights` that are outputs × side × side × inputs. A side of 2 has a stride of 2."""

    def __init__(self, weights: Array, bias: Array) -> None:
        self._outputs, self._side, _, inputs = weights.shape
        self._spare_inputs = -inputs % COLUMNS if self._side == 3 else 0
        spare = 0, -self._outputs % COLUMNS
        self._weights = convolutions.packed(np.pad(weights, [spare, (0, 0), (0, 0), (0, self._spare_inputs)]))
        self._bias = np.pad(bias, spare)

    def __call__(
        self, x: Array, *, relu: bool = False, shift: Array | float = 0, onto: Array | None = None
    ) -> Array:
        """`shift` is added to the bias. The result is added to `onto` in place, enlarged to its size."""
        height, width = (n // 2 if self._side == 2 else n for n in x.shape[:2])
        out = aligned_empty(height, width, whole_vectors(self._outputs, COLUMNS)) if onto is None else onto
        zoom = 1 if self._side == 3 else len(out) // height
        if out.shape != (zoom * height, zoom * width, len(self._bias)) or not out.flags.c_contiguous:
            raise ValueError(f"A result of {height} × {width} × {len(self._bias)} does not fit {out.shape}.")
        ending: Any = (self._bias + shift).astype(np.float32), np.float32(0 if relu else _LOWEST), out is onto
        x = x.astype(np.float32, copy=False)
        if self._side == 3:
            self._winograd(x, out, ending)
        else:
            self._blockwise(x, out, zoom, ending)
        return out[..., : self._outputs]

    def _winograd(self, x: Array, out: Array, ending: convolutions.Ending) -> None:
        x = np.pad(x, [(0, 0), (0, 0), (0, self._spare_inputs)]) if self._spare_inputs else x
        x = np.ascontiguousarray(x)

        def run(tiles: tuple[int, int]) -> None:
            room = convolutions.scratch(max(x.shape[2], out.shape[2]))
            convolutions.three_by_three(x, np.arange(x.shape[2]), self._weights, out, tiles, room, ending)

        _in_parts(run, -(-x.shape[0] // TILE) * -(-x.shape[1] // TILE), out.size)

    def _blockwise(self, x: Array, out: Array, zoom: int, ending: convolutions.Ending) -> None:
        """`x` may have any strides, so planes need no copy."""
        side, strides = self._side, np.array(x.strides) // x.itemsize
        terms = strides @ np.indices((side, side, x.shape[2])).reshape(3, -1)
        steps = int(side * strides[0]), int(side * strides[1])

        def run(rows: tuple[int, int]) -> None:
            origin, part = (
                as_strided(x[side * rows[0]], (1,), (x.itemsize,)),
                out[zoom * rows[0] : zoom * rows[1]],
            )
            convolutions.blockwise(
                origin, steps, terms, self._weights, part, zoom, aligned_empty(ROWS * COLUMNS), ending
            )

        _in_parts(run, len(out) // zoom, out.size)


def _in_parts(run: Callable[[tuple[int, int]], None], count: int, values: int) -> None:
    parts = max(1, min(threads.share(), values // _LEAST_VALUES, count))
    threads.each(run, list(itertools.pairwise(count * i // parts for i in range(parts + 1))))


class Network:
    """The weights of one file, by the names that training gave the layers."""

    def __init__(self, path: Path) -> None:
        try:
            with np.load(path) as file:
                arrays = {name: file[name].astype(np.float32) for name in file}
        except (OSError, EOFError, ValueError, zipfile.BadZipFile) as error:
            raise DeblurError(
                f"The program's file {path.name} is missing or damaged. Install it again."
            ) from error
        names = (name.removesuffix(".bias") for name in arrays if name.endswith(".bias"))
        layers = {name: (arrays[f"{name}.weight"], arrays[f"{name}.bias"]) for name in names}
        self._linear = {name: pair for name, pair in layers.items() if pair[0].ndim == 2}
        self._convolutions = {name: Convolution(*pair) for name, pair in layers.items() if pair[0].ndim == 4}

    def __getitem__(self, name: str) -> Convolution:
        return self._convolutions[name]

    def linear(self, name: str, x: Array) -> Array:
        """The fully connected layer `name`, of a vector or of each row of a matrix."""
        weights, bias = self._linear[name]
        return (weights @ x.T).T + bias

    def unet(
        self, head: str, name: str, x: Array, conditions: Array | None = None, onto: Array | None = None
    ) -> Array:
        """The convolution `head`, added to `onto`, and then the U-Net `name`."""
        shift = 0 if conditions is None else self.linear(f"{name}.condition", conditions)
        x = self[head](x, shift=shift, onto=onto)
        self._blocks(f"{name}.before", x)
        if f"{name}.down" in self._convolutions:
            self[f"{name}.up"](self.unet(f"{name}.down", f"{name}.deeper", x, conditions), onto=x)
        self._blocks(f"{name}.after", x)
        return x

    def _blocks(self, name: str, x: Array) -> None:
        for block in (f"{name}.{index}" for index in itertools.count()):
            if f"{block}.first" not in self._convolutions:
                return
            self[f"{block}.second"](self[f"{block}.first"](x, relu=True), onto=x)


@cache
def trained(name: str) -> Network:
    """One of those that ship."""
    return Network(resource(f"networks/{name}.npz"))


def channels_last(planes: Array) -> Array:
    """A view of C × H × W planes as the layers take them."""
    return np.moveaxis(planes, 0, 2)


def pixel_shuffle(x: Array) -> Array:
    """Planes of twice the height and width, each from four channels."""
    height, width, channels = x.shape
    planes = np.empty((channels // 4, 2 * height, 2 * width), np.float32)
    for k in range(4):
        planes[:, k // 2 :: 2, k % 2 :: 2] = np.moveaxis(x[..., k::4], 2, 0)
    return planes


def sigmoid(x: Array) -> Array:
    """By way of tanh, which NumPy vectorises."""
    return np.tanh(x / 2) / 2 + 0.5
