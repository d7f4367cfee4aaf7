"""Flags made from the settings' own declarations, and the recipe that they spell."""

import re
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from pydantic.fields import FieldInfo

from deblur_app.cli.console import Page
from deblur_app.engine.photo.method import Method
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Depth, Picture
from deblur_app.files.typed import number
from deblur_app.workflow.restore.recipes.blurs import SYNTAX, blur_from
from deblur_app.workflow.restore.recipes.masks import mask_from
from deblur_app.workflow.restore.recipes.recipe import Recipe, layered, preset_values
from deblur_app.workflow.restore.recipes.recipe_files import framing_notes, load_settings
from deblur_app.workflow.restore.recipes.spelling import accepted
from deblur_app.workflow.restore.volume.choices import with_voxel_size

Command = TypeVar("Command", bound=Callable[..., Any])
Decorator = Callable[[Command], Command]

PATH = click.Path(path_type=Path, readable=False)
"""Paths are checked where they are used, which gives the same messages as the window."""


def together(*decorators: Callable[[Any], Any]) -> Decorator[Command]:
    """One decorator that lists the options in the order given."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def setting_option(name: str, field: FieldInfo, default: str) -> Decorator[Command]:
    """Make the flag for the setting `name`, with `default` shown in its help. An absent flag gives None."""
    flag = name.replace("_", "-")
    text = f"{field.description} [{default}]" if default else field.description
    kinds = accepted(field.annotation)
    if bool in kinds:
        return click.option(f"--{flag}/--no-{flag}", default=None, help=text)
    if isinstance(kinds[0], str):
        choices = [kind for kind in kinds if isinstance(kind, str)]
        return click.option(f"--{flag}", type=click.Choice(choices, case_sensitive=False), help=text)
    if kinds[0] is float:
        return click.option(f"--{flag}", type=_number, metavar="FLOAT", help=text)
    return click.option(f"--{flag}", type=kinds[0], help=text)


def _number(text: str) -> float:
    try:
        return number(text)
    except DeblurError as error:
        raise click.BadParameter(str(error)) from None


def _box(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\s*\d{1,9}(\s*[,;\s]\s*\d{1,9}){3}\s*", text):
        raise click.BadParameter("give four whole numbers of pixels, as TOP,LEFT,HEIGHT,WIDTH")
    return tuple(map(int, re.findall(r"\d+", text)))


def _voxel(text: str) -> tuple[float, ...]:
    words = re.split(r"\s*[;x×]\s*" if re.search("[;x×]", text) else r"\s*,\s*|\s+", text.strip())
    if len(words) != 3:
        raise click.BadParameter("give three sides in micrometres, as Z,Y,X")
    return tuple(map(_number, words))


def _page(text: str) -> Page:
    if text.strip().lower() == "all":
        return "all"
    if not re.fullmatch(r"\s*\+?0*[1-9]\d{0,8}\s*", text):
        raise click.BadParameter("give a page number from 1 up, or all")
    return int(text)


def _preset_defaults(name: str) -> str:
    auto, paper = (preset_values(preset)[name] for preset in ("auto", "paper"))
    if auto is None and paper is None:
        return ""
    is_switch = bool in accepted(Method.model_fields[name].annotation)
    words = {True: "on", False: "off", None: "chosen for the picture" if is_switch else "unset"}
    auto, paper = (words[v] if isinstance(v, bool | None) else v for v in (auto, paper))
    return str(auto) if auto == paper else f"auto: {auto}; paper: {paper}"


force_option: Any = click.option("--force", is_flag=True, help="Replace files that exist.")

psf_options: Any = together(
    click.option("--psf", metavar="PSF", help=f"The blur: {SYNTAX}."),
    click.option(
        "--psf-background", is_flag=True, help="Remove a PSF file's background even where none is evident."
    ),
    click.option("--psf-as-stored", is_flag=True, help="Do not centre, resample or clean a PSF file."),
)

image_options: Any = together(
    click.option(
        "--page", type=_page, metavar="N|all", help="The page of a multi-page input, or every page. [1]"
    ),
    click.option(
        "--depth",
        type=click.Choice(typing.get_args(Depth)),
        help="Output depth. [the input's; float for a restored measurement]",
    ),
    click.option("--quality", type=click.IntRange(1, 100), default=95, help="For JPEG and WebP. [95]"),
    force_option,
)

recipe_options: Any = together(
    psf_options,
    click.option(
        "--voxel", type=_voxel, metavar="Z,Y,X", help="A z-stack's voxel in micrometres. [from its file]"
    ),
    click.option("--recipe", "recipe_file", type=PATH, help="A saved recipe, or an image exported with one."),
    click.option(
        "--crop", type=_box, metavar="TOP,LEFT,HEIGHT,WIDTH", help="Restore and keep only this part."
    ),
    click.option("--no-crop", is_flag=True, help="Ignore the recipe's crop."),
    click.option("--mask", type=PATH, help="An image: white is deblurred, and black is left as it is."),
    setting_option("amount", Recipe.model_fields["amount"], "1"),
    setting_option("preset", Recipe.model_fields["preset"], "auto"),
    *(setting_option(name, field, _preset_defaults(name)) for name, field in Method.model_fields.items()),
)


def given(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were on the command line."""
    return {name: value for name, value in flags.items() if value is not None}


def psf_handling(psf_background: bool, psf_as_stored: bool) -> dict[str, Any]:
    """Turn the values of --psf-background and --psf-as-stored into keyword arguments for `read_psf`."""
    if psf_background and psf_as_stored:
        raise DeblurError("--psf-background changes the PSF and --psf-as-stored forbids that. Give only one.")
    return {"remove_background": psf_background, "as_stored": psf_as_stored}


def recipe_from(
    picture: Picture | None,
    recipe_file: Path | None,
    psf_background: bool,
    psf_as_stored: bool,
    *,
    one_of_many: bool = False,
    no_crop: bool = False,
    voxel: tuple[float, ...] | None = None,
    **flags: Any,
) -> tuple[Recipe, list[str]]:
    """Make the recipe from the values of `recipe_options`, and return it with notes on how they were read.

    Flags override the recipe file, which overrides the preset. If `picture` is `one_of_many`, a mask is not
    checked against it.
    """
    overrides, options = given(flags), psf_handling(psf_background, psf_as_stored)
    notes: list[str] = []
    saved = {}
    if recipe_file:
        saved = load_settings(recipe_file, picture, notes.append, psf="psf" not in overrides, **options)
    if no_crop and "crop" in overrides:
        raise DeblurError("--crop sets a crop and --no-crop forbids one. Give only one.")
    if no_crop:
        overrides["crop"] = None
    notes += framing_notes({name: value for name, value in saved.items() if name not in overrides})
    if "mask" in overrides:
        overrides["mask"] = mask_from(overrides["mask"], None if one_of_many else picture)
    if "psf" in overrides:
        overrides["psf"] = blur_from(overrides["psf"], picture, notes.append, **options)
    elif "psf" not in saved:
        raise DeblurError(f"No blur was given. Add --psf with {SYNTAX}.")
    recipe = layered(saved, overrides)
    return (recipe.replace(psf=with_voxel_size(recipe.psf, voxel)) if voxel else recipe), notes
