"""Connects the image view's tools to their controllers."""

from PySide6.QtCore import QObject, Signal

from deblur_app.engine.photo.tiling import Region
from deblur_app.gui.control.finder import BlurFinder
from deblur_app.gui.control.framing import Framing
from deblur_app.gui.control.previewer import USUAL_SIDE, Previewer
from deblur_app.gui.control.state import SessionState
from deblur_app.gui.view.image_view import ImageView, Stroke
from deblur_app.gui.view.pointer import MASK_TOOLS, Pointer, Tool
from deblur_app.workflow.session.display.regions import as_box, as_region


class Tools(QObject):
    """The view shows only the crop, except while the crop tool is in use."""

    changed = Signal()

    def __init__(
        self,
        state: SessionState,
        image_view: ImageView,
        previewer: Previewer,
        finder: BlurFinder,
        framing: Framing,
    ) -> None:
        super().__init__(state)
        self._state, self._image_view = state, image_view
        self._previewer, self._finder, self._framing = previewer, finder, framing
        self.pointer = Pointer(image_view)
        self.pointer.boxed.connect(self._boxed)
        self.pointer.picked.connect(self._picked)
        self.pointer.stroked.connect(self._stroked)
        previewer.box_changed.connect(self.put_down)
        framing.overlays_changed.connect(self._show_overlays)
        state.layout_changed.connect(self.put_down)
        state.setup_changed.connect(self._follow_crop)

    @property
    def tool(self) -> Tool:
        return self.pointer.tool

    @property
    def in_hand(self) -> bool:
        """Whether there is a tool to put down."""
        return self.tool not in ("pan", "preview")

    def use(self, tool: Tool) -> None:
        if tool not in ("pan", "preview") and not self._state.photo:
            self._state.show("input", True)
        self.pointer.use(tool)
        self._image_view.box = self._previewer.box if tool == "preview" else None
        self._image_view.cropping = tool == "crop"
        self._framing.show(painting=tool in MASK_TOOLS)
        self._follow_crop()
        if self.in_hand:
            self._image_view.setFocus()
        self.changed.emit()

    def put_down(self) -> None:
        self.use("preview" if self._previewer.box else "pan")

    def set_preview(self, on: bool) -> None:
        view = self._image_view.view
        if not on:
            self._previewer.end()
            return
        self._state.set_layout(photo=False)
        self._previewer.begin(view.box(view.x, view.y, USUAL_SIDE, USUAL_SIDE))
        if view.scale < 0.5:
            self._image_view.zoom_to(1)

    def _follow_crop(self) -> None:
        image_view, box = self._image_view, self._state.setup.recipe.crop
        crop = as_region(box) if box else None
        shown = None if self.tool == "crop" else crop
        if image_view.view.crop != shown:
            image_view.view.crop = shown
            image_view.fit()
        if self.tool == "crop":
            image_view.box = crop or image_view.view.frame
        image_view.update()

    def _boxed(self, box: Region) -> None:
        if self.tool == "preview":
            self._previewer.move(box)
        elif self.tool == "crop":
            self._framing.crop(box)
            self._follow_crop()
        elif self.tool in MASK_TOOLS:
            self._image_view.box = None
            self._framing.box(box, erase=self.tool == "eraser")
        elif self.tool == "region":
            self.put_down()
            self._finder.estimate(region=as_box(box))

    def _picked(self, row: int, column: int) -> None:
        self.put_down()
        self._finder.from_point(row, column)

    def _stroked(self, stroke: Stroke) -> None:
        points = [(point.y(), point.x()) for point in stroke.points]
        self._framing.brush(points, stroke.width, erase=self.tool == "eraser")

    def _show_overlays(self) -> None:
        self._image_view.overlays = self._framing.overlays
        self._image_view.strokes = [one for one in self._image_view.strokes if one is self.pointer.stroke]
        self._image_view.update()
