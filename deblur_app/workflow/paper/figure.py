"""An experiment's results as a picture file, drawn without a display."""

from pathlib import Path
from typing import Any

import numpy as np

from deblur_app.errors import DeblurError
from deblur_app.files.atomic import atomic_write, check_destination
from deblur_app.workflow.paper.study import Study
from deblur_app.workflow.paper.trials import Trial

SUFFIXES = (".png", ".svg", ".pdf")
_BASELINE, _PENALTY, _TRUTH = "#d9822b", "#1f6fc5", "#555555"


def check_figure(path: Path, overwrite: bool = False) -> None:
    """Raise `DeblurError` if `write_figure` could not write to `path`, before any long work is done."""
    if path.suffix.lower() not in SUFFIXES:
        raise DeblurError(f"Cannot save a figure as {path.name}; use {', '.join(SUFFIXES)}.")
    check_destination(path, overwrite)


def write_figure(path: Path, study: Study, *, overwrite: bool = False) -> None:
    """Draw a finished `study` to `path`, with a row for each noise level: truth, results and a plot of ρₙ."""
    from matplotlib.figure import Figure

    check_figure(path, overwrite)
    levels = sorted({run.level for run in study.runs})
    signal = study.truth.ndim == 1
    figure = Figure((13 if signal else 15, 0.7 + 2.9 * len(levels)), dpi=120, layout="constrained")
    figure.suptitle("\n".join([study.experiment.title, *study.notes()]), parse_math=False)
    widths = [1.5, 1.5, 1] if signal else [1, 1, 1, 1, 1.1]
    rows = figure.subplots(len(levels), len(widths), squeeze=False, width_ratios=widths)
    for level, axes in zip(levels, rows, strict=True):
        runs = [run for run in study.runs if run.level == level]
        (_signals if signal else _images)(axes[:-1], study, runs)
        _misfits(axes[-1], study, runs)
    with atomic_write(path, overwrite=overwrite) as file:
        figure.savefig(file, format=path.suffix.lower()[1:])


def _signals(axes: Any, study: Study, runs: list[Trial]) -> None:
    t = np.linspace(0, 1, study.truth.size)
    axes[1].sharey(axes[0])
    for plot, run in zip(axes, runs, strict=False):
        plot.plot(t, study.truth, "--", color=_TRUTH, linewidth=1, label="truth")
        plot.plot(t, run.x, color=_colour(run), linewidth=1.4, label=run.label)
        plot.set(title=f"{study.noise_label(run.level)}    {run.caption()}", xlim=(0, 1))
        plot.legend(frameon=False, loc="upper right")


def _images(axes: Any, study: Study, runs: list[Trial]) -> None:
    limits = {"vmin": min(study.truth.min(), 0), "vmax": study.truth.max()}
    # A blurred image has the truth's units; Poisson's solution does not.
    data = runs[0].data, f"Data, {study.noise_label(runs[0].level)}", limits if study.experiment.psf else {}
    panels = [(study.truth, "Truth", limits), data, *((run.x, run.caption(), limits) for run in runs)]
    for plot in axes:
        plot.set_axis_off()
    for plot, (values, title, scale) in zip(axes, panels, strict=False):
        plot.imshow(values, cmap="gray", **scale)
        plot.set_title(title)


def _misfits(plot: Any, study: Study, runs: list[Trial]) -> None:
    for run in runs:
        plot.plot([point.rho for point in run.history], ".-", color=_colour(run), label=run.label)
    plot.axhline(1, color=_TRUTH, linewidth=0.8)
    plot.axhline(study.setup.rho_hat, color=_TRUTH, linewidth=0.8, linestyle=":")
    plot.set(title="Misfit ρ", xlabel="n", yscale="log")
    plot.xaxis.get_major_locator().set_params(integer=True)
    plot.legend(frameon=False)


def _colour(run: Trial) -> str:
    return _BASELINE if run.penalty == "l2" else _PENALTY
