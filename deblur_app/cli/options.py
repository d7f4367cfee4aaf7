"""Flags made from the settings' own declarations, and the recipe that they spell."""

import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from pydantic.fields import FieldInfo

from deblur_app.engine.photo.method import Method
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Depth
from deblur_app.files.recipes import read_recipe
from deblur_app.workflow.restore.blurs import SYNTAX, blur_from
from deblur_app.workflow.restore.recipe import Recipe, layered, preset_values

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
    """The flag for one declared setting. Its value is None when the flag is absent."""
    flag = name.replace("_", "-")
    text = f"{field.description} [{default}]" if default else field.description
    if field.annotation is bool:
        return click.option(f"--{flag}/--no-{flag}", default=None, help=text)
    parts = typing.get_args(field.annotation)
    if typing.get_origin(field.annotation) is typing.Literal:
        return click.option(f"--{flag}", type=click.Choice(parts), help=text)
    return click.option(f"--{flag}", type=parts[0] if parts else field.annotation, help=text)


def _preset_defaults(name: str) -> str:
    auto, paper = (preset_values(preset)[name] for preset in ("auto", "paper"))
    if auto is None:
        return "" if paper is None else f"auto: unset; paper: {paper}"
    auto, paper = ({True: "on", False: "off"}[v] if isinstance(v, bool) else v for v in (auto, paper))
    return str(auto) if auto == paper else f"auto: {auto}; paper: {paper}"


force_option: Any = click.option("--force", is_flag=True, help="Replace files that exist.")

psf_options: Any = together(
    click.option("--psf", metavar="PSF", help=f"The blur: {SYNTAX}."),
    click.option(
        "--psf-background", is_flag=True, help="Remove the background level from a measured PSF's file."
    ),
)

image_options: Any = together(
    click.option("--page", type=click.IntRange(min=1), help="The page of a multi-page input. [1]"),
    click.option("--depth", type=click.Choice(typing.get_args(Depth)), help="Output depth. [the input's]"),
    click.option("--quality", type=click.IntRange(1, 100), default=95, help="For JPEG and WebP. [95]"),
    force_option,
)

recipe_options: Any = together(
    psf_options,
    click.option("--recipe", "recipe_file", type=PATH, help="A saved recipe, or an image exported with one."),
    setting_option("preset", Recipe.model_fields["preset"], "auto"),
    *(setting_option(name, field, _preset_defaults(name)) for name, field in Method.model_fields.items()),
)


def given(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were on the command line."""
    return {name: value for name, value in flags.items() if value is not None}


def recipe_from(recipe_file: Path | None, psf_background: bool, **flags: Any) -> Recipe:
    """The recipe for `recipe_options`: flags over the recipe file over the preset."""
    saved, overrides = read_recipe(recipe_file) if recipe_file else {}, given(flags)
    if "psf" in overrides:
        overrides["psf"] = blur_from(overrides["psf"], remove_background=psf_background)
    elif "psf" not in saved:
        raise DeblurError(f"No blur was given. Add --psf with {SYNTAX}.")
    return layered(saved, overrides)
