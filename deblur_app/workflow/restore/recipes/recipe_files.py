"""Opening recipes, saved or typed, and saving them."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from deblur_app.engine.psf.models import BLURS
from deblur_app.errors import DeblurError
from deblur_app.files.failures import shown
from deblur_app.files.picture import Picture
from deblur_app.files.stored import recipes
from deblur_app.files.stored.recipes import Values
from deblur_app.files.typed import Note, keyword, unheard, within
from deblur_app.workflow.restore.recipes.blur_spelling import kind_of
from deblur_app.workflow.restore.recipes.blurs import blur_from
from deblur_app.workflow.restore.recipes.recipe import Recipe, preset_values
from deblur_app.workflow.restore.recipes.spelling import field_name, respelt, suggestion

_REMARKS = ("", "comment", "comments", "remark", "remarks", "note", "notes", "description", "title", "name")
"""Keys that people use for comments in a recipe file. They are ignored without a note."""


def load_recipe(path: Path, picture: Picture | None = None, note: Note = unheard) -> Recipe:
    """Read a complete recipe from a recipe file or an exported image. Arguments are as in `load_settings`."""
    settings = load_settings(path, picture, note)
    try:
        return Recipe(**settings)
    except DeblurError as error:
        raise within(f"the recipe {shown(Path(path.name))}", error) from None


def load_settings(
    path: Path, picture: Picture | None = None, note: Note = unheard, *, psf: bool = True, **options: bool
) -> Values:
    """Read the settings, perhaps only some, from a recipe file or an exported image.

    A PSF file that it names is read for `picture`, with the `options` of `read_psf`. If `psf` is false, the
    blur is left out. `note` is called with a sentence on each guess or repair.
    """
    (text, embedded), name = recipes.read_recipe(path), shown(Path(path.name))

    def tidy(inside: Values, outside: Values) -> Values:
        settings = _merged(inside, outside, lambda sentence: note(f"Recipe {name}: {sentence}"))
        blur = settings.pop("psf", None)
        if psf and blur is not None:
            folder = None if embedded else path.parent  # a picture from elsewhere must not open files here
            settings["psf"] = blur_from(_respelt_blur(blur), picture, note, folder=folder, **options)
        return settings

    return recipes.parse_recipe(text, name, tidy)


def framing_notes(settings: Values) -> list[str]:
    """Return sentences on those of a recipe's `settings` that were drawn on the picture it was made for."""
    notes, crop = [], settings.get("crop")
    if isinstance(crop, tuple | list) and len(crop) == 4:
        notes.append(
            f"The recipe crops the picture to {crop[3]} × {crop[2]} pixels, from column {crop[1]} and row "
            f"{crop[0]}. Remove the crop if it is for another picture (on the command line, --no-crop)."
        )
    names = {"mask": "mask", "painted": "retouching", "regions": "regions"}
    if drawn := [title for name, title in names.items() if settings.get(name)]:
        notes.append(f"The recipe also applies what was drawn on its own picture: {', '.join(drawn)}.")
    return notes


def save_recipe(path: Path, recipe: Recipe, *, overwrite: bool = False) -> None:
    """Write every setting, so that a later change of a preset cannot alter the recipe."""
    recipes.write_recipe(path, recipe.as_dict(), overwrite=overwrite)


def is_saved(path: Path, recipe: Recipe) -> bool:
    """Whether the file at `path` holds `recipe`, as this release or an earlier one would have saved it.

    Where `recipe` follows its preset, an earlier release's file may have that release's default.
    """
    if not (written := recipes.written_recipe(path)):
        return False
    settings, former = written
    wanted, usual = recipe.as_dict(), preset_values(recipe.preset)
    for name, default in former.items():
        if settings.get(name) == default and wanted[name] == usual[name]:
            settings[name] = usual[name]
    with suppress(DeblurError):
        return Recipe(**settings).as_dict() == wanted
    return False


def _merged(inside: Values, outside: Values, note: Note) -> Values:
    """Join the settings `inside` the file's "recipe" object with any that were typed `outside` it."""
    fields = Recipe.model_fields
    settings = respelt({key: value for key, value in inside.items() if not _is_remark(key)}, fields)
    for key, typed in outside.items():
        if field_name(key, fields):
            ((name, value),) = respelt({key: typed}, fields).items()
            if settings.get(name) not in (None, value):
                raise DeblurError(f'{name} has one value inside "recipe" and another outside. Delete one.')
            settings[name] = value
            note(f'{name} stands outside "recipe", and was used as if it were inside.')
        elif not _is_remark(key):
            note(f"{key[:40]!r} is no setting, and was ignored; {suggestion(key, fields)}")
    if settings.keys() & {"lower", "upper"} and "constraint" not in settings:
        settings["constraint"] = "box"
        note("Its limit on pixel values turned the box constraint on.")
    return settings


def _is_remark(key: str) -> bool:
    return not field_name(key, Recipe.model_fields) and (keyword(key) in _REMARKS or key[:1] in "_$#")


def _respelt_blur(blur: Any) -> Any:
    if isinstance(blur, str | list):
        return blur
    if not isinstance(blur, dict):
        raise DeblurError('psf must name a blur, as "disk:6" does.')
    given = {keyword(key): value for key, value in blur.items()}
    kind = kind_of(str(given.get("kind", "freeform" if "weights" in given else "")))
    return respelt(blur, BLURS[kind].model_fields) | {"kind": kind} if kind in BLURS else blur
