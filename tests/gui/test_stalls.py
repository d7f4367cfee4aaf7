"""What keeps the window's thread from waiting. The stalls themselves are a benchmark's to measure."""

import gc

import numpy as np
import pytest
from PySide6.QtCore import QObject, Qt, QTimer

from deblur_app.gui.app import GarbageCollector
from deblur_app.workflow.session.display.screen import shrunk


def test_objects_that_pile_up_slowly_leave_the_search_for_garbage(qapp):
    owner, kept, frozen = QObject(), [], gc.get_freeze_count()
    timer = GarbageCollector(owner).findChild(QTimer)
    timer.stop()
    gc.disable()
    try:
        gc.collect()
        for _ in range(20):
            kept.append([[] for _ in range(3000)])
            timer.timeout.emit()
        assert gc.get_freeze_count() > frozen
    finally:
        gc.unfreeze()
        gc.enable()


@pytest.mark.parametrize("channels", [(), (3,), (4,)])
def test_shrinking_averages_fine_patterns(channels):
    samples = np.full((100, 150, *channels), 255, np.uint8)
    np.atleast_3d(samples)[:, ::2, :3] = 0
    small = shrunk(samples, 40, 60)
    assert small.shape == (40, 60, *channels)
    assert np.abs(np.atleast_3d(small)[:, 1:-1, :3] - 127.5).max() < 25


def test_the_changes_of_one_event_refresh_the_commands_once(app):
    app.open_blurred()
    refreshes = []
    app.window.commands.refreshed.connect(lambda: refreshes.append(app.window.commands["redo"].isEnabled()))
    app.state.edit("sharpness", 0.5)
    app.state.undo()
    app.end_event()
    assert refreshes == [True]


def test_the_curves_are_redrawn_for_another_page_but_not_for_a_setting(app):
    app.open_blurred()
    app.do("run")
    plots = app.window.plots
    timer = plots.findChild(QTimer, options=Qt.FindChildOption.FindDirectChildrenOnly)
    app.wait(lambda: not timer.isActive())
    app.state.edit("sharpness", 0.5)
    assert not timer.isActive()
    for page, chart in (("steps", "alpha"), ("profile", "profile"), ("fit", "rho")):
        app.click(plots.tabs.buttons[page], settle=False)
        app.wait(lambda: not timer.isActive())
        assert plots.charts[chart].isVisible()
        assert plots.charts[chart].curves
