"""Every command of the window, laid out as its menus."""

from functools import partial
from pathlib import Path

from PySide6.QtGui import QGuiApplication, QKeySequence
from PySide6.QtWidgets import QMenu

from deblur_app.gui import theme
from deblur_app.gui.commands import Commands
from deblur_app.gui.desk import Desk
from deblur_app.gui.dialogs import launch
from deblur_app.gui.dialogs.help import show_about, show_help
from deblur_app.gui.view.panes import MODES
from deblur_app.workflow.runs import Run, Subject
from deblur_app.workflow.samples import SAMPLES
from deblur_app.workflow.sweep import EVERY_PENALTY, PAPER_PENALTIES

Keys = QKeySequence.StandardKey
_BLURS = {
    "shake": "Camera &shake",
    "disk": "&Out of focus",
    "motion": "Straight &motion",
    "gaussian": "&Gaussian",
}


class Menus:
    """Building it fills `commands`. `bar` is the menus in order."""

    def __init__(self, desk: Desk, commands: Commands) -> None:
        self._desk, self._bench, self._commands = desk, desk.bench, commands
        self.bar = [self._file(), self._edit(), self._view(), self._blur(), self._run()]
        self.bar += [self._experiments(), self._help()]

    def _ready(self) -> bool:
        return self._bench.source is not None

    def _idle(self) -> bool:
        return self._ready() and not self._desk.runner.busy

    def _finished(self) -> bool:
        return bool(self._bench.runs.current and self._bench.runs.current.result)

    def _simulated(self) -> bool:
        return self._bench.setup.simulation is not None and not self._bench.poser.busy

    def _real(self) -> bool:
        return self._idle() and self._bench.setup.simulation is None

    def _referenced(self) -> bool:
        return self._bench.problem is not None and self._bench.problem.reference is not None

    def _current(self) -> Run:
        assert self._bench.runs.current is not None
        return self._bench.runs.current

    def _file(self) -> QMenu:
        desk, add, menu = self._desk, self._commands.add, self._commands.menu
        documents, exports, files, ready = desk.documents, desk.exports, desk.settings_files, self._ready
        samples = [
            add(f"sample {key}", one.title, partial(documents.open_sample, key))
            for key, one in SAMPLES.items()
        ]
        recent = menu("recent", "Open &recent")
        recent.aboutToShow.connect(lambda: self._list_recent(recent))

        def some_finished() -> bool:
            return any(run.result for run in self._bench.runs)

        report = menu(
            "report",
            "Export for a re&port",
            add("figure", "Comparison as a &figure…", lambda: exports.comparison(desk.stage), ready),
            add("plots", "&Plots as PNG or SVG…", lambda: exports.plots(desk.plots), some_finished),
            add("curves", "&Curves as CSV…", exports.curves, some_finished),
            add("table", "&Table of runs as CSV…", exports.table, some_finished),
            add("export input", "&Simulated image…", exports.input_image, self._simulated),
        )
        return menu(
            "file",
            "&File",
            add("open", "&Open…", documents.choose, keys=Keys.Open, explain="Open an image or a session"),
            recent,
            menu("samples", "Open sa&mple", *samples),
            add("reference", "Load sharp re&ference…", documents.choose_reference, self._real),
            None,
            add("save", "&Save session", documents.save, ready, keys=Keys.Save),
            add(
                "save as",
                "Save session &as…",
                lambda: documents.save(choose=True),
                ready,
                keys="Ctrl+Shift+S",
            ),
            add("load recipe", "&Load recipe…", files.load_recipe, ready),
            add(
                "save recipe",
                "Save re&cipe…",
                files.save_recipe,
                lambda: ready() and not self._bench.poser.busy,
            ),
            None,
            add("export", "&Export image…", exports.image, self._finished, keys="Ctrl+E"),
            report,
            add("batch", "Restore many files (&batch)…", lambda: launch.batch(desk), ready, keys="Ctrl+B"),
            None,
            add("quit", "&Quit", desk.window.close, keys="Ctrl+Q"),
        )

    def _edit(self) -> QMenu:
        desk, bench, add = self._desk, self._bench, self._commands.add

        def paste() -> None:
            desk.documents.paste(QGuiApplication.clipboard().mimeData())

        def reuse() -> None:
            bench.change(lambda _: self._current().setup())

        def a_run() -> bool:
            return bench.runs.current is not None

        return self._commands.menu(
            "edit",
            "&Edit",
            add("undo", "&Undo setting", bench.undo, lambda: bench.history.can_undo, keys=Keys.Undo),
            add("redo", "&Redo setting", bench.redo, lambda: bench.history.can_redo, keys=Keys.Redo),
            None,
            add("copy", "&Copy restored image", desk.exports.copy, self._finished, keys=Keys.Copy),
            add("paste", "&Paste image", paste, keys=Keys.Paste),
            None,
            add("reuse", "Use this run's &settings", reuse, a_run),
            add("rename", "Re&name run", self._commands.rename_asked.emit, a_run, keys="F2"),
            add("delete", "&Delete run", lambda: desk.runner.delete(self._current()), a_run, keys="Ctrl+Del"),
        )

    def _view(self) -> QMenu:
        stage, bench, add, ready = self._desk.stage, self._bench, self._commands.add, self._ready
        canvas, preferences = stage.canvas, self._desk.preferences
        rules = {
            "error": self._referenced,
            "residual": lambda: len(bench.runs),
            "reference": self._referenced,
        }

        def in_mode(mode: str) -> bool:
            return stage.mode == mode

        def on_show(subject: Subject) -> bool:
            return subject in bench.runs.shown

        def toggle(subject: Subject) -> None:
            bench.show(subject, not on_show(subject))

        def in_theme(choice: str) -> bool:
            return theme.notifier().choice == choice

        def dress(choice: str) -> None:
            theme.apply(choice)
            preferences.update(theme=choice)

        modes = [
            add(
                mode,
                text,
                partial(stage.set_mode, mode),
                rules.get(mode, ready),
                keys=f"Alt+{index}",
                explain=why,
                checked=partial(in_mode, mode),
            )
            for index, (mode, (text, why)) in enumerate(MODES.items(), 1)
        ]
        fixed: tuple[Subject, ...] = ("input", "reference")
        subjects = [
            add(
                f"show {one}",
                f"Show the &{one}",
                partial(toggle, one),
                rules.get(str(one), ready),
                short=str(one).title(),
                explain=f"Show the {one}",
                checked=partial(on_show, one),
            )
            for one in fixed
        ]
        themes = [
            add(f"theme {one}", one.title(), partial(dress, one), checked=partial(in_theme, one))
            for one in theme.CHOICES
        ]
        return self._commands.menu(
            "view",
            "&View",
            *modes,
            None,
            *subjects,
            add(
                "profile",
                "Line &profile",
                lambda: stage.set_profile(not canvas.line),
                ready,
                keys="Ctrl+L",
                short="Profile",
                explain="Plot the images along a line",
                checked=lambda: canvas.line,
            ),
            None,
            add("fit", "&Fit", canvas.fit, ready, keys="Ctrl+0"),
            add(
                "actual size",
                "&100 %",
                lambda: canvas.zoom_to(1),
                ready,
                keys="Ctrl+1",
                explain="True pixels",
            ),
            add(
                "zoom in",
                "Zoom in",
                lambda: canvas.zoom_to(canvas.view.scale * 2**0.5),
                ready,
                keys="Ctrl++; Ctrl+=",
            ),
            add(
                "zoom out",
                "Zoom out",
                lambda: canvas.zoom_to(canvas.view.scale / 2**0.5),
                ready,
                keys="Ctrl+-",
            ),
            None,
            self._commands.menu("theme", "&Theme", *themes),
        )

    def _blur(self) -> QMenu:
        desk, add, menu, ready = self._desk, self._commands.add, self._commands.menu, self._ready
        files, estimate = desk.settings_files, desk.finder.estimate
        return menu(
            "blur",
            "&Blur",
            menu(
                "estimate",
                "&Estimate blur",
                add("estimate", "Of &any kind", partial(estimate, model="auto"), self._real, keys="Ctrl+K"),
                *(
                    add(f"estimate {key}", text, partial(estimate, model=key), self._real)
                    for key, text in _BLURS.items()
                ),
                None,
                add("estimate region", "From a &region…", lambda: desk.stage.pick_with("region"), self._real),
                add(
                    "estimate point",
                    "From a &point of light…",
                    lambda: desk.stage.pick_with("point"),
                    self._real,
                ),
            ),
            add(
                "draw",
                "&Draw…",
                lambda: launch.psf_editor(desk),
                ready,
                keys="Ctrl+D",
                explain="Draw or touch up the PSF",
            ),
            menu(
                "psf",
                "PSF &file",
                add("load psf", "&Load…", files.load_psf, ready),
                add(
                    "load bead",
                    "Load a measured &bead or star, removing its background…",
                    partial(files.load_psf, remove_background=True),
                    ready,
                ),
                add("save psf", "&Save…", files.save_psf, lambda: self._bench.setup.blur),
            ),
            None,
            add(
                "adopt",
                "&Treat the simulation as a blurred photograph",
                desk.documents.adopt_simulation,
                self._simulated,
            ),
        )

    def _run(self) -> QMenu:
        desk, runner, add, idle = self._desk, self._desk.runner, self._commands.add, self._idle

        def stop() -> None:
            desk.stage.put_tool_away()
            runner.stop()

        def previewing() -> bool:
            return desk.previewer.box is not None

        compare = self._commands.menu(
            "compare",
            "&Compare",
            add(
                "compare",
                "Compare &penalties Θ₀ and Θ₁",
                lambda: runner.run_penalties(PAPER_PENALTIES),
                idle,
                keys="Ctrl+Shift+R",
            ),
            add("compare all", "Run &every penalty", lambda: runner.run_penalties(EVERY_PENALTY), idle),
            add(
                "sweep",
                "&Sweep a parameter…",
                lambda: launch.sweep(desk),
                lambda: idle() and self._bench.setup.blur,
            ),
        )
        return self._commands.menu(
            "run",
            "&Run",
            add("run", "&Run", runner.run, idle, keys="Ctrl+R; F5", explain="Restore the whole image"),
            add(
                "pause",
                "&Pause",
                runner.toggle_pause,
                lambda: runner.live,
                keys="F6",
                checked=lambda: runner.worker.paused,
            ),
            add(
                "step",
                "S&tep",
                runner.step,
                lambda: runner.live or idle(),
                keys="F7",
                explain="Take one iteration",
            ),
            add(
                "stop",
                "&Stop",
                stop,
                lambda: runner.busy or desk.stage.pointer.tool in ("region", "point"),
                keys="Esc",
                explain="Stop, and keep the latest iterate",
            ),
            None,
            add(
                "preview",
                "&Live preview",
                lambda: desk.stage.set_preview(not previewing()),
                lambda: idle() or previewing(),
                keys="Ctrl+P",
                explain="Restore one box as the settings move",
                checked=previewing,
            ),
            compare,
            None,
            add(
                "keep",
                "&Keep this iterate",
                desk.scrubber.keep,
                lambda: self._bench.scrubbed,
                short="Keep",
                explain="Keep this iterate as a run of its own",
            ),
            add(
                "continue",
                "C&ontinue past the stop",
                lambda: runner.continue_run(self._current()),
                lambda: idle() and self._finished(),
                short="Continue",
                explain="Run on past the stop",
            ),
        )

    def _experiments(self) -> QMenu:
        menu = self._commands.menu("experiments", "E&xperiments")

        def fill() -> None:
            from deblur_app.workflow.experiments import EXPERIMENTS

            for name, experiment in EXPERIMENTS.items() if menu.isEmpty() else ():
                menu.addAction(
                    self._commands.add(name, experiment.title, partial(launch.experiment, self._desk, name))
                )

        menu.aboutToShow.connect(fill)
        return menu

    def _help(self) -> QMenu:
        add, window = self._commands.add, self._desk.window
        return self._commands.menu(
            "help",
            "&Help",
            add("help", "&How to use Deblur", lambda: show_help(window), keys="F1"),
            add("about", "&About", lambda: show_about(window)),
        )

    def _list_recent(self, menu: QMenu) -> None:
        def reopen(path: Path, _: bool = False) -> None:
            self._desk.documents.open(path)

        menu.clear()
        for path in self._desk.preferences.recent:
            text = " ".join(f"{path.name} — {path.parent.name}".replace("&", "&&").split())
            menu.addAction(text).triggered.connect(partial(reopen, path))
        if menu.isEmpty():
            menu.addAction("Nothing yet").setEnabled(False)
