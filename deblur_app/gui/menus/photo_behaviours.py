"""What the commands of `photo_entries` do, and when they apply."""

from collections.abc import Callable
from functools import partial

from deblur_app.gui.commands import Behaviour
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.dialogs import prompts
from deblur_app.gui.view.pointer import Tool


def photo_behaviours(app: Controllers) -> dict[str, Behaviour]:
    """Return the behaviour of every command in `photo_entries`, by name."""
    return _editing(app) | _comparing(app) | _overruling(app) | _filmstrip(app)


def _edits(app: Controllers) -> bool:
    return app.ready() and app.state.layout.edits and not app.state.setup.simulation


def _editing(app: Controllers) -> dict[str, Behaviour]:
    state, tools, edits = app.state, app.tools, partial(_edits, app)

    def tool(name: Tool, when: Callable[[], object] = edits) -> Behaviour:
        return Behaviour(
            lambda: tools.put_down() if tools.tool == name else tools.use(name),
            when,
            lambda: tools.tool == name,
        )

    def forget() -> None:
        detail = (
            "Every picture goes back to the automatic settings. Your pictures and exports are not touched."
        )
        if prompts.ask(app.window, "Forget the edits of all pictures?", detail, "Forget"):
            app.remembering.forget_all()

    return {
        "retouch": tool("retouch", lambda: edits() and state.runs.current),
        "regions": tool("select"),
        "streak": tool("streak"),
        "invert retouching": Behaviour(app.painter.invert, edits),
        "clear retouching": Behaviour(
            partial(state.edit, "painted", None), lambda: state.setup.recipe.painted
        ),
        "new region": Behaviour(partial(app.regions.select, None), lambda: app.regions.current),
        "remove region": Behaviour(app.regions.remove, lambda: app.regions.current),
        "start again": Behaviour(app.remembering.start_again, edits),
        "forget edits": Behaviour(forget, app.ready),
    }


def _comparing(app: Controllers) -> dict[str, Behaviour]:
    candidates = app.candidates

    def toggle() -> None:
        app.tools.put_down()
        app.regions.select(None)
        candidates.compare(not candidates.comparing)

    def can_step() -> bool:
        return candidates.comparing and bool(app.estimator.candidates[1:]) and not app.tools.in_hand

    return {
        "not right": Behaviour(toggle, partial(_edits, app), lambda: candidates.comparing),
        "previous choice": Behaviour(partial(candidates.step, -1), can_step),
        "next choice": Behaviour(candidates.step, can_step),
    }


def _overruling(app: Controllers) -> dict[str, Behaviour]:
    state, tools = app.state, app.tools

    def overlay(name: str) -> Behaviour:
        return Behaviour(partial(tools.toggle_overlay, name), app.ready, lambda: name in tools.overlaid)

    def overrule(change: Callable[[], object]) -> Behaviour:
        def do() -> None:
            state.tell("")
            change()
            if not state.layout.automatic:
                app.run()

        return Behaviour(do, app.ready)

    return {
        "show set aside": overlay("set aside"),
        "show subject": overlay("subject"),
        "restore set aside": overrule(partial(state.edit, "repair", False)),
        "restore all": overrule(partial(state.set_mask, None)),
        "skip the check": overrule(partial(state.edit, "guard", False)),
    }


def _filmstrip(app: Controllers) -> dict[str, Behaviour]:
    state, pictures = app.state, app.pictures

    def has_pictures() -> bool:
        return bool(state.filmstrip.entries) and not app.scanner.unrecalled

    def can_copy() -> bool:
        return has_pictures() and bool(pictures.others)

    def remove() -> None:
        detail = "Some of these pictures have work that is neither remembered nor saved."
        at_stake = any(
            entry.pending or (entry is state.filmstrip.current and state.unsaved)
            for entry in pictures.entries
        )
        if not at_stake or prompts.ask(app.window, "Discard this work?", detail, "Discard"):
            pictures.remove()

    return {
        "select all": Behaviour(lambda: pictures.select(list(state.filmstrip.entries)), has_pictures),
        "select sharp": Behaviour(
            lambda: pictures.select([entry for entry in state.filmstrip.entries if entry.is_sharp]),
            lambda: any(entry.is_sharp for entry in state.filmstrip.entries),
        ),
        "sort": Behaviour(app.sort_filmstrip, has_pictures),
        "copy sliders": Behaviour(partial(pictures.copy_settings, blur=False), can_copy),
        "copy blur": Behaviour(
            partial(pictures.copy_settings, blur=True), lambda: can_copy() and state.setup.blur
        ),
        "leave out": Behaviour(pictures.toggle_left_out, has_pictures, lambda: pictures.left_out),
        "remove pictures": Behaviour(remove, lambda: pictures.successor),
    }
