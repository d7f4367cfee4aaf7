"""The widget that paints the panes: side by side, or as one picture cut by wipes."""

from dataclasses import dataclass, replace
from itertools import pairwise

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from deblur_app.engine.photo.tiling import Region, whole
from deblur_app.gui import theme
from deblur_app.gui.view import painting
from deblur_app.gui.view.navigator import Navigator
from deblur_app.gui.view.rendering import Pane, Rendering
from deblur_app.gui.view.viewport import Viewport, best_grid
from deblur_app.workflow.session.display.regions import size_of
from deblur_app.workflow.session.model.runs import Subject

_GAP = 8
_BLOCKY = 3
"""From this scale on, pixels show as squares."""


@dataclass
class Stroke:
    """One stroke of the mask's brush. Its points and width are in pixels of the image."""

    points: list[QPointF]
    width: float
    colour: QColor


class ImageView(QWidget):
    """It only paints. `Pointer` moves the view and the marks, and `ImageArea` supplies the pictures."""

    view_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.view = Viewport()
        self.panes: list[Pane] = []
        self.renderings: dict[Subject, Rendering] = {}
        self.wipes: list[float] | None = None
        """Where the wipes are, as shares of the width; None for side by side."""
        self.full_scale = 1
        """The number that is shown for the value 1."""
        self.box: Region | None = None
        self.line: list[QPointF] | None = None
        self.streak: list[QPointF] | None = None
        """The ends of the streak that is being traced."""
        self.first_wipe = 0.5
        """Where the wipe between two panes is put, when there was none before."""
        self.last_alone = False
        """Whether the wipe is out of the way, so that the last pane fills the picture."""
        self.cropping = self.navigable = self.shows_original = False
        self.overlays: list[tuple[Region, QImage]] = []
        self.strokes: list[Stroke] = []
        """The strokes that the overlays do not hold yet."""
        self.brush: tuple[QPointF, float] | None = None
        """The place and width of the brush's outline on the widget."""
        self.setMinimumSize(320, 180)
        self.setAccessibleName("Images")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        theme.notifier().changed.connect(self.update)

    def show_panes(self, panes: list[Pane], *, wipe: bool) -> None:
        """Lay out `panes`, side by side or under wipes, and drop the renderings of any others."""
        relaid = len(panes) != len(self.panes) or wipe != (self.wipes is not None)
        kinds = {(pane.subject, pane.against is None, pane.recipe is None) for pane in panes}
        self.panes = panes
        self.renderings = {
            subject: old
            for subject, old in self.renderings.items()
            if (subject, old.pane.against is None, old.pane.recipe is None) in kinds
        }
        if relaid:
            self.first_wipe = self.wipes[0] if self.wipes and len(self.wipes) == 1 else self.first_wipe
            even = [index / len(panes) for index in range(1, len(panes))]
            self.wipes = None if not wipe else [self.first_wipe] if len(panes) == 2 else even
            self.settle()
        self.update()

    def areas(self) -> list[QRectF]:
        """Where each pane's image goes. Under wipes they coincide."""
        count, caption = max(len(self.panes), 1), self._caption_height()
        room = QRectF(self.rect()).adjusted(_GAP / 2, 0, -_GAP / 2, 0)
        image = QSizeF(*size_of(self.view.bounds)[::-1])
        rows, columns = (
            (1, 1) if self.wipes is not None else best_grid(count, room.size(), image, caption + _GAP)
        )
        width, height = room.width() // columns, room.height() // rows
        first = QRectF(_GAP, caption, max(width - _GAP, 1), max(height - caption - _GAP, 1))
        return [
            first.translated(index % columns * width, index // columns % rows * height)
            for index in range(count)
        ]

    def clips(self) -> list[QRectF]:
        """The part of its area that each pane is seen in."""
        if self.wipes is None:
            return self.areas()
        shown = self.image_rectangle(self.areas()[0])
        wipes = [0.0] * len(self.wipes) if self.last_alone else self.wipes
        cuts = [shown.left() + round(share * shown.width()) for share in (0, *wipes, 1)]
        return [QRectF(a, shown.top(), b - a, shown.height()) for a, b in pairwise(cuts)]

    def handles(self) -> list[QRectF]:
        """The clips whose left side is a wipe that can be dragged."""
        return self.clips()[1:] if self.wipes and not self.last_alone else []

    def image_rectangle(self, area: QRectF) -> QRectF:
        return self.view.rectangle(area, self.view.bounds).intersected(area)

    def navigator(self) -> Navigator | None:
        """Return the navigator, which shows only while a part of the picture is out of sight."""
        wanted = self.navigable and self.visible_region() != self.view.bounds
        return Navigator(self.view, self.areas()[-1]) if wanted else None

    def show_original(self, shown: bool) -> None:
        """Show the input in the place of every pane, or stop doing so."""
        self.shows_original = shown
        self.update()

    def visible_region(self) -> Region:
        """Return the pixels of the picture that are on screen."""
        return self.view.visible(self.areas()[0])

    def result_region(self) -> Region:
        """Return the pixels whose result is on screen, which under a wipe are those of the last pane."""
        view = self.view
        if not self.wipes or view.fitted:
            return self.visible_region()
        area, clip = self.areas()[-1], self.clips()[-1]
        return view.region(view.to_image(area, clip.topLeft()), view.to_image(area, clip.bottomRight()))

    def settle(self) -> None:
        """Call after any change to `view`."""
        self.view.ratio = self.devicePixelRatioF()
        self.view.settle(self.areas()[0])
        self.view_changed.emit()
        self.update()

    def fit(self) -> None:
        self.view.fitted = True
        self.settle()

    def zoom_to(self, scale: float, centre: QPointF | None = None) -> None:
        self.view.scale, self.view.fitted = scale, False
        if centre is not None:
            self.view.x, self.view.y = centre.x(), centre.y()
        self.settle()

    def resizeEvent(self, _: QResizeEvent) -> None:
        self.settle()

    def paintEvent(self, _: QPaintEvent) -> None:
        if self.view.ratio != self.devicePixelRatioF():  # the window has moved to another screen
            self.settle()
        colours, height = theme.colours(), self._caption_height()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.surround))
            if not self.panes:
                painter.setPen(QColor(colours.muted))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "Opening…")
            original = self.panes[0] if self.shows_original and "input" in self.renderings else None
            for pane, area, clip in zip(self.panes, self.areas(), self.clips(), strict=False):
                shown, seen = self.image_rectangle(area), replace(original, detail="") if original else pane
                left, right = shown.left(), area.right()
                if self.wipes is not None:
                    left = clip.left() + 4 * (clip.left() > left)
                    right = right if pane is self.panes[-1] else clip.right()
                if (
                    pane is self.panes[-1]
                    if self.last_alone
                    else not (original and self.wipes and pane is not original)
                ):
                    painting.caption(
                        painter, QRectF(left, shown.top() - height, right - left, height), seen, colours
                    )
                painter.setClipRect(clip.intersected(shown))
                self._paint_pane(painter, seen, area)
                self._paint_overlays(painter, area)
                painter.setClipRect(clip.adjusted(-5, -5, 5, 5) if self.cropping else clip)
                self._paint_marks(painter, area)
                painter.setClipping(False)
                if seen.warning:
                    painting.badge(painter, shown, seen.warning)
            if not original:
                self._paint_wipes(painter)
            self._paint_navigator(painter)
            limit = next((one.limit for one in self.renderings.values() if one.limit is not None), None)
            if limit is not None:
                corner = self.image_rectangle(self.areas()[-1]).bottomRight() - QPointF(6, 6)
                painting.colour_scale(painter, corner, limit * self.full_scale, colours)

    def _paint_pane(self, painter: QPainter, pane: Pane, area: QRectF) -> None:
        rendering, view = self.renderings.get(pane.subject), self.view
        if rendering is None:
            painter.fillRect(self.image_rectangle(area), QColor(theme.colours().line))
            return
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        if rendering.backdrop is not None and not rendering.serves(self.visible_region(), rendering.scale):
            painter.drawImage(view.rectangle(area, whole((view.height, view.width))), rendering.backdrop)
        target = view.rectangle(area, rendering.region)
        if rendering.scale == view.scale:  # pixel for pixel
            target.setSize(QSizeF(rendering.image.size()) / view.ratio)
        if rendering.image.hasAlphaChannel():
            painter.fillRect(target, painting.chequers())
        exact = rendering.scale == view.scale or (rendering.scale == 1 and view.scale >= _BLOCKY)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, not exact)
        painter.drawImage(target, rendering.image)

    def _paint_overlays(self, painter: QPainter, area: QRectF) -> None:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        for region, image in self.overlays:
            painter.drawImage(self.view.rectangle(area, region), image)
        for stroke in self.strokes:
            points = [self.view.to_widget(area, point) for point in stroke.points]
            painting.stroke(painter, points, stroke.width * self.view.zoom, stroke.colour)

    def _paint_marks(self, painter: QPainter, area: QRectF) -> None:
        path = QPainterPath()
        if self.box:
            path.addRect(self.view.rectangle(area, self.box).adjusted(-1, -1, 1, 1))
        if self.box and self.cropping:
            painting.outlined(painter, path)
            painting.crop_box(painter, self.image_rectangle(area), self.view.rectangle(area, self.box))
            path.clear()
        if self.brush:
            path.addEllipse(self.brush[0], self.brush[1] / 2, self.brush[1] / 2)
        if line := self.streak or self.line:
            start, end = (self.view.to_widget(area, point) for point in line)
            path.moveTo(start)
            path.lineTo(end)
            path.addEllipse(start, 5, 5)
            path.addRect(QRectF(end - QPointF(4, 4), QSizeF(8, 8)))
        if not path.isEmpty():
            painting.outlined(painter, path)

    def _paint_navigator(self, painter: QPainter) -> None:
        last = self.renderings.get(self.panes[-1].subject) if self.panes else None
        if last and (navigator := self.navigator()):
            navigator.paint(painter, last.image if last.backdrop is None else last.backdrop)

    def _paint_wipes(self, painter: QPainter) -> None:
        for clip in self.handles():
            path, middle = QPainterPath(clip.topLeft()), QPointF(clip.left(), clip.center().y())
            path.lineTo(middle - QPointF(0, 13))
            path.addEllipse(middle, 13, 13)
            path.moveTo(middle + QPointF(0, 13))
            path.lineTo(clip.bottomLeft())
            for side in (-1, 1):
                path.moveTo(middle + QPointF(3 * side, -4))
                path.lineTo(middle + QPointF(7 * side, 0))
                path.lineTo(middle + QPointF(3 * side, 4))
            painting.outlined(painter, path, "white")

    def _caption_height(self) -> int:
        return self.fontMetrics().height() + 10
