"""The window of one experiment."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QWidget

from deblur_app.gui.dialogs import prompts
from deblur_app.gui.experiments.controls import Controls
from deblur_app.gui.experiments.results import Results
from deblur_app.gui.widgets.basics import boxed, column, label, push_button, row, scroller, set_role
from deblur_app.gui.widgets.numbers import commit_typing
from deblur_app.workflow.paper.catalogue import EXPERIMENTS, Experiment
from deblur_app.workflow.paper.figure import write_figure
from deblur_app.workflow.paper.settings import ExperimentSettings
from deblur_app.workflow.paper.study import Study
from deblur_app.workflow.paper.trials import Trial
from deblur_app.workflow.restore.export import export_report
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.jobs.kinds import Kind
from deblur_app.workflow.session.jobs.queue import JobQueue

_KINDS = {"PNG figure": (".png",), "SVG figure": (".svg",), "PDF figure": (".pdf",), "Report": (".json",)}


class ExperimentWindow(QWidget):
    """Runs the experiment called `name` at once, and again on request. Closing it deletes it."""

    def __init__(self, name: str, parent: QWidget, jobs: JobQueue) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self._experiment = EXPERIMENTS[name]
        self.setWindowTitle(self._experiment.title)
        self._jobs, self.kind = jobs, Kind(silent=True)
        self.controls, self.results = Controls(self._experiment), Results(self._experiment)
        self.message = label(role="hint", wrap=True)
        self.go = push_button("Run", self.run_or_stop)
        self.save = push_button("Save figure or report…", self._save)
        self._saving = self._refused = self._closed = False
        self._lay_out()
        self.controls.changed.connect(lambda: self._say("Press Run to use the new settings."))
        self.controls.refused.connect(self._complain)
        for keys, action in (("Ctrl+R", self.run_or_stop), ("Esc", self._stop), ("Ctrl+W", self.close)):
            QShortcut(QKeySequence(keys), self).activated.connect(action)
        self.run_or_stop()

    def run_or_stop(self) -> None:
        if self._jobs.busy(self.kind):
            self._stop()
            return
        self._refused = False
        commit_typing()
        self.controls.commit_levels()
        if not self._refused:
            self._say("Running…")
            stream = partial(_stream, self._experiment, self.controls.setup, self.controls.image)
            self._submit(Job(then=self._finished, stream=stream, each=self.results.take))

    def closeEvent(self, _: QCloseEvent) -> None:
        """A file that is being saved is finished first, behind the hidden window."""
        self._closed = True
        if not self._saving:
            self._jobs.cancel(self.kind)
            self.deleteLater()

    def _submit(self, job: Job) -> None:
        job.failed, job.ended = self._complain, self._ended
        self._jobs.submit(self.kind, job)
        self._show_state()

    def _lay_out(self) -> None:
        controls = scroller(column(self.controls))
        side = boxed(column(controls, self.message, self.go, self.save, margin=10, spacing=8))
        side.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 38))
        self.setLayout(row(side, self.results, spacing=0))
        self.resize(self.screen().availableSize().boundedTo(QSize(1240, 680)))
        self.go.setToolTip("Ctrl+R runs, and Esc stops.")
        self.go.setFocus()

    def _stop(self) -> None:
        if (job := self._jobs.current(self.kind)) and not self._saving:
            job.stop()

    def _save(self) -> None:
        study = self.results.study
        path = prompts.save_path(self, "Save", Path.home() / f"{self._experiment.name}.png", _KINDS)
        if study and path and prompts.may_write(self, path, self.controls.image):
            self._saving = True
            self._submit(Job(partial(_write, path, study), self._say))

    def _finished(self, _: None) -> None:
        study = self.results.study
        whole = study is not None and len(study.runs) == 2 * len(study.deltas)
        self._say(" ".join(study.notes()) if study and whole else "Stopped.")

    def _ended(self, _: bool) -> None:
        self._saving = False
        self.results.end()
        self._show_state()
        if self._closed:
            self.deleteLater()

    def _complain(self, message: str) -> None:
        self._refused = True
        self._say(message, "error")

    def _say(self, message: str, role: str = "hint") -> None:
        self.message.setText(message)
        self.message.setVisible(bool(message))
        set_role(self.message, role)

    def _show_state(self) -> None:
        busy, study = self._jobs.busy(self.kind), self.results.study
        running = busy and not self._saving
        self.go.setText("Stop" if running else "Run")
        self.go.setEnabled(not self._saving)
        set_role(self.go, "stop" if running else "primary")
        self.save.setEnabled(not busy and bool(study and study.runs))


def _stream(experiment: Experiment, setup: ExperimentSettings, image: Path | None) -> Iterator[Study | Trial]:
    study = Study(experiment, setup, image)
    yield study
    yield from study


def _write(path: Path, study: Study) -> str:
    if path.suffix.lower() == ".json":
        export_report(path, study.report(), overwrite=True)
    else:
        write_figure(path, study, overwrite=True)
    return f"Saved {path.name}."
