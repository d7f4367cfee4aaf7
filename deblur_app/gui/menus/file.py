"""The File and Edit menus."""

from functools import partial
from pathlib import Path

from PySide6.QtGui import QGuiApplication, QKeySequence
from PySide6.QtWidgets import QMenu

from deblur_app.gui.dialogs import launch
from deblur_app.gui.menus.context import Context
from deblur_app.workflow.session.samples import SAMPLES

Keys = QKeySequence.StandardKey


def file_menu(context: Context) -> QMenu:
    controllers, add, menu = context.controllers, context.commands.add, context.commands.menu
    documents, exports, files, ready = (
        controllers.documents,
        controllers.exports,
        controllers.settings_files,
        context.ready,
    )
    samples = [
        add(f"sample {key}", one.title, partial(documents.open_sample, key)) for key, one in SAMPLES.items()
    ]
    recent = menu("recent", "Open &recent")
    recent.aboutToShow.connect(lambda: _list_recent(context, recent))

    def some_finished() -> bool:
        return any(run.result for run in context.state.runs)

    report = menu(
        "report",
        "Export for a re&port",
        add("figure", "Comparison as a &figure…", lambda: exports.comparison(controllers.area), ready),
        add("plots", "&Plots as PNG or SVG…", lambda: exports.plots(controllers.plots), some_finished),
        add("curves", "&Curves as CSV…", exports.curves, some_finished),
        add("table", "&Table of runs as CSV…", exports.table, some_finished),
        add("export input", "&Simulated image…", exports.input_image, context.simulated),
    )
    return menu(
        "file",
        "&File",
        add("open", "&Open…", documents.choose, keys=Keys.Open, explain="Open an image or a session"),
        recent,
        menu("samples", "Open sa&mple", *samples),
        add("reference", "Load sharp re&ference…", documents.choose_reference, context.real),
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
            lambda: ready() and not context.state.simulator.busy,
        ),
        None,
        add("export", "&Export image…", exports.image, context.finished, keys="Ctrl+E"),
        report,
        add("batch", "Restore many files (&batch)…", lambda: launch.batch(controllers), ready, keys="Ctrl+B"),
        None,
        add("quit", "&Quit", controllers.window.close, keys="Ctrl+Q"),
    )


def edit_menu(context: Context) -> QMenu:
    controllers, state, add = context.controllers, context.state, context.commands.add

    def paste() -> None:
        controllers.documents.paste(QGuiApplication.clipboard().mimeData())

    def reuse() -> None:
        state.change(lambda _: context.current().setup())

    def a_run() -> bool:
        return state.runs.current is not None

    return context.commands.menu(
        "edit",
        "&Edit",
        add("undo", "&Undo setting", state.undo, lambda: state.history.can_undo, keys=Keys.Undo),
        add("redo", "&Redo setting", state.redo, lambda: state.history.can_redo, keys=Keys.Redo),
        None,
        add("copy", "&Copy restored image", controllers.exports.copy, context.finished, keys=Keys.Copy),
        add("paste", "&Paste image", paste, keys=Keys.Paste),
        None,
        add("reuse", "Use this run's &settings", reuse, a_run),
        add("rename", "Re&name run", context.commands.rename_asked.emit, a_run, keys="F2"),
        add(
            "delete",
            "&Delete run",
            lambda: controllers.runner.delete(context.current()),
            a_run,
            keys="Ctrl+Del",
        ),
    )


def _list_recent(context: Context, menu: QMenu) -> None:
    def reopen(path: Path, _: bool = False) -> None:
        context.controllers.documents.open(path)

    menu.clear()
    for path in context.controllers.preferences.recent:
        text = " ".join(f"{path.name} — {path.parent.name}".replace("&", "&&").split())
        menu.addAction(text).triggered.connect(partial(reopen, path))
    if menu.isEmpty():
        menu.addAction("Nothing yet").setEnabled(False)
