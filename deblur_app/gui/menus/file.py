"""The File and Edit menus."""

from functools import partial

from PySide6.QtGui import QGuiApplication, QKeySequence
from PySide6.QtWidgets import QMenu

from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.dialogs import launch
from deblur_app.gui.menus.tools import tool_entries
from deblur_app.workflow.session.samples import SAMPLES

Keys = QKeySequence.StandardKey


def file_menu(app: Controllers, commands: Commands) -> QMenu:
    add, menu, ready = commands.add, commands.menu, app.ready
    documents, exports, files = app.documents, app.exports, app.settings_files
    samples = [
        add(f"sample {key}", one.title, partial(documents.open_sample, key)) for key, one in SAMPLES.items()
    ]
    recent = menu("recent", "Open &recent")
    recent.aboutToShow.connect(lambda: _list_recent(app, recent))

    def export() -> None:
        app.tools.put_down()
        exports.image()

    def some_finished() -> bool:
        return any(run.result for run in app.state.runs)

    report = menu(
        "report",
        "Export for a re&port",
        add("figure", "Comparison as a &figure…", lambda: exports.comparison(app.area), ready),
        add("plots", "&Plots as PNG or SVG…", lambda: exports.plots(app.plots), some_finished),
        add("curves", "&Curves as CSV…", exports.curves, some_finished),
        add("table", "&Table of runs as CSV…", exports.table, some_finished),
        add("export input", "&Simulated image…", exports.input_image, app.simulated),
    )
    return menu(
        "file",
        "&File",
        add(
            "open",
            "&Open…",
            documents.choose,
            keys=Keys.Open,
            explain="Open an image, several, or a session",
            icon="folder-open",
        ),
        recent,
        menu("samples", "Open sa&mple", *samples),
        add("reference", "Load sharp re&ference…", documents.choose_reference, app.real),
        None,
        add("save", "&Save session", documents.save, ready, keys=Keys.Save, icon="save"),
        add("save as", "Save session &as…", partial(documents.save, choose=True), ready, keys="Ctrl+Shift+S"),
        add("load recipe", "&Load recipe…", files.load_recipe, ready),
        add(
            "save recipe",
            "Save re&cipe…",
            files.save_recipe,
            lambda: ready() and not app.state.simulator.busy,
        ),
        None,
        add(
            "export", "&Export image…", export, app.finished, keys="Ctrl+E", short="Export…", icon="download"
        ),
        add(
            "export all",
            "Export all of the fil&mstrip…",
            lambda: launch.export_all(app),
            lambda: app.state.filmstrip.entries,
            keys="Ctrl+Shift+E",
            short="Export all…",
            icon="images",
        ),
        add(
            "every page",
            "Restore every pa&ge…",
            exports.every_page,
            lambda: app.paged() and not app.state.setup.simulation,
            explain="Restore each page by these settings, and save them as one stack",
            icon="layers",
        ),
        report,
        add("batch", "Restore many files (&batch)…", lambda: launch.batch(app), ready, keys="Ctrl+B"),
        None,
        add("quit", "&Quit", app.window.close, keys="Ctrl+Q"),
    )


def edit_menu(app: Controllers, commands: Commands) -> QMenu:
    state, add = app.state, commands.add

    def paste() -> None:
        app.documents.paste(QGuiApplication.clipboard().mimeData())

    def reuse() -> None:
        state.change(lambda _: app.current().setup())

    def a_run() -> bool:
        return state.runs.current is not None

    return commands.menu(
        "edit",
        "&Edit",
        add("undo", "&Undo", state.undo, lambda: state.history.can_undo, keys=Keys.Undo, icon="undo-2"),
        add("redo", "&Redo", state.redo, lambda: state.history.can_redo, keys=Keys.Redo, icon="redo-2"),
        None,
        add("copy", "&Copy restored image", app.exports.copy, app.finished, keys=Keys.Copy, icon="copy"),
        add("paste", "&Paste image", paste, keys=Keys.Paste),
        None,
        *tool_entries(app, commands),
        None,
        add("reuse", "Use this run's &settings", reuse, a_run),
        add(
            "rename",
            "Re&name run",
            commands.rename_asked.emit,
            lambda: a_run() and not state.photo,
            keys="F2",
        ),
        add(
            "delete",
            "&Delete run",
            lambda: app.runner.delete(app.current()),
            a_run,
            keys="Ctrl+Del",
            icon="trash-2",
        ),
    )


def _list_recent(app: Controllers, menu: QMenu) -> None:
    menu.clear()
    for path in app.preferences.recent:
        text = " ".join(f"{path.name} — {path.parent.name}".replace("&", "&&").split())
        menu.addAction(text, partial(app.documents.open, path))
    if menu.isEmpty():
        menu.addAction("Nothing yet").setEnabled(False)
