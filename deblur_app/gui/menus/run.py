"""The Blur and Run menus."""

from functools import partial

from PySide6.QtWidgets import QMenu

from deblur_app.gui.commands import Commands
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.dialogs import launch
from deblur_app.workflow.session.editing.sweep import (
    EVERY_PENALTY,
    PAPER_PENALTIES,
    by_penalty,
    with_baselines,
)

_BLURS = {
    "shake": "Camera &shake",
    "disk": "&Out of focus",
    "motion": "Straight &motion",
    "gaussian": "&Gaussian",
    "uniform": "The same all o&ver",
    "roll": "Shake wi&th roll",
    "depth": "&Depth of field",
}


def blur_menu(app: Controllers, commands: Commands) -> QMenu:
    add, menu, ready = commands.add, commands.menu, app.ready
    files, estimate = app.settings_files, app.finder.estimate

    def look_again() -> None:
        estimate(then=app.run, model="auto", region=None)

    add("look again", "Find the blur afresh", look_again, app.real, icon="scan-search")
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
            add("estimate stars", "From all stars or &beads", app.finder.from_stars, app.real),
            add("estimate region", "From a &region…", partial(app.tools.use, "region"), app.real),
            add(
                "estimate point",
                "From a &point of light…",
                partial(app.tools.use, "point"),
                app.real,
                short="Pick a light",
                icon="sparkle",
                explain="Take the blur from a star or a streak of light",
            ),
            None,
            add(
                "next candidate",
                "Try the &next candidate",
                app.candidates.pick_next,
                lambda: app.real() and len(app.finder.candidates) > 1,
                keys="Ctrl+Shift+K",
                explain="Take another of the blurs that the estimate weighed",
            ),
        ),
        add(
            "draw",
            "&Draw…",
            commands.drawing_asked.emit,
            ready,
            keys="Ctrl+D",
            explain="Draw or touch up the PSF",
            icon="pencil",
        ),
        add(
            "calculator",
            "&Calculate from the optics…",
            lambda: launch.calculator(app),
            ready,
            explain="The Airy pattern for a wavelength, an aperture and a pixel size",
            icon="calculator",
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

    def escape() -> None:
        app.tools.put_down() if app.tools.in_hand else app.stop()

    app.window.addAction(
        add("escape", "Cancel", escape, lambda: app.tools.in_hand or app.stoppable(), keys="Esc")
    )

    def previewing() -> bool:
        return app.previewer.box is not None

    compare = commands.menu(
        "compare",
        "&Compare",
        add(
            "compare",
            "Compare &penalties Θ₀ and Θ₁",
            partial(runner.compare, partial(by_penalty, penalties=PAPER_PENALTIES)),
            idle,
            keys="Ctrl+Shift+R",
        ),
        add(
            "compare all",
            "Run &every penalty",
            partial(runner.compare, partial(by_penalty, penalties=EVERY_PENALTY)),
            idle,
        ),
        add(
            "baselines",
            "Compare with &Richardson–Lucy and Wiener",
            partial(runner.compare, with_baselines),
            idle,
        ),
        add(
            "sweep", "&Sweep a parameter…", lambda: launch.sweep(app), lambda: idle() and app.state.setup.blur
        ),
    )
    return commands.menu(
        "run",
        "&Run",
        add("run", "&Run", app.run, idle, keys="Ctrl+R; F5", explain="Restore the whole image", icon="play"),
        add(
            "pause",
            "&Pause",
            runner.toggle_pause,
            lambda: runner.live and not app.state.photo,
            keys="F6",
            icon="pause",
            checked=lambda: runner.worker.paused,
        ),
        add(
            "step",
            "S&tep",
            runner.step,
            lambda: (runner.live and not app.state.photo) or idle(),
            keys="F7",
            icon="step-forward",
            explain="Take one iteration",
        ),
        add(
            "stop",
            "&Stop",
            app.stop,
            app.stoppable,
            explain="Stop. Lab keeps the latest iterate (Esc)",
            icon="square",
        ),
        None,
        add(
            "preview",
            "&Live preview",
            lambda: app.tools.set_preview(not previewing()),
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
            lambda: idle() and app.finished() and app.current().recipe.algorithm != "wiener",
            short="Continue",
            explain="Take a stopped run to its end, or a finished one past it",
        ),
    )
