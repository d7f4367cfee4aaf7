"""The runs and their curves as tables, on screen and as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from deblur_app.engine.photo.method import BASELINES
from deblur_app.engine.psf.models import FreeForm
from deblur_app.files.atomic import atomic_write
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.model.runs import SessionRun

_FROM_THE_RESULT = ("stop_reason", "seconds", "psnr", "ssim", "cleaned")
_OF_THE_INPUT = ("input_psnr", "input_ssim")
RUN_COLUMNS = ("run", "penalty", "psf", "differs", "iterations", *_FROM_THE_RESULT, *_OF_THE_INPUT)
CURVE_COLUMNS = ("run", "n", "stage", "alpha", "rho", "step", "residual", "psnr", "bregman")
_IN_OWN_COLUMNS = ("algorithm", "penalty", "psf")
_ENDING = ("max_iterations", "stop")
_SIMULATION_TITLES = {
    "noise": "Simulated noise",
    "photons": "Photons",
    "seed": "Seed",
    "boundary": "Simulated edges",
}


def run_rows(runs: Sequence[SessionRun]) -> list[dict[str, Any]]:
    """Return one row of `RUN_COLUMNS` per run. What is not known yet is None."""
    return list(map(_row, runs, _blur_names(runs), differences(runs)))


def _row(run: SessionRun, psf: str, differs: str) -> dict[str, Any]:
    penalty = used.algorithm if (used := run.used).algorithm in BASELINES else used.penalty
    row = {"run": run.name, "penalty": penalty, "psf": psf, "differs": differs}
    figures = {name: getattr(run.result, name, None) for name in _FROM_THE_RESULT}
    figures |= zip(_OF_THE_INPUT, run.problem.scores.get(run.recipe.crop, (None, None)), strict=True)
    return row | {"iterations": max(len(run.steps) - 1, 0)} | figures


def differences(runs: Sequence[SessionRun], *, brief: bool = False) -> list[str]:
    """Return, for each run, its values of the settings that the runs disagree on, besides penalty and PSF.

    An automatic choice agrees with the value that it came to. Where presets differ, the preset's name stands
    for all that it implies. A `brief` text, for a caption, has the paper's symbols without their names.
    A run that was continued does not disagree by where it ends.
    """
    if len(runs) == 1:
        return [""]
    recipes = [run.setup().recipe for run in runs]
    mixed = len({recipe.preset for recipe in recipes}) > 1
    names = dict.fromkeys(["preset", *(name for name in Recipe.model_fields if name not in _IN_OWN_COLUMNS)])
    both = [(recipe, run.used) for recipe, run in zip(recipes, runs, strict=True)]
    prolonged = [run.is_continuation and run.recipe.stop == "fixed" for run in runs]
    as_set = [pair for pair, skip in zip(both, prolonged, strict=True) if not skip]
    varied = [name for name in names if _disagree(as_set if name in _ENDING else both, name)]
    simulations = [dict(run.problem.simulation or {}) for run in runs]
    simulated = [name for name in _SIMULATION_TITLES if len({how.get(name) for how in simulations}) > 1]

    def text(recipe: Recipe, how: dict[str, Any]) -> str:
        worth_stating = ("preset", *recipe.changes()) if mixed else varied
        parts = [_stated(name, getattr(recipe, name), brief) for name in varied if name in worth_stating]
        for name in simulated if how else ():
            parts.append(
                f"{_SIMULATION_TITLES[name]}: {_spelled('none' if how[name] is None else how[name])}"
            )
        return "; ".join(parts)

    return list(map(text, recipes, simulations))


def write_runs(path: Path, runs: Sequence[SessionRun], *, overwrite: bool = False) -> None:
    """Write the table of runs to `path` as CSV."""
    _write(path, RUN_COLUMNS, ([row[name] for name in RUN_COLUMNS] for row in run_rows(runs)), overwrite)


def write_curves(path: Path, runs: Sequence[SessionRun], *, overwrite: bool = False) -> None:
    """Write one CSV row of `CURVE_COLUMNS` per run and iterate to `path`."""
    rows = (
        [run.name, *(getattr(step, name) for name in CURVE_COLUMNS[1:])] for run in runs for step in run.steps
    )
    _write(path, CURVE_COLUMNS, rows, overwrite)


def _write(path: Path, header: Sequence[str], rows: Iterable[list[Any]], overwrite: bool) -> None:
    text = io.StringIO()
    csv.writer(text).writerows([header, *([_inert(cell) for cell in row] for row in rows)])
    with atomic_write(path, overwrite=overwrite) as file:
        file.write(text.getvalue().encode("utf-8-sig", "replace"))  # the mark tells spreadsheets the encoding


def _inert(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _disagree(pairs: Sequence[tuple[Recipe, Recipe]], name: str) -> bool:
    """Whether the runs differ in the setting `name`, both as it was asked for and as it was used."""
    return all(len({getattr(pair[side], name) for pair in pairs}) > 1 for side in (0, 1))


def _blur_names(runs: Sequence[SessionRun]) -> list[str]:
    """Different free-form kernels may share a size, so they are numbered."""
    blurs = [run.recipe.psf for run in runs]
    drawn = list(dict.fromkeys(blur for blur in blurs if isinstance(blur, FreeForm)))
    return [
        f"{blur} #{drawn.index(blur) + 1}" if isinstance(blur, FreeForm) and len(drawn) > 1 else str(blur)
        for blur in blurs
    ]


def _stated(name: str, value: Any, brief: bool) -> str:
    title = Recipe.model_fields[name].title or name
    *words, last = title.split()
    if "\u0302" in last:  # fonts misplace a hat on a Greek letter
        title = " ".join(words)
    elif brief and not last.isascii():
        return f"{last} {_spelled(value)}"
    if name in ("crop", "mask") and value is None:
        value = "none"
    elif name == "crop":
        value = "{3} × {2} at {1}, {0}".format(*value)
    return f"{title}: {_spelled(value)}"


def _spelled(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return "auto" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)
