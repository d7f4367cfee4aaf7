"""`deblur-app batch`."""

from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import click

from deblur_app.cli import console
from deblur_app.cli.options import PATH, image_options, recipe_from, recipe_options
from deblur_app.errors import DeblurError
from deblur_app.files.failures import shown
from deblur_app.files.picture import Depth, Picture
from deblur_app.files.reading import read_picture
from deblur_app.workflow.restore.many.batch import Outcome, most_abreast, run_batch, tally, unchanged_notes
from deblur_app.workflow.restore.many.jobs import Job, plan_batch
from deblur_app.workflow.restore.many.report import BatchReport
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import is_saved
from deblur_app.workflow.restore.recipes.recipe_files import save_recipe as write_recipe
from deblur_app.workflow.restore.volume.choices import is_volumetric


@click.command()
@click.argument("sources", metavar="IN...", type=PATH, nargs=-1, required=True)
@click.option("-o", "--output", "folder", type=PATH, required=True, help="The folder for the results.")
@click.option("--format", "suffix", metavar="EXT", help="The results' extension. [the input's]")
@click.option("--report", type=PATH, help="Write each file's outcome and figures as JSON.")
@click.option("--save-recipe", type=PATH, help="Write the recipe as JSON.")
@image_options
@recipe_options
def batch(
    sources: tuple[Path, ...],
    folder: Path,
    suffix: str | None,
    report: Path | None,
    save_recipe: Path | None,
    page: console.Page,
    depth: Depth | None,
    quality: int,
    force: bool,
    **flags: Any,
) -> None:
    """Deblur many images, or folders of them. Results that exist are skipped, unless --force."""
    jobs = plan_batch(sources, folder, suffix)
    index = page - 1 if isinstance(page, int) else 0
    first = _first_picture(jobs, index)
    recipe, notes = recipe_from(first, one_of_many=True, **flags)
    abreast = _abreast(first, len(jobs), recipe, page)
    del first  # it may be large
    console.check_distinct(report, save_recipe)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DeblurError(f"Cannot make the folder {folder}: {error.strerror}. Choose another.") from None
    record = BatchReport(report, folder, overwrite=force) if report else None
    if save_recipe and (force or not is_saved(save_recipe, recipe)):
        write_recipe(save_recipe, recipe, overwrite=force)
    console.note(*notes)
    work = run_batch(
        jobs,
        recipe,
        page="all" if page == "all" else index,
        depth=depth,
        quality=quality,
        overwrite=force,
        abreast=abreast,
    )
    outcomes = []
    try:
        with closing(work):
            for outcome in console.progress_bar("Restoring", iterable=work, total=len(jobs), unit=" files"):
                outcomes.append(outcome)
                if outcome.status == "restored" and outcome.message:
                    console.note(f"{outcome.job.source.name}: {outcome.message}")
    finally:  # also after Ctrl-C, since the next run skips these files
        if record and outcomes:
            record.write(outcomes, notes)
    click.echo(tally(outcomes))
    console.note(*unchanged_notes(outcomes))
    statuses = {outcome.status for outcome in outcomes}
    if "skipped" in statuses:
        console.note(
            "Results that exist were skipped, whatever their settings. Give --force to replace them."
        )
    for outcome in outcomes:
        if outcome.status == "failed":
            click.echo(f"error: {_failure(outcome)}", err=True)
    if "failed" in statuses:
        raise click.exceptions.Exit(1)


def _abreast(first: Picture | None, count: int, recipe: Recipe, page: console.Page) -> int:
    """Return how many files to restore at once. A z-stack uses every core by itself."""
    if is_volumetric(recipe.psf):
        console.check_all_pages(page)
        return 1
    return most_abreast(first, count) if first else 1


def _failure(outcome: Outcome) -> str:
    """The message, with the file's name in front unless it names the file itself."""
    name = shown(outcome.job.source)
    named = outcome.message.startswith((f"Cannot open {name}. ", f"{name} "))
    return outcome.message if named else f"{name}: {outcome.message}"


def _first_picture(jobs: list[Job], page: int) -> Picture | None:
    """Return the first readable input, which decides a PSF file's pixel size and row order for all."""
    for job in jobs:
        with suppress(DeblurError):
            return read_picture(job.source, page)
    return None
