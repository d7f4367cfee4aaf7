"""`deblur-app restore`."""

import itertools
from collections import deque
from collections.abc import Iterable
from operator import itemgetter
from pathlib import Path
from typing import Any

import click

from deblur_app.cli import console
from deblur_app.cli.options import PATH, image_options, recipe_from, recipe_options
from deblur_app.engine.psf.models import Unknown
from deblur_app.errors import DeblurError
from deblur_app.files.atomic import check_destination
from deblur_app.files.export.volume_writing import check_volume_writable
from deblur_app.files.export.writing import check_writable
from deblur_app.files.picture import Depth
from deblur_app.files.psf.psf_files import PSF_WRITABLE_SUFFIXES
from deblur_app.files.reading import read_picture
from deblur_app.workflow.restore.export import check_export, export_image, export_report
from deblur_app.workflow.restore.many.stack import StackRestoration
from deblur_app.workflow.restore.recipes.blurs import save_blur
from deblur_app.workflow.restore.recipes.recipe_files import save_recipe as write_recipe
from deblur_app.workflow.restore.restoration import Restoration, Update
from deblur_app.workflow.restore.scoring import scored
from deblur_app.workflow.restore.volume.choices import is_volumetric
from deblur_app.workflow.restore.volume.stack_file import VolumeFileRestoration
from deblur_app.workflow.session.reports.blurs import described


@click.command()
@click.argument("source", metavar="IN", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The restored image.")
@click.option("--reference", type=PATH, help="The sharp original, for PSNR and SSIM.")
@click.option("--report", type=PATH, help="Write the run's figures and history as JSON.")
@click.option("--save-recipe", type=PATH, help="Write the recipe as JSON.")
@click.option("--save-psf", type=PATH, help="Write the PSF as .npy, text or an image.")
@image_options
@recipe_options
def restore(
    source: Path,
    output: Path,
    reference: Path | None,
    report: Path | None,
    save_recipe: Path | None,
    save_psf: Path | None,
    page: console.Page,
    depth: Depth | None,
    quality: int,
    force: bool,
    **flags: Any,
) -> None:
    """Deblur an image or a stack. Flags override the recipe, which overrides the preset."""
    picture = console.open_page(source, page)
    recipe, notes = recipe_from(picture, **flags)
    in_3d = is_volumetric(recipe.psf)
    console.check_distinct(output, report, save_recipe, save_psf)
    check_writable(output, force)
    console.check_page(source, page, picture, in_3d=in_3d)
    if not in_3d:
        check_export(output, picture, recipe, depth=depth, quality=quality)
    _check_psf_file(save_psf, force, in_3d=in_3d)
    for path in filter(None, (report, save_recipe, save_psf)):
        check_destination(path, force)

    if in_3d:
        volumes = VolumeFileRestoration(
            source, output, recipe, reference=reference, depth=depth, overwrite=force
        )
        _follow_volumes(volumes)
        figures, blur, summary = volumes.report(), volumes.recipe.psf, volumes.summary()
    elif page == "all" and picture.pages > 1:
        if reference:
            raise DeblurError("--reference is for one page. Give its number with --page.")
        stack = StackRestoration(source, output, recipe, depth=depth, overwrite=force)
        deque(console.progress_bar("Restoring", iterable=stack, total=stack.pages, unit=" pages"), maxlen=0)
        figures, blur = stack.report(), stack.recipe.psf
        summary = stack.summary()
    else:
        sharp = read_picture(reference).pixels if reference else None
        _follow(restoration := Restoration(picture, recipe, sharp))
        result = scored(restoration.result(), sharp)
        lost = export_image(
            output, result.pixels, picture, result.recipe, depth=depth, quality=quality, overwrite=force
        )
        figures, blur, summary = result.report(), result.recipe.psf, result.summary()
        figures["notes"] += lost

    figures["notes"][:0] = notes
    if report:
        export_report(report, figures, overwrite=force)
    if save_recipe:
        write_recipe(save_recipe, recipe, overwrite=force)
    if save_psf:
        save_blur(save_psf, blur, picture, overwrite=force)
    if type(recipe.psf) is Unknown and picture.gamma_coded and not blur.found_nothing():
        console.note(f"Found: {described(blur)}.")
    console.note(*figures["notes"])
    click.echo(summary)


def _check_psf_file(path: Path | None, force: bool, *, in_3d: bool) -> None:
    if path and in_3d:
        check_volume_writable(path, force)
    elif path and path.suffix.lower() not in PSF_WRITABLE_SUFFIXES:
        raise DeblurError(f"Cannot save a PSF as {path.name}; use {', '.join(PSF_WRITABLE_SUFFIXES)}.")


def _follow_volumes(volumes: VolumeFileRestoration) -> None:
    for index, numbered in itertools.groupby(volumes, itemgetter(0)):
        _follow(map(itemgetter(1), numbered), f" ({index + 1} of {volumes.count})" * (volumes.count > 1))


def _follow(run: Iterable[Update], remark: str = "") -> None:
    """Take a `run` to its end, with a progress bar for each phase."""
    for phase, updates in itertools.groupby(run, _phase):
        with console.progress_bar(
            phase + remark, total=None if phase == "Iterating" else 100, unit=""
        ) as bar:
            for update in updates:
                if update.step:
                    bar.set_postfix_str(f"rho {update.step.rho:.3g}", refresh=False)
                bar.update(1 if update.progress is None else round(100 * update.progress) - bar.n)


def _phase(update: Update) -> str:
    if update.kernel is not None:
        return "Estimating the blur"
    return "Iterating" if update.step else "Restoring tiles"
