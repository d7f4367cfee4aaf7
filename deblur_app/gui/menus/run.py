"""The Blur and Run menus."""

from functools import partial

from PySide6.QtWidgets import QMenu

from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.dialogs import launch
from deblur_app.workflow.session.sweep import EVERY_PENALTY, PAPER_PENALTIES

_BLURS = {
    "shake": "Camera &shake",
    "disk": "&Out of focus",
    "motion": "Straight &motion",
    "gaussian": "&Gaussian",
}


def blur_menu(app: Controllers, commands: Commands) -> QMenu:
    add, menu, ready = commands.add, commands.menu, app.ready
    files, estimate = app.settings_files, app.finder.estimate
    return menu(
        "blur",
        "&Blur",
        menu(
            "estimate",
            "&Estimate blur",
            add("estimate", "Of &any kind", partial(estimate, model="auto"), app.real, keys="Ctrl+K"),
            *(
                add(f"estimate {key}", text, partial(estimate, model=key), app.real)
                for key, text in _BLURS.items()
            ),
            None,
            add("estimate region", "From a &region…", partial(app.area.pick_with, "region"), app.real),
            add("estimate point", "From a &point of light…", partial(app.area.pick_with, "point"), app.real),
            None,
            add(
                "next candidate",
                "Try the &next candidate",
                app.finder.next_candidate,
                lambda: app.real() and len(app.finder.candidates) > 1,
                keys="Ctrl+Shift+K",
                explain="Take another of the blurs that the estimate weighed",
            ),
        ),
        add(
            "draw",
            "&Draw…",
            lambda: launch.psf_editor(app),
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
            add("save psf", "&Save…", files.save_psf, lambda: app.state.setup.blur),
        ),
        None,
        add(
            "adopt",
            "&Treat the simulation as a blurred photograph",
            app.documents.adopt_simulation,
            app.simulated,
        ),
    )


def run_menu(app: Controllers, commands: Commands) -> QMenu:
    runner, add, idle = app.runner, commands.add, app.idle

    def stop() -> None:
        app.area.reset_tool()
        app.tasks.stop()
        runner.stop()

    def stoppable() -> bool:
        return runner.busy or app.tasks.stoppable or app.area.pointer.tool in ("region", "point")

    def previewing() -> bool:
        return app.previewer.box is not None

    compare = commands.menu(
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
            "sweep", "&Sweep a parameter…", lambda: launch.sweep(app), lambda: idle() and app.state.setup.blur
        ),
    )
    return commands.menu(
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
        add("stop", "&Stop", stop, stoppable, keys="Esc", explain="Stop, and keep the latest iterate"),
        None,
        add(
            "preview",
            "&Live preview",
            lambda: app.area.set_preview(not previewing()),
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
            app.scrubber.keep,
            lambda: app.state.scrubbed,
            short="Keep",
            explain="Keep this iterate as a run of its own",
        ),
        add(
            "continue",
            "C&ontinue past the stop",
            lambda: runner.continue_run(app.current()),
            lambda: idle() and app.finished(),
            short="Continue",
            explain="Run on past the stop",
        ),
    )
