"""A real main window in temporary folders, and a driver that works it as a user would."""

import gc
import shutil
from collections import deque

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QImage
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QMessageBox
from shiboken6 import isValid

from deblur_app.engine.psf.models import Disk, Motion, Stars
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.engine.runtime import cancellation
from deblur_app.files.export.writing import write_picture
from deblur_app.files.picture import Picture
from deblur_app.gui.panels.lab.run_table import COLUMNS
from deblur_app.gui.preferences import Places
from deblur_app.gui.window import MainWindow
from deblur_app.workflow.restore.degrade import Degradation, degrade
from deblur_app.workflow.restore.stages import estimate
from deblur_app.workflow.session import scenes
from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.model.phases import Phase

PATIENCE = 180_000  # milliseconds; the first run may have to compile the kernels
LEFT = Qt.MouseButton.LeftButton


class Driver:
    """Questions take their answers from `answers`, and file choosers from `paths`."""

    def __init__(self, qtbot, folder):
        self.qtbot, self.folder = qtbot, folder
        self.places = Places.within(folder / "config", folder / "state")
        self.answers, self.paths, self.asked, self.windows = deque(), deque(), [], []
        self.new_window()
        self.controllers.choose_layout("lab")

    def new_window(self):
        self.window = MainWindow(self.places)
        self.photo = self.window.side.photo
        self.windows.append(self.window)
        self.controllers, self.state, self.side = (
            self.window.controllers,
            self.window.controllers.state,
            self.window.side.lab,
        )
        self.image_view = self.controllers.area.image_view
        self.window.resize(1100, 700)
        self.window.show()

    def answer(self, box):
        self.asked.append(box.text())
        assert box.textFormat() == Qt.TextFormat.PlainText
        wanted = self.answers.popleft() if self.answers else "Discard"
        next(button for button in box.buttons() if button.text() == wanted).click()

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE)
        self.end_event()

    def end_event(self):
        """The commands follow a change when its event ends, which for a user is before the next one."""
        if isValid(self.window):
            QApplication.sendPostedEvents(self.window.commands)

    def settle(self):
        def idle():
            QApplication.processEvents()
            run = self.controllers.jobs.current(kinds.RUN)
            held = run is not None and run.paused
            still = self.controllers.area.settled and self.state.phase is not Phase.DRAFTING
            still &= not any(map(self.controllers.jobs.busy, (kinds.REGION, kinds.TRIALS)))  # they wait first
            return still and len(self.controllers.threads.workers) <= held

        self.wait(idle)
        if self.window.isVisible():
            self.window.plots.redraw()

    def on_update(self, listener):
        """Call `listener` with each update of a run, once the state has taken it in."""
        runner = self.controllers.machine.runner
        record = runner._record
        runner._record = lambda run, update: (record(run, update), listener(update))

    def do(self, *names, path=None, settle=True):
        """Trigger menu entries."""
        self.paths.extend([path] if path else [])
        for name in names:
            self.end_event()
            assert self.window.commands[name].isEnabled(), name
            self.window.commands[name].trigger()
            if settle:
                self.settle()

    def click(self, widget, settle=True):
        self.end_event()
        assert widget.isEnabled()
        self.qtbot.mouseClick(widget, LEFT)
        self.end_event()
        if settle:
            self.settle()

    def type(self, field, text):
        field.selectAll()
        self.qtbot.keyClick(field, Qt.Key.Key_Delete)
        field.insert(text)
        self.qtbot.keyClick(field, Qt.Key.Key_Return)
        self.settle()

    def choose(self, choice, value):
        index = choice.findData(value)
        assert index >= 0
        choice.setCurrentIndex(index)
        choice.activated.emit(index)
        self.settle()

    def drag(self, widget, *points, button=LEFT):
        points = [QPointF(point).toPoint() for point in points]
        self.qtbot.mousePress(widget, button, pos=points[0])
        for point in points[1:]:
            self.qtbot.mouseMove(widget, point)
        self.qtbot.mouseRelease(widget, button, pos=points[-1])
        self.settle()

    def place(self, x, y, pane=0):
        """Where an image point is on the image view."""
        return self.image_view.view.to_widget(self.image_view.areas()[pane], QPointF(x, y))

    def advanced(self, name):
        self.side.method.advanced.setChecked(True)
        return next(form.controls[name] for form in self.side.method.forms if name in form.controls)

    def dialog(self):
        return [dialog for dialog in self.window.findChildren(QDialog) if dialog.isVisible()][-1]

    def export(self, name):
        self.do("export")
        self.type(self.dialog().path, str(self.folder / name))
        return self.folder / name

    def file(self, name, pixels, **facts):
        write_picture(self.folder / name, Picture(pixels.astype(np.float32), **facts))
        return self.folder / name

    def open_blurred(self, *, reference=False):
        """A phantom out of focus, with its PSF set."""
        sharp = 0.1 + 0.8 * scenes.phantom(72)[4:-4]
        blurred = degrade(Picture(sharp), Disk(radius=2).kernel(), Degradation(noise=0.005)).picture.pixels
        self.do("open", path=self.file("blurred.png", blurred, depth="16"))
        self.choose(self.side.blur.kind, "disk")
        self.type(self.side.blur.forms["disk"].controls["radius"], "2")
        if reference:
            self.do("reference", path=self.file("sharp.npy", sharp))
        return sharp

    def photograph(self, name="shaken.png", rows=96, noise=0.01):
        """A file with the blur that `estimator` finds."""
        sharp = 0.1 + 0.8 * scenes.phantom(112)[:rows]
        blurred = degrade(Picture(sharp), Motion(length=5, angle=30), Degradation(noise=noise)).picture.pixels
        return self.file(name, blurred, depth="8")

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(path) for path in paths])
        keys = LEFT, Qt.KeyboardModifier.NoModifier
        self.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *keys))
        self.settle()

    def click_picture(self, row, keys=Qt.KeyboardModifier.NoModifier, settle=True):
        strip = self.window.filmstrip
        self.qtbot.mouseClick(strip.viewport(), LEFT, keys, strip.visualItemRect(strip.item(row)).center())
        if settle:
            self.settle()

    def crash_and_recover(self):
        self.controllers.recovery.save()
        self.settle()
        shutil.copy(self.controllers.recovery.path, self.places.recovery / "crashed.deblur")
        self.new_window()
        self.answers.append("Recover")
        self.window.start(None)
        self.settle()

    def painted(self, x, y, pane=0):
        """The colour on screen at a pixel of the image."""
        return self.image_view.grab().toImage().pixelColor(self.place(x + 0.5, y + 0.5, pane).toPoint())

    def cell(self, line, name):
        return self.window.table.topLevelItem(line).text(COLUMNS.index(name))

    def on_screen(self, subject):
        return self.samples(self.image_view.renderings[subject].image)

    @staticmethod
    def samples(image):
        image = image.convertToFormat(QImage.Format.Format_RGBA8888)
        return np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1, 4)[..., :3].copy()

    @property
    def runs(self):
        return self.state.runs.runs

    @property
    def notice(self):
        return self.window.notice.message.text()


@pytest.fixture
def estimator(monkeypatch):
    """An estimate that takes no time, or that goes on until it is stopped. Stars are really measured."""
    real = estimate.estimates

    def estimates(picture, recipe):
        if isinstance(recipe.psf, Stars):
            yield from real(picture, recipe)
            return
        estimates.requests.append(recipe.psf)
        estimates.recipes.append(recipe)
        blur = estimates.answer(picture) if estimates.answer else Motion(length=5, angle=30)
        blur = blur.model_copy(update={"findings": blur.findings or FoundSettings(psf_error=0.3)})
        yield estimate.Estimate(blur, ("It is motion.",), 0.5, (Disk(radius=2),))
        while estimates.endless:
            cancellation.checkpoint()

    estimates.requests, estimates.recipes, estimates.endless, estimates.answer = [], [], False, None
    monkeypatch.setattr(estimate, "estimates", estimates)
    return estimates


@pytest.fixture
def app(qtbot, tmp_path, monkeypatch):
    gc.disable()  # as in the application: a collection on a worker could destroy widgets
    driver = Driver(qtbot, tmp_path)
    monkeypatch.setattr(QMessageBox, "exec", lambda box: driver.answer(box))
    for chooser in ("getOpenFileName", "getSaveFileName"):
        monkeypatch.setattr(QFileDialog, chooser, lambda *_, **__: (str(driver.paths.popleft()), ""))
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(driver.paths.popleft())], ""))
    yield driver
    driver.answers.clear()
    for window in driver.windows:
        window.close()
        driver.wait(lambda window=window: not window.isVisible())
        QApplication.processEvents()
        assert not window.controllers.threads.workers, "a thread was left running"
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    QApplication.clipboard().clear()
    gc.collect()
    gc.enable()
