"""Taking an array whose axes are named apart into images or z-stacks, and putting their results together."""

from typing import Any

import numpy as np

from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError

_LETTERS = "TZCYX"


class Axes:
    """The `letters` that name the axes of an array of `shape`: T is time, Z depth and C channel.

    Each of its parts is restored by itself. In 3-D a part is H × W × Z, and otherwise H × W or H × W × C.
    """

    def __init__(self, letters: Any, shape: tuple[int, ...], *, in_3d: bool) -> None:
        names = letters.upper() if isinstance(letters, str) else ""
        if not (set("YX") <= set(names) <= set(_LETTERS) and len(set(names)) == len(names)):
            raise DeblurError(
                f"axes must be letters of {_LETTERS}, each once and with Y and X, not {letters!r:.40}."
            )
        if len(names) != len(shape):
            raise DeblurError(f"axes names {len(names)} axes, but the image has the shape {shape}.")
        if in_3d and ("Z" not in names or shape[names.index("Z")] < 2):
            raise DeblurError(
                "A PSF with three axes needs a z-stack. Name an axis Z with two planes or more."
            )
        self._inner = [names.index(name) for name in ("YXZ" if in_3d else "YXC") if name in names]
        self._outer = [axis for axis in range(len(names)) if axis not in self._inner]
        self._outer.sort(key=lambda axis: names[axis] == "C")
        self._counts = [shape[axis] for axis in self._outer]
        self.channels = shape[names.index("C")] if in_3d and "C" in names else 1
        """The number of channels that are parts of their own. Their parts come in turn."""

    def parts(self, samples: Array) -> list[Array]:
        """Return views of the parts of `samples`."""
        ordered = samples.transpose(self._outer + self._inner)
        return [ordered[index] for index in np.ndindex(*self._counts)]

    def in_order(self, part: Array) -> Array:
        """Return a view of one `part`, whose axes are in the order that the caller gave them."""
        return part.transpose(np.argsort(self._inner))

    def joined(self, parts: list[Array]) -> Array:
        """Return the array that has these `parts`."""
        stacked = parts[0] if len(parts) == 1 else np.stack(parts)  # a single part need not be copied
        ordered = stacked.reshape(*self._counts, *parts[0].shape)
        return np.ascontiguousarray(ordered.transpose(np.argsort(self._outer + self._inner)))
