"""Saving and loading a whole session."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np
from pydantic import TypeAdapter

from deblur_app.engine.photo.steps import Step
from deblur_app.engine.psf.models import KnownBlur
from deblur_app.engine.solver.stopping import REASONS
from deblur_app.files.failures import damaged, reading
from deblur_app.files.picture import Picture
from deblur_app.files.stored import sessions
from deblur_app.workflow.restore.degrade import Degradation
from deblur_app.workflow.restore.recipes.blurs import saved_blur
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.result import Result
from deblur_app.workflow.session.model.problem import Problem, Setup, Source
from deblur_app.workflow.session.model.runs import CONTINUED, RunList, Session, SessionRun, Subject

_RESULT_FIELDS = [field.name for field in fields(Result) if field.name != "history"]


def save_session(path: Path, session: Session, *, overwrite: bool = False) -> None:
    """Write `session`, which should be a snapshot, to `path` atomically."""
    sessions.write_session(path, as_document(session), overwrite=overwrite)


def as_document(session: Session) -> dict[str, Any]:
    """Return `session` as nested JSON values, arrays and bytes, ready to be written."""
    source, runs = session.source, session.runs.runs
    return {
        "name": source.name,
        "path": source.path and str(source.path.absolute()),
        "credit": source.credit,
        "picture": _fields(source.picture),
        "reference": source.reference,
        "recipe": session.setup.recipe.as_dict(),
        "simulation": session.setup.simulation and session.setup.simulation.model_dump(mode="json"),
        "runs": [_saved(run) for run in runs],
        "current": runs.index(session.runs.current) if session.runs.current else None,
        "shown": [runs.index(one) if isinstance(one, SessionRun) else one for one in session.runs.shown],
    }


def load_session(path: Path) -> Session:
    """Return the session in a file of this or any earlier format."""
    with reading(path):
        return from_document(sessions.read_session(path))


def from_document(saved: dict[str, Any]) -> Session:
    """Return the session that `as_document` made `saved` from. Call it inside `failures.reading`."""
    picture = _picture(saved["picture"])
    shape = picture.pixels.shape
    _check_image(picture.pixels, shape)
    _check_image(picture.alpha, shape[:2])
    _check_image(saved["reference"], shape)
    original = Path(saved["path"]) if saved["path"] else None
    source = Source(picture, str(saved["name"]), original, saved["reference"], str(saved["credit"]))
    runs = RunList()
    runs.runs = [_run(entry, picture) for entry in saved["runs"]]
    runs.current = None if saved["current"] is None else runs.runs[saved["current"]]
    shown: list[Subject] = [
        one if one in ("input", "reference") else runs.runs[one] for one in saved["shown"]
    ]
    runs.show_only(shown)
    how = saved["simulation"]
    return Session(source, Setup(Recipe(**saved["recipe"]), how and Degradation(**how)), runs)


def _saved(run: SessionRun) -> dict[str, Any]:
    problem = run.problem
    return {
        "name": run.name,
        "colour": run.colour,
        "recipe": run.recipe.as_dict(),
        "origin": run.origin and run.origin.as_dict(),
        "continuation": run.is_continuation,
        "beyond": run.beyond,
        "data": problem.picture.pixels,
        "lossy": problem.picture.lossy,
        "reference": problem.reference,
        "simulation": problem.simulation and problem.simulation.model_dump(mode="json"),
        "delta": problem.delta,
        "simulated_psf": problem.blur and problem.blur.model_dump(mode="json"),
        "result": {name: getattr(run.result, name) for name in _RESULT_FIELDS}
        | {"recipe": run.used.as_dict()},
        "history": [_fields(step) for step in run.steps],
    }


def _run(saved: dict[str, Any], like: Picture) -> SessionRun:
    recipe, how, figures = Recipe(**saved["recipe"]), saved["simulation"], saved["result"]
    steps = [Step(**{name: _typed(name, value) for name, value in step.items()}) for step in saved["history"]]
    result = Result(history=tuple(steps), **{name: _typed(name, figures[name]) for name in _RESULT_FIELDS})
    for image in (np.asarray(result.pixels), np.asarray(saved["data"]), saved["reference"]):
        _check_image(image, like.pixels.shape)
    in_order = [step.n for step in steps] == list(range(len(steps))) and 0 <= result.kept < len(steps)
    if not (in_order and result.stop_reason in REASONS and isinstance(recipe.psf, KnownBlur)):
        raise damaged("a run's record is inconsistent")
    data = replace(like, pixels=saved["data"], lossy=bool(saved["lossy"]))
    if how and how.get("photons"):  # counts stand for light
        data = replace(data, gamma_coded=False)
    delta, blur = _typed("delta", saved["delta"]), how and saved_blur(saved["simulated_psf"])
    problem = Problem(data, saved["reference"], how and Degradation(**how), delta, blur)
    origin = Recipe(**saved["origin"]) if saved.get("origin") else None
    run = SessionRun(str(saved["name"]), int(saved["colour"]), problem, recipe, steps, result, origin=origin)
    # Older files lack these two keys, and mark a continued run only by its name.
    run.is_continuation = bool(saved.get("continuation", CONTINUED in run.name))
    run.beyond = bool(saved.get("beyond"))
    return run


def _typed(name: str, value: Any) -> Any:
    """A saved figure as its proper type, so that a damaged one is found now and not while it is drawn."""
    if name == "pixels" or (
        value is None and name in ("psnr", "ssim", "bregman", "delta", "effective_sigma")
    ):
        return value
    if name in ("notes", "recipe"):
        return tuple(map(str, value)) if name == "notes" else Recipe(**value)
    kinds = {"n": int, "kept": int, "stage": str, "stop_reason": str, "tiled": bool, "partial": bool}
    return kinds.get(name, float)(value)


def _picture(saved: dict[str, Any]) -> Picture:
    """Fields that the file lacks, because a later release added them, take their defaults."""
    values = {name: saved[name] for name in ("pixels", "alpha")}
    for name, kind in get_type_hints(Picture).items():
        if name in saved and name not in values:
            try:
                values[name] = TypeAdapter(kind).validate_python(saved[name])
            except ValueError:
                raise damaged(f"the picture's {name} is invalid") from None
    return Picture(**values)


def _check_image(image: Any, shape: tuple[int, ...]) -> None:
    if image is not None and not (
        image.shape == shape and image.ndim in (2, 3) and image.size and image.dtype.kind == "f"
    ):
        raise damaged("its images do not match")


def _fields(record: Picture | Step) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}
