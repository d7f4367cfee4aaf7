import threading

import numba
import numpy as np
import pytest
from PySide6.QtCore import QThread, QUrl
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from deblur_app.gui.file_events import FileEvents
from deblur_app.gui.threads import QtThreads
from deblur_app.workflow.restore import warm_up
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.queue import JobQueue


@pytest.mark.parametrize("when", ["before the start", "during the recovery question", "later"])
def test_a_file_from_the_finder_is_opened(app, qapp, monkeypatch, when):
    path = app.file("größe [1] #2.png", np.full((20, 20), 0.5))

    def double_click(*_):
        QApplication.sendEvent(qapp, QFileOpenEvent(QUrl.fromLocalFile(path)))

    if when == "during the recovery question":
        monkeypatch.setattr(app.controllers.recovery, "offer", double_click)
    FileEvents(app.window, None)
    if when == "later":
        app.wait(lambda: app.state.ready)
    if when != "during the recovery question":
        double_click()
    app.wait(lambda: app.state.source.path == path)
    del qapp.event


def test_workers_are_qthreads_that_do_not_rely_on_the_default_stack(qtbot):
    jobs, sizes = JobQueue(QtThreads()), []
    jobs.call(kinds.RUN, lambda: QThread.currentThread().stackSize(), sizes.append)
    qtbot.waitUntil(lambda: bool(sizes))
    assert sizes[0] >= 8 * 2**20


@pytest.mark.parametrize("cached", [False, True])
def test_the_status_bar_says_when_the_warm_up_has_to_compile(app, monkeypatch, cached):
    gate, begun, sign = threading.Event(), threading.Event(), app.window.status.compiling

    def kernels():
        if not cached:
            numba.njit(lambda: 1)()
        begun.set()
        gate.wait()

    monkeypatch.setattr(warm_up, "warm_up", kernels)
    app.controllers.warm_up.start()
    app.do("open", path=app.photograph(), settle=False)
    app.wait(lambda: app.state.ready and begun.is_set())
    app.qtbot.waitSignal(app.window.status._timer.timeout).wait()
    shown = sign.isVisible()
    gate.set()
    app.settle()
    app.wait(lambda: not sign.isVisible())
    assert shown != cached
