"""The tool in hand, and what its boxes, clicks and strokes do to the session."""

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QImage

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf.models import VaryingPsf
from deblur_app.gui.view.image_view import ImageView, Stroke
from deblur_app.gui.view.overlays import draw_overlays
from deblur_app.gui.view.pointer import MASK_TOOLS, Pointer, Tool
from deblur_app.workflow.session.controller import Controller
from deblur_app.workflow.session.display.regions import as_box, as_region, whole
from deblur_app.workflow.session.editing import masking
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.layouts import LAB

_PREVIEW_SIDE = 256


class Tools(QObject):
    """Turns the pointer's gestures on `image_view` into commands, and keeps its crop and overlays."""

    changed = Signal()

    def __init__(self, controller: Controller, image_view: ImageView) -> None:
        super().__init__(image_view)
        self._state, self._machine, self._preview = controller.state, controller.machine, controller.preview
        self._image_view, self.pointer = image_view, Pointer(image_view)
        self.overlaid: set[str] = set()
        """Which of "mask" and "blur" the user has asked to see. A mask also shows while it is painted."""
        self._drawn: object = None
        self.pointer.boxed.connect(self._on_box)
        self.pointer.picked.connect(self._on_click)
        self.pointer.stroked.connect(self._on_stroke)
        self._preview.box_changed.connect(self.put_down)
        self._state.layout_changed.connect(self.put_down)
        self._state.setup_changed.connect(self._refresh)

    @property
    def tool(self) -> Tool:
        return self.pointer.tool

    @property
    def in_hand(self) -> bool:
        """Whether there is a tool to put down."""
        return self.tool not in ("pan", "preview")

    def use(self, tool: Tool) -> None:
        self.pointer.use(tool)
        if self.in_hand and self._state.layout.keeps_runs:
            self._state.show("input", True)
        self._image_view.box = self._preview.box if tool == "preview" else None
        self._image_view.cropping = tool == "crop"
        self._refresh()
        if self.in_hand:
            self._image_view.setFocus()
        self.changed.emit()

    def put_down(self) -> None:
        self.use("preview" if self._preview.box else "pan")

    def reset(self) -> None:
        """Start afresh, for another picture."""
        self.overlaid.discard("mask")
        self._drawn, self._image_view.overlays = None, []
        self.use("pan")

    def toggle_overlay(self, name: str) -> None:
        """Show or hide the "mask" or the "blur"."""
        self.overlaid ^= {name}
        self._refresh()

    def toggle_preview(self) -> None:
        """End the live preview, or begin one in the middle of the view."""
        state, view = self._state, self._image_view.view
        if self._preview.box:
            self._preview.end()
            return
        state.set_layout(LAB)
        if state.setup.blur is None:
            self._machine.estimate()
        self._preview.begin(view.box(view.x, view.y, _PREVIEW_SIDE, _PREVIEW_SIDE))
        if view.scale < 0.5:
            self._image_view.zoom_to(1)

    def _refresh(self) -> None:
        """The view shows only the crop, except while the crop tool is in use."""
        image_view, box = self._image_view, self._state.setup.recipe.crop
        crop = as_region(box) if box else None
        shown = None if self.tool == "crop" else crop
        if image_view.view.crop != shown:
            image_view.view.crop = shown
            image_view.fit()
        if self.tool == "crop":
            image_view.box = crop or image_view.view.bounds
        self._refresh_overlays()
        image_view.update()

    def _refresh_overlays(self) -> None:
        setup, jobs, picture = self._state.setup, self._state.jobs, whole(self._state.shape)
        mask = setup.recipe.mask_in_use if "mask" in self.overlaid or self.tool in MASK_TOOLS else None
        blur = setup.blur if "blur" in self.overlaid and isinstance(setup.blur, VaryingPsf) else None
        if (mask, blur) != self._drawn:
            self._drawn = mask, blur
            if mask or blur:
                jobs.call(kinds.OVERLAY, lambda: draw_overlays(mask, blur, picture), self._show_overlays)
            else:
                jobs.cancel(kinds.OVERLAY)
                self._show_overlays([])

    def _show_overlays(self, overlays: list[tuple[Region, QImage]]) -> None:
        """They hold every finished stroke, so only the one in progress is still painted apart."""
        self._image_view.overlays = overlays
        self._image_view.strokes = [one for one in self._image_view.strokes if one is self.pointer.stroke]
        self._image_view.update()

    def _on_box(self, box: Region) -> None:
        state = self._state
        if self.tool == "preview":
            self._preview.move(box)
        elif self.tool == "crop":
            state.set_crop(box)
            self._refresh()
        elif self.tool in MASK_TOOLS:
            self._image_view.box, erase = None, self.tool == "eraser"
            state.set_mask(masking.boxed(state.setup.recipe.mask_in_use, state.shape, box, erase=erase))
            self._image_view.update()
        elif self.tool == "region":
            self.put_down()
            self._machine.estimate(region=as_box(box))

    def _on_click(self, row: int, column: int) -> None:
        self.put_down()
        self._machine.estimate_from_point(row, column)

    def _on_stroke(self, stroke: Stroke) -> None:
        state, points = self._state, [(point.y(), point.x()) for point in stroke.points]
        mask, erase = state.setup.recipe.mask_in_use, self.tool == "eraser"
        state.set_mask(masking.brushed(mask, state.shape, points, stroke.width, erase=erase))
        if not state.jobs.busy(kinds.OVERLAY):  # the stroke changed nothing
            self._show_overlays(self._image_view.overlays)
