"""Where a position goes when a picture is turned upright or cropped."""

from collections.abc import Sequence
from dataclasses import dataclass

Box = tuple[int, int, int, int]
"""The top row, left column, height and width of a rectangle, in pixels."""


class CutAway(ValueError):
    """A position lies outside the crop."""


@dataclass(frozen=True)
class Transform:
    """A turn by an EXIF `orientation`, followed by a crop to `box` if there is one.

    Positions are in pixels from the picture's top left corner, so the first pixel's centre is (0.5, 0.5).
    """

    shape: tuple[int, int]
    """The rows and columns before the transform."""
    orientation: int = 1
    box: Box | None = None

    @property
    def transposes(self) -> bool:
        """Whether rows become columns."""
        return self.orientation > 4

    @property
    def result(self) -> tuple[int, int]:
        """The rows and columns after the transform."""
        return self.box[2:] if self.box else self._upright

    @property
    def _upright(self) -> tuple[int, int]:
        return self.shape[::-1] if self.transposes else self.shape

    def point(self, x: float, y: float) -> tuple[float, float]:
        """Return the new x and y of a point, or raise `CutAway`."""
        x, y = (y, x) if self.transposes else (x, y)
        x = self._upright[1] - x if self.orientation in (2, 3, 6, 7) else x
        y = self._upright[0] - y if self.orientation in (3, 4, 7, 8) else y
        if not self.box:
            return x, y
        top, left, rows, columns = self.box
        if not (left <= x <= left + columns and top <= y <= top + rows):
            raise CutAway
        return x - left, y - top

    def rectangle(self, x: float, y: float, width: float, height: float) -> tuple[float, float, float, float]:
        """Return the new centre, width and height of the rectangle around (x, y), cut to the picture.

        Raises `CutAway` if its centre is.
        """
        (x, y), (rows, columns) = self.point(x, y), self.result
        width, height = (height, width) if self.transposes else (width, height)
        left, right = max(x - width / 2, 0), min(x + width / 2, columns)
        top, bottom = max(y - height / 2, 0), min(y + height / 2, rows)
        return (left + right) / 2, (top + bottom) / 2, right - left, bottom - top

    def subject(self, values: Sequence[int]) -> list[int]:
        """Move EXIF's subject area: a column and a row, and then no size, a diameter or two sides.

        Raises `CutAway`, or a `ValueError` if there are too few or too many `values`.
        """
        x, y, *size = values
        if len(size) < 2:
            return [*map(int, self.point(x + 0.5, y + 0.5)), *size]
        width, height = size
        return [round(value) for value in self.rectangle(x, y, width, height)]
