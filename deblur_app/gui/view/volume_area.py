"""Keeps the volume view showing the session, while the open picture is a z-stack."""

import time
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from deblur_app.gui.view.image_area import ImageArea
from deblur_app.gui.view.volume_rendering import PsfRendering, VolumeRendering, render_psf, render_volumes
from deblur_app.gui.view.volume_view import VolumeView
from deblur_app.gui.widgets.numbers import level_text
from deblur_app.workflow.restore.volume.choices import USUAL_SPACING
from deblur_app.workflow.session.display.contrast import shown_scale
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.model.runs import Subject
from deblur_app.workflow.session.model.state import SessionState

_LIVE_INTERVAL, _LIVE_REST = 0.2, 10
"""During a run, the least pause after a redraw in seconds, and as a multiple of the time that it took."""


class VolumeArea(QObject):
    """Makes the `view`, and renders the panes of `area` for it on a worker whenever they change."""

    changed = Signal()
    """The voxel, the zoom, or what is shown has changed."""

    def __init__(self, parent: QObject, state: SessionState, area: ImageArea) -> None:
        super().__init__(parent)
        self._state, self._area, self.view = state, area, VolumeView()
        self.projected, self.shows_psf = False, False
        self._again, self._next_live_redraw = False, 0.0
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._render)
        state.source_changed.connect(self._on_source_changed)
        for event in (state.pixels_changed, state.phase_changed):
            event.connect(self._schedule_redraw)
        area.changed.connect(self._refresh)
        self.view.moved.connect(self._refresh)

    @property
    def settled(self) -> bool:
        """Whether the view is up to date."""
        return not (self._state.jobs.busy(kinds.RENDER_VOLUME) or self._timer.isActive())

    def set_projected(self, projected: bool) -> None:
        """Show maximum projections, or else the sections through the voxel."""
        self.projected = projected
        self._refresh()

    def show_psf(self, shown: bool) -> None:
        """Put the PSF on show beside the panes, or take it off."""
        self.shows_psf = shown
        self._refresh()

    def _on_source_changed(self) -> None:
        """Another z-stack of the same size keeps the voxel and the zoom."""
        view, picture = self.view, self._state.source.picture
        self._state.jobs.cancel(kinds.RENDER_VOLUME)
        view.panes, view.renderings, view.psf, view.full_scale = [], {}, None, shown_scale(picture)
        if self._state.has_volume and view.shape != (
            shape := (picture.pixels.shape[2], *picture.pixels.shape[:2])
        ):
            view.shape, view.zoom = shape, 1.0
            view.go_to(*(size // 2 for size in shape))
        self._refresh()

    def _refresh(self) -> None:
        if self._state.has_volume:
            self._timer.start(0)
        self.changed.emit()

    def _schedule_redraw(self) -> None:
        if self._state.has_volume and not self._timer.isActive():
            pause = max(self._next_live_redraw - time.monotonic(), 0) if self._state.live else 0
            self._timer.start(round(1000 * pause))

    def _render(self) -> None:
        state, view = self._state, self.view
        self._again = state.jobs.busy(kinds.RENDER_VOLUME)
        if self._again or not state.has_volume:
            return
        panes, source = self._area.panes(), state.source
        picture, blur = state.problem.picture, state.setup.recipe.psf
        voxel = None if self.projected else view.voxel
        earlier, old_psf, shows_psf = dict(view.renderings), view.psf, self.shows_psf

        def work() -> tuple[dict[Subject, VolumeRendering], PsfRendering | None, float]:
            started = time.thread_time()
            renderings = render_volumes(panes, picture, source.contrast, voxel, earlier)
            psf = render_psf(blur, picture, voxel is None, old_psf) if shows_psf else None
            return renderings, psf, time.thread_time() - started

        state.jobs.submit(
            kinds.RENDER_VOLUME, Job(work, lambda done: self._show(*done), ended=self._catch_up)
        )

    def _show(
        self, renderings: dict[Subject, VolumeRendering], psf: PsfRendering | None, cost: float
    ) -> None:
        self._next_live_redraw = time.monotonic() + min(max(_LIVE_INTERVAL, _LIVE_REST * cost), 2)
        view, acquisition = self.view, self._state.source.picture.acquisition
        sides = getattr(self._state.setup.recipe.psf, "voxel", None) or (acquisition and acquisition.voxel)
        sides = sides or USUAL_SPACING
        view.renderings, view.psf, view.stretch = renderings, psf, min(max(sides[0] / sides[2], 0.2), 20)
        view.panes = [
            replace(one.pane, detail=" · ".join(filter(None, (one.pane.detail, one.scale))))
            for one in renderings.values()
        ]
        view.update()
        self._read_voxel()
        self.changed.emit()

    def _read_voxel(self) -> None:
        z, y, x = self.view.voxel
        parts = [f"x {x}  y {y}  z {z}"]
        for one in self.view.renderings.values():
            value = float(one.values.at(np.array([y]), np.array([x]))[0, z])
            parts.append(f"{one.pane.title[:16]}  {level_text(value * self.view.full_scale)}")
        self._area.read_out.emit("   │   ".join(parts))

    def _catch_up(self, _: bool) -> None:
        if self._again:
            self._timer.start(0)
