"""Keeps the image view showing the session, at a pace that leaves the cores to the solver."""

import time

import numpy as np
from PySide6.QtCore import QPointF, QTimer, Signal

from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.runtime.arrays import Array
from deblur_app.gui.control.finder import BlurFinder
from deblur_app.gui.control.framing import Framing
from deblur_app.gui.control.previewer import Previewer
from deblur_app.gui.control.runner import Runner
from deblur_app.gui.control.state import Controller, SessionState
from deblur_app.gui.view.image_view import ImageView
from deblur_app.gui.view.panes import panes_of
from deblur_app.gui.view.rendering import Pane, Rendering, render
from deblur_app.gui.view.tools import Tools
from deblur_app.gui.view.viewport import Viewport
from deblur_app.gui.widgets.numbers import level_text
from deblur_app.workflow.session.display.contrast import shown_scale
from deblur_app.workflow.session.model.runs import Subject

_LIVE_INTERVAL = 0.2
_LIVE_REST = 25
"""During a run, the pause after a frame as a multiple of the processor time that it took."""


class ImageArea(Controller):
    """Renders the panes on a worker. Each layout has a way of comparing of its own."""

    rendered = Signal()
    """The pictures or the profile's line have changed."""
    state_changed = Signal()
    read_out = Signal(str)

    def __init__(
        self, state: SessionState, previewer: Previewer, finder: BlurFinder, runner: Runner, framing: Framing
    ) -> None:
        super().__init__(state)
        self._runner, self._modes = runner, {True: "wipe", False: "side"}
        self._page: tuple[object, int] = None, 0
        self.image_view = ImageView()
        self.tools = Tools(state, self.image_view, previewer, finder, framing)
        self._outdated, self._next_live_frame = False, 0.0
        self.worker.ended.connect(self._catch_up)
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._render)
        state.source_changed.connect(self._reset)
        state.problem_changed.connect(self.refresh)
        state.runs_changed.connect(self.refresh)
        state.pixels_changed.connect(self._schedule_frame)
        for signal in (state.setup_changed, state.contrast_changed, self.tools.changed):
            signal.connect(self.refresh)
        state.layout_changed.connect(self._follow_layout)
        self.image_view.view_changed.connect(lambda: self._timer.start(0))
        self.tools.pointer.hovered.connect(self._read_pixel)
        self.tools.pointer.line_moved.connect(self.rendered)

    @property
    def mode(self) -> str:
        return self._modes[self._state.photo]

    @property
    def settled(self) -> bool:
        """Whether the image view is up to date."""
        return not (self.worker.busy or self._timer.isActive())

    def panes(self) -> list[Pane]:
        return panes_of(self._state, self.mode, self._runner.live, framing=self.tools.in_hand)

    def watched(self) -> Region:
        """The part of the picture whose result can be seen."""
        view, image_view = self.image_view.view, self.image_view
        if not image_view.wipes or view.fitted:
            return image_view.visible_region()
        area, clip = image_view.areas()[-1], image_view.clips()[-1]
        return view.region(view.to_image(area, clip.topLeft()), view.to_image(area, clip.bottomRight()))

    def zoomed(self) -> Region | None:
        """What is visible, unless that is everything."""
        visible = self.image_view.visible_region()
        return None if visible == self.image_view.view.frame else visible

    def refresh(self) -> None:
        if self.mode == "error" and self._state.problem and self._state.problem.reference is None:
            self._modes[False] = "side"
        self.image_view.navigable = self._state.photo
        self.image_view.show_panes(self.panes(), wipe=self.mode == "wipe")
        self._timer.start(0)
        self.state_changed.emit()

    def set_mode(self, mode: str) -> None:
        if mode not in ("side", "wipe"):
            self._state.set_layout(photo=False)
        self._modes[self._state.photo] = mode
        self.worker.cancel()
        self.refresh()

    def set_profile(self, on: bool) -> None:
        """The line starts across the middle of what is visible."""
        if on:
            self._state.set_layout(photo=False)
        rows, columns = self.image_view.visible_region()
        y, width = (rows.start + rows.stop) // 2 + 0.5, columns.stop - columns.start
        self.image_view.line = (
            [QPointF(columns.start + share * width, y) for share in (0.15, 0.85)] if on else None
        )
        self.image_view.update()
        self.state_changed.emit()
        self.rendered.emit()

    def profiles(self) -> list[tuple[Pane, Array, Array]]:
        """Each pane's distances and values along the line. Beside maps, pictures are left out."""
        if self.image_view.line is None:
            return []
        start, end = ((point.y() - 0.5, point.x() - 0.5) for point in self.image_view.line)
        shown = self._renderings()
        shown = [one for one in shown if one.limit is not None] or shown
        lines = ((one.pane, *one.values.profile(start, end)) for one in shown)
        return [(pane, distances, values * self.image_view.full_scale) for pane, distances, values in lines]

    def _follow_layout(self) -> None:
        self.worker.cancel()
        self.image_view.renderings.pop("preview", None)
        self.set_profile(False)
        self.read_out.emit("")

    def _reset(self) -> None:
        assert self._state.source is not None
        height, width = self._state.source.picture.pixels.shape[:2]
        self.worker.cancel()
        self.image_view.full_scale = shown_scale(self._state.source.picture)
        before, view = self._page, self.image_view.view
        self._page = self._state.source.path, self._state.source.picture.page
        turned = (
            before[0] == self._page[0]
            and before != self._page
            and (view.width, view.height) == (width, height)
        )
        if not turned:
            self.image_view.view = Viewport(width, height)
            self.image_view.renderings, self.image_view.line = {}, None
        self._modes[False] = "wipe" if self._modes[False] == "wipe" else "side"
        self.tools.use("pan")
        self.image_view.settle()
        self.rendered.emit()

    def _schedule_frame(self) -> None:
        if not self._timer.isActive():
            going = self._runner.live is not None
            self._timer.start(round(1000 * max(self._next_live_frame - time.monotonic(), 0)) if going else 0)

    def _render(self) -> None:
        source, image_view = self._state.source, self.image_view
        self._outdated = self.worker.busy
        if source is None or self._outdated:
            return
        panes, region, scale = self.panes(), image_view.visible_region(), min(image_view.view.scale, 1)
        earlier = dict(image_view.renderings)

        def work() -> tuple[dict[Subject, Rendering], float]:
            started = time.thread_time()
            return render(panes, source, region, scale, earlier), time.thread_time() - started

        self.worker.call(work, lambda done: self._show(*done))

    def _show(self, renderings: dict[Subject, Rendering], cost: float) -> None:
        self._next_live_frame = time.monotonic() + min(max(_LIVE_INTERVAL, _LIVE_REST * cost), 2)
        self.image_view.renderings = renderings
        self.image_view.show_panes(self.panes(), wipe=self.mode == "wipe")
        self.rendered.emit()

    def _catch_up(self) -> None:
        if self._outdated:
            self._timer.start(0)

    def _renderings(self) -> list[Rendering]:
        return [
            one for pane in self.image_view.panes if (one := self.image_view.renderings.get(pane.subject))
        ]

    def _read_pixel(self, pixel: tuple[int, int] | None) -> None:
        if pixel is None or self._state.photo:
            self.read_out.emit("")
            return
        parts = [f"x {pixel[1]}  y {pixel[0]}"]
        for one in self._renderings():
            values = one.values.at(np.array(pixel[:1]), np.array(pixel[1:])).ravel()[:3]
            levels = (level_text(float(value) * self.image_view.full_scale) for value in values)
            parts.append(f"{one.pane.title[:16]}  {' '.join(levels)}")
        self.read_out.emit("   │   ".join(parts))
