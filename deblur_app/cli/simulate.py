"""`deblur-app simulate`."""

from pathlib import Path
from typing import Any

import click

from deblur_app.cli import console
from deblur_app.cli.options import (
    PATH,
    given,
    image_options,
    psf_handling,
    psf_options,
    setting_option,
    together,
)
from deblur_app.errors import DeblurError
from deblur_app.files.export.volume_writing import check_volume_writable, write_volume
from deblur_app.files.export.writing import check_writable, write_picture
from deblur_app.files.picture import Depth
from deblur_app.files.psf.rows import yet_to_blur
from deblur_app.files.volumes import read_volume
from deblur_app.workflow.restore.degrade import Degradation, degrade
from deblur_app.workflow.restore.recipes.blurs import blur_from
from deblur_app.workflow.restore.volume.choices import is_volumetric

_degradation_options: Any = together(
    *(
        setting_option(name, field, "" if field.default is None else str(field.default))
        for name, field in Degradation.model_fields.items()
    )
)


@click.command()
@click.argument("source", metavar="IN", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The degraded image; .npy is not clipped.")
@psf_options
@_degradation_options
@image_options
def simulate(
    source: Path,
    output: Path,
    psf: str | None,
    psf_background: bool,
    psf_as_stored: bool,
    page: console.Page,
    depth: Depth | None,
    quality: int,
    force: bool,
    **flags: Any,
) -> None:
    """Blur a sharp image and add noise. With neither, convert it. Prints the noise's norm, for --delta."""
    how = Degradation(**given(flags))
    picture, options = console.open_page(source, page), psf_handling(psf_background, psf_as_stored)
    notes: list[str] = []
    blur = None if psf is None else blur_from(psf, yet_to_blur(picture), notes.append, **options)
    in_3d = blur is not None and is_volumetric(blur)
    if page == "all" and not in_3d:
        raise DeblurError("simulate takes one page at a time. Give its number with --page.")
    console.check_page(source, page, picture, in_3d=in_3d)
    (check_volume_writable if in_3d else check_writable)(output, force)
    degraded = degrade(read_volume(source) if in_3d else picture, blur, how)
    if in_3d:
        notes += ["Only the file's first z-stack was blurred."] * (degraded.picture.pages > 1)
        notes += write_volume(output, degraded.picture, depth=depth, overwrite=force)
    else:
        notes += write_picture(output, degraded.picture, depth=depth, quality=quality, overwrite=force)
    console.note(*notes)
    if how.noise or how.photons:
        click.echo(f"delta {degraded.delta:.9g}")
