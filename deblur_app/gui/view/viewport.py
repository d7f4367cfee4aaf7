"""The zoom and pan that all panes share, and how panes are laid out."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, QSizeF

from deblur_app.engine.photo.tiling import Region
from deblur_app.workflow.session.display.regions import box_at, size_of

_MOST_ZOOM = 64
_MOST_FIT = 8


def best_grid(count: int, room: QSizeF, image: QSizeF, caption: float) -> tuple[int, int]:
    """The rows and columns in which `count` panes show the image largest. One row wins a near tie."""

    def zoom(grid: tuple[int, int]) -> float:
        across, down = room.width() / grid[1], room.height() / grid[0] - caption
        return min(across / image.width(), down / image.height()) * (1.15 if grid[0] == 1 else 1)

    return max([(1, count), (count, 1), *[(2, 2)] * (count == 4)], key=zoom)


@dataclass
class Viewport:
    """Maps between a pane of the widget and an image of `width` × `height` pixels.

    Image points are (x, y) from the top left corner, so that a pixel's centre is at a half.
    """

    width: int = 1
    height: int = 1
    ratio: float = 1.0
    """Screen pixels per unit of widget coordinates."""
    scale: float = 1.0
    """Screen pixels per image pixel: 1 is 100 %."""
    x: float = 0.0
    y: float = 0.0
    """The image point at the middle of each pane."""
    fitted: bool = True
    crop: Region | None = None

    @property
    def bounds(self) -> Region:
        """The part of the image that may be seen: the crop, or else all of it."""
        return self.crop or (slice(0, self.height), slice(0, self.width))

    @property
    def zoom(self) -> float:
        """Widget units per image pixel."""
        return self.scale / self.ratio

    def fitting_scale(self, pane: QRectF) -> float:
        height, width = size_of(self.bounds)
        scale = self.ratio * min(pane.width() / width, pane.height() / height)
        return min(max(scale, 1e-4), _MOST_FIT * self.ratio)

    def settle(self, pane: QRectF) -> None:
        """Fit the image, or else keep it from being dragged out of the pane."""
        if self.fitted:
            self.scale = self.fitting_scale(pane)
        self.scale = min(max(self.scale, min(self.fitting_scale(pane), 1)), _MOST_ZOOM * self.ratio)
        (rows, columns), (height, width) = self.bounds, size_of(self.bounds)
        across, down = min(pane.width() / self.zoom, width) / 2, min(pane.height() / self.zoom, height) / 2
        self.x = min(max(self.x, columns.start + across), columns.stop - across)
        self.y = min(max(self.y, rows.start + down), rows.stop - down)

    def zoom_at(self, pane: QRectF, place: QPointF, scale: float) -> None:
        """Change the scale, keeping the image point under `place` where it is."""
        point, offset = self.to_image(pane, place), place - pane.center()
        self.scale, self.fitted = scale, False
        self.settle(pane)
        self.x, self.y = point.x() - offset.x() / self.zoom, point.y() - offset.y() / self.zoom

    def origin(self, pane: QRectF) -> QPointF:
        """Where the image's corner is. It lies on a screen pixel, so that 100 % is not resampled."""
        corner = (pane.center() - QPointF(self.x, self.y) * self.zoom) * self.ratio
        return QPointF(round(corner.x()), round(corner.y())) / self.ratio

    def to_image(self, pane: QRectF, place: QPointF) -> QPointF:
        return (place - self.origin(pane)) / self.zoom

    def to_widget(self, pane: QRectF, point: QPointF) -> QPointF:
        return self.origin(pane) + point * self.zoom

    def rectangle(self, pane: QRectF, region: Region) -> QRectF:
        rows, columns = region
        corners = QPointF(columns.start, rows.start), QPointF(columns.stop, rows.stop)
        return QRectF(*(self.to_widget(pane, corner) for corner in corners))

    def region(self, first: QPointF, second: QPointF) -> Region:
        """The pixels of the image that the rectangle between two image points touches: at least one."""
        return _span(first.y(), second.y(), self.bounds[0]), _span(first.x(), second.x(), self.bounds[1])

    def visible(self, pane: QRectF) -> Region:
        if self.fitted:
            return self.bounds
        return self.region(self.to_image(pane, pane.topLeft()), self.to_image(pane, pane.bottomRight()))

    def box(self, x: float, y: float, width: int, height: int) -> Region:
        """A box of this size, as near to being centred on (x, y) as the image allows."""
        return box_at((y, x), (height, width), self.bounds)


def _span(a: float, b: float, within: slice) -> slice:
    start = min(max(math.floor(min(a, b)), within.start), within.stop - 1)
    return slice(start, min(max(math.ceil(max(a, b)), start + 1), within.stop))
