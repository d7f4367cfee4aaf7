"""The tool in hand, and what its boxes, clicks and strokes do to the session."""

import time

from PySide6.QtCore import QObject, QPointF, Signal
from PySide6.QtGui import QImage

from deblur_app.engine.photo.tiling import Region, whole
from deblur_app.engine.psf.models import VaryingPsf
from deblur_app.gui.view.image_view import ImageView, Stroke
from deblur_app.gui.view.overlays import draw_overlays
from deblur_app.gui.view.pointer import MASK_TOOLS, SHAPED_TOOLS, Pointer, Tool
from deblur_app.workflow.session.control.painter import Paint
from deblur_app.workflow.session.controller import Controller
from deblur_app.workflow.session.display.regions import as_box, as_region
from deblur_app.workflow.session.editing import masking
from deblur_app.workflow.session.editing.blur_kinds import along
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.layouts import LAB

_PREVIEW_SIDE = 256
_DAB_SECONDS = 0.04
"""The least time between two updates of the picture under the retouching brush."""
_OF_NOTICES = {"set aside": "show set aside", "subject": "show subject"}
"""The overlays that last only as long as the notice offers their command."""


class Tools(QObject):
    """Turns the pointer's gestures on `image_view` into commands, and keeps its crop and overlays."""

    changed = Signal()

    def __init__(self, controller: Controller, image_view: ImageView) -> None:
        super().__init__(image_view)
        self._state, self._machine, self._preview = controller.state, controller.machine, controller.preview
        self._image_view, self.pointer = image_view, Pointer(image_view)
        self.overlaid: set[str] = set()
        """Which of "mask", "blur", "set aside" and "subject" the user has asked to see."""
        self._controller, self.softness = controller, 0.6
        self._shapes: dict[Tool, str] = {"retouch": "brush", "select": "subject"}
        self._dabbed: tuple[Stroke | None, int, float] = None, 0, 0.0
        """The retouching stroke, how many of its points have been applied, and when."""
        self._drawn: object = None
        self.pointer.boxed.connect(self._on_box)
        self.pointer.picked.connect(self._on_click)
        self.pointer.stroked.connect(self._on_stroke)
        self.pointer.stroking.connect(self._on_stroking)
        self.pointer.traced.connect(self._on_streak)
        controller.regions.selection_changed.connect(self._on_selection_changed)
        self._state.told.connect(self._on_notice)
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

    def use_shape(self, shape: str) -> None:
        """Retouch or select by "brush", "subject" or "box". Each of the two tools keeps its own choice."""
        self._shapes[self.tool] = self.pointer.shape = shape
        self._image_view.box = self._image_view.brush = None
        self.changed.emit()

    def use(self, tool: Tool) -> None:
        app, before = self._controller, self.tool
        self.pointer.use(tool)
        if tool != before:
            self.pointer.shape = self._shapes.get(tool, "brush")
            self.pointer.erasing = tool == "retouch"
        if self.in_hand:
            app.candidates.compare(False)
        app.regions.hold(tool == "select")
        if before == "select" and tool == "pan" and self._state.regions_due and not self._state.runs.current:
            self._machine.run()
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
        self.overlaid &= {"blur"}
        self.pointer.use("pan")
        self._drawn, self._image_view.overlays = None, []
        self.use("pan")

    def toggle_overlay(self, name: str) -> None:
        """Show or hide one of the overlays that `overlaid` names."""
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
        shown = self.overlaid & {"mask", "subject"} or self.tool in MASK_TOOLS
        mask = setup.recipe.mask_in_use if shown else None
        if self.tool == "select":
            mask = self._controller.regions.mask
        source = self._state.problem.picture
        aside = setup.recipe.unblended() if "set aside" in self.overlaid else None
        blur = setup.blur if "blur" in self.overlaid and isinstance(setup.blur, VaryingPsf) else None

        def draw() -> list[tuple[Region, QImage]]:
            from deblur_app.workflow.session.solving import set_aside

            return draw_overlays(set_aside(source, aside) if aside and not mask else mask, blur, picture)

        if (mask, blur, aside) != self._drawn:
            self._drawn = mask, blur, aside
            if mask or blur or aside:
                jobs.call(kinds.OVERLAY, draw, self._show_overlays)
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
        elif self.tool in SHAPED_TOOLS:
            self._image_view.box = None
            self._controller.painter.box(self._paint(), box)
            self._image_view.update()
        elif self.tool == "region":
            self.put_down()
            self._machine.estimate(then_run=state.layout.automatic, region=as_box(box))

    def _paint(self) -> Paint:
        return Paint(self.tool == "select", self.pointer.erasing, self.softness)

    def _on_selection_changed(self) -> None:
        self._refresh_overlays()
        self.changed.emit()

    def _on_notice(self, *_: object) -> None:
        gone = {name for name, command in _OF_NOTICES.items() if command not in self._state.offers}
        if gone & self.overlaid:
            self.overlaid -= gone
            self._refresh_overlays()

    def _on_streak(self, start: QPointF, end: QPointF) -> None:
        if (motion := along((start.y(), start.x()), (end.y(), end.x()))).length > 1:
            self.put_down()
            self._controller.steering.set_motion(motion)

    def _on_stroking(self, stroke: Stroke, *, last: bool = False) -> None:
        """Apply the new piece of a retouching stroke, so that the picture follows the brush."""
        earlier, done, moment = self._dabbed
        done = done if earlier is stroke else 0
        if self.tool == "retouch" and (last or not done or time.monotonic() - moment > _DAB_SECONDS):
            points = [(point.y(), point.x()) for point in stroke.points[max(done - 1, 0) :]]
            self._controller.painter.stroke(self._paint(), points, stroke.width, stroke)
            self._dabbed = stroke, len(stroke.points), time.monotonic()

    def _on_click(self, row: int, column: int) -> None:
        if self.tool in SHAPED_TOOLS:
            self._controller.painter.subject(self._paint(), row, column)
        else:
            self.put_down()
            self._machine.estimate_from_point(row, column)

    def _on_stroke(self, stroke: Stroke) -> None:
        state, points = self._state, [(point.y(), point.x()) for point in stroke.points]
        mask, erase = state.setup.recipe.mask_in_use, self.tool == "eraser"
        if self.tool == "retouch":
            self._on_stroking(stroke, last=True)
        elif self.tool == "select":
            self._controller.painter.stroke(self._paint(), points, stroke.width)
        else:
            state.set_mask(masking.brushed(mask, state.shape, points, stroke.width, erase=erase))
        if not state.jobs.busy(kinds.OVERLAY):  # the stroke changed nothing
            self._show_overlays(self._image_view.overlays)
