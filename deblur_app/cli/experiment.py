"""`deblur-app experiment`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from deblur_app.cli import console
from deblur_app.cli.options import PATH, force_option, given, setting_option, together
from deblur_app.errors import DeblurError
from deblur_app.files.atomic import atomic_write, check_destination
from deblur_app.workflow.paper.catalogue import EXPERIMENTS
from deblur_app.workflow.paper.figure import check_figure, write_figure
from deblur_app.workflow.paper.settings import ExperimentSettings, setup_for
from deblur_app.workflow.paper.study import Study
from deblur_app.workflow.paper.trials import Trial
from deblur_app.workflow.restore.export import export_report

_setup_options: Any = together(
    *(
        setting_option(name, field, "" if name in EXPERIMENTS["phantom"].printed else str(field.default))
        for name, field in ExperimentSettings.model_fields.items()
        if name not in ("levels", "relative")
    )
)
_LISTING = "\b\nNAME is one of:\n" + "\n".join(f"  {name:<17}{e.title}" for name, e in EXPERIMENTS.items())
_ROW = "{:<9}{:<12}{:<12}{:<11}{:<16}{:<9}{}"


@click.command(epilog=_LISTING)
@click.argument("name", metavar="NAME", type=click.Choice(list(EXPERIMENTS)))
@click.option("--report", type=PATH, help="Write the runs' figures and histories as JSON.")
@click.option("--figure", type=PATH, help="Draw the results as .png, .svg or .pdf.")
@click.option("--arrays", type=PATH, help="Write the true, noisy and restored arrays as .npz.")
@click.option("--image", type=PATH, help="A sharp image to use in place of the phantom or the cameraman.")
@force_option
@click.option("--delta", type=float, multiple=True, help="The noise's norm; 0 is exact data. Repeatable.")
@click.option("--noise", type=float, multiple=True, help="The noise's norm over the data's. Repeatable.")
@click.option("--printed", is_flag=True, help="Use the paper's values even where they are unstable.")
@_setup_options
def experiment(
    name: str,
    report: Path | None,
    figure: Path | None,
    arrays: Path | None,
    image: Path | None,
    force: bool,
    delta: tuple[float, ...],
    noise: tuple[float, ...],
    printed: bool,
    **flags: Any,
) -> None:
    """Run one of the paper's experiments, its penalty beside Θ₀.

    Settings default to the paper's. μ₀ follows 1/β unless it is given, and Θ₀ runs with μ₀β.
    """
    if delta and noise:
        raise DeblurError("--delta and --noise both give the noise level; use only one.")
    levels = {"levels": delta or noise, "relative": bool(noise)} if delta or noise else {}
    setup = setup_for(EXPERIMENTS[name], printed=printed, **levels, **given(flags))
    console.check_distinct(report, figure, arrays)
    if arrays and arrays.suffix.lower() != ".npz":
        raise DeblurError(f"Cannot save the arrays as {arrays.name}; use .npz.")
    for path in filter(None, (report, arrays)):
        check_destination(path, force)
    if figure:
        check_figure(figure, force)
    study = Study(EXPERIMENTS[name], setup, image)
    console.note(*study.notes())

    with console.progress_bar("Iterating", unit=" steps") as bar:
        for run in study:
            bar.set_postfix_str(f"{study.noise_label(run.level)}, {run.caption()}", refresh=False)
            bar.update()

    if report:
        export_report(report, study.report(), overwrite=force)
    if figure:
        write_figure(figure, study, overwrite=force)
    if arrays:
        with atomic_write(arrays, overwrite=force) as file:
            np.savez(file, **study.arrays())  # type: ignore[arg-type]
    click.echo(study.experiment.description)
    last = "psnr" if study.experiment.psf else ""
    heading = "penalty", "delta", "iterations", "stop", "relative error", "seconds", last
    for cells in (heading, *map(_cells, study.runs)):
        click.echo(_ROW.format(*cells).rstrip())


def _cells(run: Trial) -> tuple[object, ...]:
    scores = f"{run.relative_error:.4g}", f"{run.seconds:.3f}", "" if run.psnr is None else f"{run.psnr:.2f}"
    return run.penalty, f"{run.delta:.4g}", run.iterations, run.stop_reason, *scores
