"""The window's start, its cost to a run, its worst stall on 24 megapixels, and its first pixels.

Each figure is taken in a fresh process, on the display if there is one and else offscreen, with settings of
its own in a temporary folder.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from subprocess import PIPE
from typing import Any

_REPEATS = 3
_LARGE, _CAMERA = (4000, 6000), (3000, 4000)
_EMPTY_PLOT = """
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
import os, pyqtgraph
application = QApplication([])
plot = pyqtgraph.PlotWidget()
plot.show()
QTimer.singleShot(0, lambda: (plot.grab(), print(flush=True), os._exit(0)))
application.exec()
"""
_BYSTANDER = """
import select, sys, time
worst, last = 0, time.perf_counter()
while not select.select([sys.stdin], [], [], 0.005)[0]:
    before, last = last, time.perf_counter()
    worst = max(worst, last - before)
print(worst)
"""
_OUR_WINDOW = """
import os, sys
from pathlib import Path
import deblur_app.cli.main
from deblur_app.gui import app
from deblur_app.gui import preferences
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
application = QApplication([])
window = app.launch(None, preferences.Places.within(Path(sys.argv[1]), Path(sys.argv[1])))
QTimer.singleShot(0, lambda: (window.grab(), print(flush=True)))
area = window.controllers.area
area.rendered.connect(lambda: area.image_view.renderings and os._exit(0))
application.exec()
"""


def measure(_: Path | None) -> list[tuple[str, float, str]]:
    """Each figure's name, its value, and the raw figures behind it."""
    with tempfile.TemporaryDirectory() as folder:
        starts = [(_start(_EMPTY_PLOT, folder), _start(_OUR_WINDOW, folder)) for _ in range(2 * _REPEATS)]
        del starts[0]  # it compiled the bytecode, as installing does
        plain = median(theirs[0] for theirs, _ in starts)
        ours, sample = (median(times[index] for _, times in starts) for index in (0, 1))
        raw = f"{ours:.2f} s against {plain:.2f} s; the sample is on screen after {sample:.2f} s"
        figures = [("Start, against an empty plot", median(b[0] / a[0] for a, b in starts), raw)]
        for name in _TRIALS:
            command = [sys.executable, "-m", __name__, name, folder]
            output = subprocess.run(command, env=_environment(), stdout=PIPE, check=True).stdout
            figures += [tuple(figure) for figure in json.loads(output)]
    return figures


def _environment() -> dict[str, str]:
    headless = sys.platform == "linux" and not os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    return ({"QT_QPA_PLATFORM": "offscreen"} if headless else {}) | dict(os.environ)


def _start(script: str, folder: str) -> tuple[float, float]:
    """The seconds until the script has painted its window, and until it ends."""
    environment = _environment() | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
    command, started = [sys.executable, "-c", script, folder], time.perf_counter()
    with subprocess.Popen(command, env=environment, stdout=PIPE) as child:
        assert child.stdout is not None
        if not child.stdout.readline():
            raise RuntimeError("The window did not start.")
        shown = time.perf_counter() - started
    return shown, time.perf_counter() - started


class _Trial:
    """The real window, on its sample, with a heartbeat that records how late the event loop is."""

    def __init__(self, folder: Path) -> None:
        from PySide6.QtCore import QTimer
        from PySide6.QtWidgets import QApplication

        from deblur_app.gui import app, preferences

        self.folder, self._application = folder, QApplication([])
        self.window = app.launch(None, preferences.Places.within(folder, folder))
        self.window.resize(1366, 738)
        self.controllers, self.state = self.window.controllers, self.window.controllers.state
        self.controllers.choose_layout("lab")
        self._stall, self._beat = (0.0, 0.0), _clocks()
        self.heart = QTimer(interval=5)
        self.heart.timeout.connect(self._note_beat)
        self.wait(lambda: self.state.ready)
        self.rest()

    def wait(self, condition: Callable[[], object]) -> None:
        from PySide6.QtCore import QEventLoop, QTimer

        loop, poll = QEventLoop(), QTimer(interval=10)
        poll.timeout.connect(lambda: loop.quit() if condition() else None)
        poll.start()
        loop.exec()
        poll.stop()

    def rest(self) -> None:
        """Wait until no thread is at work."""

        app = self.controllers
        self.wait(lambda: app.area.settled and not (app.can_stop() or app.threads.workers))

    def timed(self, action: Callable[[], object], done: Callable[[], object]) -> float:
        started = time.perf_counter()
        action()
        self.wait(done)
        return time.perf_counter() - started

    def worst_stall(self, action: Callable[[], object]) -> tuple[float, float]:
        """The longest gap between beats, by each of the clocks."""
        self._stall, self._beat = (0.0, 0.0), _clocks()
        self.heart.start()
        action()
        self.rest()
        rested = time.perf_counter()
        self.wait(lambda: time.perf_counter() > rested + 0.2)  # for the curves
        return self._stall

    def open_mosaic(self, rows: int, columns: int, suffix: str = ".tif") -> Callable[[], None]:
        """Write a shaken photograph of this size, and return how to open it with its PSF."""
        from benchmarks.common import as_photograph, photograph, shake
        from deblur_app.engine.psf.models import FreeForm
        from deblur_app.files.export.writing import write_picture

        blur, path = FreeForm.of(shake()), self.folder / f"{rows}{suffix}"
        write_picture(path, as_photograph(photograph(rows, columns, colour=True)[0]), overwrite=True)

        def open_it() -> None:
            self.controllers.opener.open(path)
            self.wait(lambda: self.state.source.path == path)
            self.state.edit("psf", blur)

        return open_it

    def look_around(self) -> None:
        from PySide6.QtCore import QPointF

        for step in range(12):
            self.controllers.area.image_view.zoom_to(0.25 * 2 ** (step % 4), QPointF(400 * step, 300 * step))
            self.rest()

    def paint(self) -> None:
        from PySide6.QtCore import QPointF
        from PySide6.QtGui import QColor

        from deblur_app.gui.view.image_view import Stroke

        rows, columns = _LARGE
        self.controllers.tools.use("brush")
        for step in range(1, 5):
            self.rest()
            way = [QPointF(column, rows * step / 5) for column in range(columns // 5, columns * 4 // 5, 40)]
            self.controllers.tools.pointer.stroked.emit(Stroke(way, rows / 15, QColor()))

    def close(self) -> None:
        self.state.mark_saved(self.state.revision)
        self.window.close()

    def _note_beat(self) -> None:
        before, self._beat = self._beat, _clocks()
        wall, processor = (now - then for now, then in zip(self._beat, before, strict=True))
        self._stall = max(self._stall[0], wall), max(self._stall[1], processor)


def _clocks() -> tuple[float, float]:
    """The second counts this thread's own work, which a busy machine does not lengthen."""
    return time.perf_counter(), time.thread_time()


def _live_display(trial: _Trial) -> list[Any]:
    from deblur_app.workflow.restore.restoration import Restoration

    trial.open_mosaic(1000, 1000)()
    trial.state.edit("clean", False)
    live, alone = [], []
    for _ in range(_REPEATS):
        trial.rest()
        started = time.perf_counter()
        Restoration(trial.state.source.picture, trial.state.setup.recipe).run()
        alone.append(time.perf_counter() - started)
        trial.rest()
        live.append(trial.timed(trial.controllers.machine.run, lambda: not trial.state.busy))
    raw = f"{median(live):.2f} s against {median(alone):.2f} s, 1 MP colour, not cleaned"
    return [("A run with live display, against none", median(live) / median(alone), raw)]


def _large(trial: _Trial) -> list[Any]:
    """One picture, in Photo and then in Lab. To save minutes, the one whole run is not cleaned."""
    from PySide6.QtWidgets import QDialog

    controllers, state, panel = trial.controllers, trial.state, trial.window.side.photo
    (rows, columns), waits, stops = _LARGE, [], []
    controllers.choose_layout("photo")

    def deblur() -> None:
        state.edit("clean", False)
        controllers.run()

    def export() -> None:
        controllers.exports.image()
        trial.window.findChildren(QDialog)[-1].go.click()  # type: ignore[attr-defined]

    def move_a_control() -> None:
        controllers.area.image_view.zoom_to(1)
        state.edit("clean", None)
        controllers.stop()
        trial.rest()
        for place in range(1, _REPEATS + 1):
            before = state.draft
            waits.append(
                trial.timed(
                    lambda place=place: panel.sliders["sharpness"].setValue(place),  # type: ignore[misc]
                    lambda before=before: state.draft is not before,  # type: ignore[misc]
                )
            )
            controllers.stop()
            trial.rest()

    def stop_among_tiles() -> None:
        controllers.machine.run()
        trial.wait(lambda: controllers.machine.runner.tiles_done)
        stops.append(trial.timed(controllers.machine.stop, lambda: not state.busy))

    def save() -> None:
        state.session_path = trial.folder / "session.deblur"
        controllers.documents.save()

    actions: dict[str, Callable[[], object]] = {
        "open": trial.open_mosaic(rows, columns),
        "find": controllers.machine.estimate,
        "deblur without cleaning": deblur,
        "zoom": trial.look_around,
        "export": export,
        "control": move_a_control,
        "not right": panel.not_right.trigger,
        "contrast": lambda: trial.window.contrast.curve.buttons["asinh"].click(),
        "fit": controllers.area.image_view.fit,
        "to Lab": lambda: controllers.choose_layout("lab"),
        "default run and stop": stop_among_tiles,
        "save": save,
        "mask": trial.paint,
        "crop": lambda: state.edit("crop", (rows // 4, columns // 4, rows // 2, columns // 2)),
    }
    with subprocess.Popen([sys.executable, "-c", _BYSTANDER], stdin=PIPE, stdout=PIPE) as bystander:
        stalls = {name: trial.worst_stall(action) for name, action in actions.items()}
        machine = float(bystander.communicate()[0])
    figures = []
    for clock, title in enumerate(
        ("Worst event-loop stall", "The same in processor time of the window's thread")
    ):
        raw = ", ".join(f"{name} {1000 * stall[clock]:.0f}" for name, stall in stalls.items())
        figures.append((f"{title}, 24 MP (ms)", 1000 * max(stall[clock] for stall in stalls.values()), raw))
    return [
        *figures,
        ("Worst stall of an idle process meanwhile (ms)", 1000 * machine, "the machine's own pauses"),
        ("A Photo control at 24 MP (ms)", 1000 * median(waits), "from a change to the first redone box"),
        ("Stop at 24 MP (ms)", 1000 * stops[0], "from the click to the kept result, among the tiles"),
    ]


def _first_pixels(trial: _Trial) -> list[Any]:
    controllers, area = trial.controllers, trial.controllers.area
    controllers.choose_layout("photo")
    trial.open_mosaic(*_CAMERA, ".jpg")()
    trial.rest()
    first = trial.timed(controllers.run, lambda: "preview" in area.image_view.renderings)
    whole = first + trial.timed(lambda: None, controllers.finished)
    raw = f"{first:.2f} s against {whole:.2f} s, 12 MP JPEG in Photo, with its blur known"
    return [("First restored pixels on screen, over the whole run", first / whole, raw)]


def _preview(trial: _Trial) -> list[Any]:
    from deblur_app.workflow.session.jobs import kinds

    area, state, times = trial.controllers.area, trial.state, []
    area.tools.toggle_preview()
    for step in range(1, 2 * _REPEATS):
        trial.rest()
        times.append(
            trial.timed(
                lambda step=step: state.edit("sharpness", step / 100),  # type: ignore[misc]
                lambda: area.settled and not state.jobs.busy(kinds.PREVIEW),
            )
        )
    raw = (
        f"{1000 * min(times):.0f} to {1000 * max(times):.0f} ms from a change to the picture, 25-pixel shake"
    )
    return [("Preview of a 256² colour box (ms)", 1000 * median(times), raw)]


_TRIALS = {
    "live": _live_display,
    "large": _large,
    "first": _first_pixels,
    "preview": _preview,
}

if __name__ == "__main__":
    started_trial = _Trial(Path(sys.argv[2]))
    print(json.dumps(_TRIALS[sys.argv[1]](started_trial)))
    started_trial.close()
