"""The Blur and Run menus."""

from functools import partial

from PySide6.QtWidgets import QMenu

from deblur_app.gui.dialogs import launch
from deblur_app.gui.menus.context import Context
from deblur_app.workflow.session.sweep import EVERY_PENALTY, PAPER_PENALTIES

_BLURS = {
    "shake": "Camera &shake",
    "disk": "&Out of focus",
    "motion": "Straight &motion",
    "gaussian": "&Gaussian",
}


def blur_menu(context: Context) -> QMenu:
    controllers, add, menu, ready = (
        context.controllers,
        context.commands.add,
        context.commands.menu,
        context.ready,
    )
    files, estimate = controllers.settings_files, controllers.finder.estimate
    return menu(
        "blur",
        "&Blur",
        menu(
            "estimate",
            "&Estimate blur",
            add("estimate", "Of &any kind", partial(estimate, model="auto"), context.real, keys="Ctrl+K"),
            *(
                add(f"estimate {key}", text, partial(estimate, model=key), context.real)
                for key, text in _BLURS.items()
            ),
            None,
            add(
                "estimate region",
                "From a &region…",
                lambda: controllers.area.pick_with("region"),
                context.real,
            ),
            add(
                "estimate point",
                "From a &point of light…",
                lambda: controllers.area.pick_with("point"),
                context.real,
            ),
        ),
        add(
            "draw",
            "&Draw…",
            lambda: launch.psf_editor(controllers),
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
            add("save psf", "&Save…", files.save_psf, lambda: context.state.setup.blur),
        ),
        None,
        add(
            "adopt",
            "&Treat the simulation as a blurred photograph",
            controllers.documents.adopt_simulation,
            context.simulated,
        ),
    )


def run_menu(context: Context) -> QMenu:
    controllers, runner, add, idle = (
        context.controllers,
        context.controllers.runner,
        context.commands.add,
        context.idle,
    )

    def stop() -> None:
        controllers.area.put_tool_away()
        controllers.tasks.stop()
        runner.stop()

    def stoppable() -> bool:
        return (
            runner.busy or controllers.tasks.stoppable or controllers.area.pointer.tool in ("region", "point")
        )

    def previewing() -> bool:
        return controllers.previewer.box is not None

    compare = context.commands.menu(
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
            lambda: launch.sweep(controllers),
            lambda: idle() and context.state.setup.blur,
        ),
    )
    return context.commands.menu(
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
            stoppable,
            keys="Esc",
            explain="Stop, and keep the latest iterate",
        ),
        None,
        add(
            "preview",
            "&Live preview",
            lambda: controllers.area.set_preview(not previewing()),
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
            controllers.scrubber.keep,
            lambda: context.state.scrubbed,
            short="Keep",
            explain="Keep this iterate as a run of its own",
        ),
        add(
            "continue",
            "C&ontinue past the stop",
            lambda: runner.continue_run(context.current()),
            lambda: idle() and context.finished(),
            short="Continue",
            explain="Run on past the stop",
        ),
    )
