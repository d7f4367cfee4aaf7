"""A small-valued image that a recipe can hold as text."""

import base64
import zlib
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.settings import Settings

_MOST_VALUES = 2**29


class Bitmap(Settings):
    """A mask or a map with values from 0 to 255, which is stretched over whatever it describes.

    `data` holds its bytes row by row, deflated and in Base64.
    """

    height: int = Field(ge=1)
    width: int = Field(ge=1)
    data: str = Field(repr=False)

    @classmethod
    def of(cls, values: Array) -> Self:
        """Make it from an H × W array of booleans, or of whole numbers from 0 to 255."""
        packed = zlib.compress(np.ascontiguousarray(values, np.uint8).tobytes(), 3)
        return cls(height=values.shape[0], width=values.shape[1], data=base64.b64encode(packed).decode())

    def array(self) -> Array:
        """Return the values as a read-only uint8 array of `height` × `width`."""
        count = self.height * self.width
        raw = zlib.decompressobj().decompress(base64.b64decode(self.data), count + 1)
        return np.frombuffer(raw, np.uint8).reshape(self.height, self.width)

    def stretched(self, shape: tuple[int, ...]) -> Array:
        """Return the values resized to the height and width in `shape`, by nearest neighbours."""
        values = self.array()
        for axis, size in enumerate(shape[:2]):
            if (own := values.shape[axis]) != size:
                values = values.take((2 * np.arange(size) + 1) * own // (2 * size), axis)
        return values

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        try:
            if self.height * self.width <= _MOST_VALUES:
                self.array()
                return self
        except (ValueError, zlib.error):
            pass
        raise ValueError("A stored mask or map is damaged. Make it again.")

    def __str__(self) -> str:
        return f"#{zlib.crc32(self.data.encode()) % 4096:03x}"
