"""Keeps the image view showing the session, at a pace that leaves the cores to the solver."""

import time

import numpy as np
from PySide6.QtCore import QObject, QPointF, QTimer, Signal

from deblur_app.engine.runtime.arrays import Array
from deblur_app.gui.view.image_view import ImageView
from deblur_app.gui.view.panes import panes_of
from deblur_app.gui.view.pointer import SHAPED_TOOLS
from deblur_app.gui.view.rendering import Pane, Rendering, render
from deblur_app.gui.view.tools import Tools
from deblur_app.gui.view.viewport import Viewport
from deblur_app.gui.widgets.numbers import level_text
from deblur_app.workflow.session.controller import Controller
from deblur_app.workflow.session.display.contrast import shown_scale
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.layouts import LAB, LAYOUTS
from deblur_app.workflow.session.model.runs import Subject
from deblur_app.workflow.session.reports.blurs import described

_LIVE_INTERVAL = 0.2
_LIVE_REST = 25
"""During a run, the pause after a redraw, as a multiple of the processor time that it took."""
_MAPS = "error", "residual"


class ImageArea(QObject):
    """Makes the `image_view` and its `tools`, and renders its panes on a worker whenever they change."""

    rendered = Signal()
    """The pictures or the profile's line have changed."""
    changed = Signal()
    """The panes, the way of comparing or the tool may have changed, or the profile was switched."""
    read_out = Signal(str)
    """The place and the values of the pixel under the mouse, or nothing."""

    def __init__(self, parent: QObject, controller: Controller) -> None:
        super().__init__(parent)
        self._state = state = controller.state
        self._candidates, self._estimator = controller.candidates, controller.estimator
        self._modes = {layout: layout.modes[0] for layout in LAYOUTS.values()}
        self._page: tuple[object, int] = None, 0
        self.image_view = ImageView()
        self.tools = Tools(controller, self.image_view)
        self._render_again, self._next_live_redraw = False, 0.0
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._render)
        state.source_changed.connect(self._on_source_changed)
        state.layout_changed.connect(self._on_layout_changed)
        state.pixels_changed.connect(self._schedule_redraw)
        state.phase_changed.connect(self._schedule_redraw)
        for event in (state.problem_changed, state.runs_changed, state.setup_changed, state.contrast_changed):
            event.connect(self.refresh)
        self.tools.changed.connect(self.refresh)
        self._candidates.changed.connect(self.refresh)
        self.image_view.view_changed.connect(self._candidates.follow_view)
        self.image_view.view_changed.connect(lambda: self._timer.start(0))
        self.tools.pointer.hovered.connect(self._read_pixel)
        self.tools.pointer.line_moved.connect(self.rendered)

    @property
    def mode(self) -> str:
        """The way of comparing, one of the layout's `modes`. Each layout remembers its own."""
        return self._modes[self._state.layout]

    @property
    def settled(self) -> bool:
        """Whether the image view is up to date."""
        return not (self._state.jobs.busy(kinds.RENDER) or self._timer.isActive())

    def panes(self) -> list[Pane]:
        """Return what each pane is to show now."""
        place, blurs = (
            self._candidates.place if self._candidates.comparing else None,
            self._estimator.candidates,
        )
        detail = (
            ""
            if place is None
            else f"Choice {place + 1} of {len(blurs)}: {described(blurs[place]).rstrip('.')}"
        )
        return panes_of(
            self._state,
            self.mode,
            before_alone=self.tools.in_hand and self.tools.tool not in SHAPED_TOOLS,
            detail=detail,
        )

    def refresh(self) -> None:
        if self.mode == "error" and self._state.problem.reference is None:
            self._modes[self._state.layout] = "side"
        self.image_view.navigable = "navigator" in self._state.layout.parts
        self._show_panes()
        self._timer.start(0)
        self.changed.emit()

    def set_mode(self, mode: str) -> None:
        """Compare in this way, in Lab if the present layout lacks it."""
        if mode not in self._state.layout.modes:
            self._state.set_layout(LAB)
        self._modes[self._state.layout] = mode
        self._state.jobs.cancel(kinds.RENDER)
        self.refresh()

    def set_profile(self, on: bool) -> None:
        """Show or hide the profile's line. It starts across the middle of what is visible."""
        if on:
            self._state.set_layout(LAB)
        rows, columns = self.image_view.visible_region()
        y, width = (rows.start + rows.stop) // 2 + 0.5, columns.stop - columns.start
        line = [QPointF(columns.start + share * width, y) for share in (0.15, 0.85)]
        self.image_view.line = line if on else None
        self.image_view.update()
        self.changed.emit()
        self.rendered.emit()

    def profiles(self) -> list[tuple[Pane, Array, Array]]:
        """Return each pane with its distances and values along the line. Beside maps, pictures have none."""
        if self.image_view.line is None:
            return []
        start, end = ((point.y() - 0.5, point.x() - 0.5) for point in self.image_view.line)
        shown = self._renderings()
        shown = [one for one in shown if one.limit is not None] or shown
        lines = ((one.pane, *one.values.profile(start, end)) for one in shown)
        return [(pane, distances, values * self.image_view.full_scale) for pane, distances, values in lines]

    def _on_layout_changed(self) -> None:
        self._state.jobs.cancel(kinds.RENDER)
        self.image_view.renderings.pop("preview", None)
        self.set_profile(False)
        self.read_out.emit("")

    def _on_source_changed(self) -> None:
        """Another page of the same file and size keeps the zoom."""
        source, (height, width), view = self._state.source, self._state.shape[:2], self.image_view.view
        self._state.jobs.cancel(kinds.RENDER)
        self.image_view.full_scale = shown_scale(source.picture)
        before, self._page = self._page, (source.path, source.picture.page)
        if before[0] != source.path or before == self._page or (view.width, view.height) != (width, height):
            self.image_view.view = Viewport(width, height)
            self.image_view.renderings, self.image_view.line = {}, None
            self.image_view.first_wipe, self.image_view.wipes = source.wipe, None
        self._modes = {layout: "side" if mode in _MAPS else mode for layout, mode in self._modes.items()}
        self.tools.reset()
        self.image_view.settle()
        self.rendered.emit()

    def _schedule_redraw(self) -> None:
        if not self._timer.isActive():
            pause = max(self._next_live_redraw - time.monotonic(), 0) if self._state.live else 0
            self._timer.start(round(1000 * pause))

    def _render(self) -> None:
        source, image_view = self._state.source, self.image_view
        self._render_again = self._state.jobs.busy(kinds.RENDER)
        if self._render_again or not self._state.ready or self._state.has_volume:
            return
        panes, region, scale = self.panes(), image_view.visible_region(), min(image_view.view.scale, 1)
        earlier = dict(image_view.renderings)

        def work() -> tuple[dict[Subject, Rendering], float]:
            started = time.thread_time()
            return render(panes, source, region, scale, earlier), time.thread_time() - started

        self._state.jobs.submit(kinds.RENDER, Job(work, lambda done: self._show(*done), ended=self._catch_up))

    def _show(self, renderings: dict[Subject, Rendering], cost: float) -> None:
        self._next_live_redraw = time.monotonic() + min(max(_LIVE_INTERVAL, _LIVE_REST * cost), 2)
        self.image_view.renderings = renderings
        self._show_panes()
        self.rendered.emit()

    def _show_panes(self) -> None:
        """After fills the view while it is painted on, and while candidates are compared."""
        comparing = self._candidates.comparing and bool(self._estimator.candidates[1:])
        alone = self.image_view.last_alone = comparing or self.tools.tool in SHAPED_TOOLS
        self.image_view.show_panes(self.panes(), wipe=alone or self.mode == "wipe")

    def _catch_up(self, _: bool) -> None:
        if self._render_again:
            self._timer.start(0)

    def _renderings(self) -> list[Rendering]:
        renderings = self.image_view.renderings
        return [renderings[pane.subject] for pane in self.image_view.panes if pane.subject in renderings]

    def _read_pixel(self, pixel: tuple[int, int] | None) -> None:
        if pixel is None or "pixel values" not in self._state.layout.parts:
            self.read_out.emit("")
            return
        parts = [f"x {pixel[1]}  y {pixel[0]}"]
        for one in self._renderings():
            values = one.values.at(np.array(pixel[:1]), np.array(pixel[1:])).ravel()[:3]
            levels = (level_text(float(value) * self.image_view.full_scale) for value in values)
            parts.append(f"{one.pane.title[:16]}  {' '.join(levels)}")
        self.read_out.emit("   │   ".join(parts))
