"""Recipes on disk: versioned JSON, alone in a file or embedded in an exported image."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from deblur_app.errors import DeblurError
from deblur_app.files.atomic import atomic_write
from deblur_app.files.export.writing import embedded_recipe
from deblur_app.files.failures import shown
from deblur_app.files.formats.sniffing import sniff
from deblur_app.files.stored.loose_json import parse_json
from deblur_app.files.stored.migrations import former_defaults, migrated_recipe
from deblur_app.files.typed import decoded, keyword, within

FORMAT = "deblur-app recipe"
VERSION = 4
_LARGEST = 64 << 20
_ENVELOPE = ("format", "version", "recipe")

Values = dict[str, Any]
"""Settings by their names, as JSON values."""
Tidy = Callable[[Values, Values], Values]
"""A function that returns the settings, given a document's entries inside "recipe" and those outside it."""


def recipe_text(settings: dict[str, Any], *, compact: bool = False) -> str:
    """Return the JSON document of a recipe with these `settings`, one on each line unless `compact`."""
    if compact:
        return json.dumps({"format": FORMAT, "version": VERSION, "recipe": settings}, separators=(",", ":"))
    lines = ",\n".join(f"    {json.dumps(name)}: {json.dumps(value)}" for name, value in settings.items())
    return f'{{\n  "format": "{FORMAT}",\n  "version": {VERSION},\n  "recipe": {{\n{lines}\n  }}\n}}\n'


def parse_recipe(text: str, source: str, tidy: Tidy = lambda inside, outside: inside) -> Values:
    """Return the settings in the JSON `text`, converted to the current format but not yet validated.

    `source` names the file in error messages. `tidy` sees the entries before they are converted.
    """
    try:
        document = parse_json(text)
        if not isinstance(document, dict):
            raise DeblurError('the text is not a recipe. Write an object such as {"psf": "disk:6"}.')
        envelope = {keyword(name): value for name, value in document.items() if keyword(name) in _ENVELOPE}
        outside = {name: value for name, value in document.items() if keyword(name) not in _ENVELOPE}
        if keyword(str(envelope.get("format", FORMAT))) != keyword(FORMAT):
            raise DeblurError(f'"format" is {envelope["format"]!r:.40}; a recipe has "{FORMAT}".')
        version = _version(envelope.get("version", VERSION))
        if "recipe" not in envelope:
            return migrated_recipe(tidy(outside, {}), version)
        if not isinstance(envelope["recipe"], dict):
            raise DeblurError('"recipe" must be an object that holds the settings.')
        is_report = outside.keys() >= {"history", "stop_reason"}
        return migrated_recipe(tidy(envelope["recipe"], {} if is_report else outside), version)
    except DeblurError as error:
        raise within(f"the recipe {source}", error) from None


def read_recipe(path: Path) -> tuple[str, bool]:
    """Return the JSON text of the recipe at `path`, and whether it was embedded in an exported image.

    Raises a `DeblurError` if the file cannot be read or holds no recipe.
    """
    try:
        is_image = sniff(path) is not None
        with path.open("rb") as file:
            content = b"" if is_image else file.read(_LARGEST)
    except OSError as error:
        raise DeblurError(
            f"Cannot read the recipe {shown(path)}: {error.strerror}. Check the path."
        ) from None
    text = embedded_recipe(path) if is_image else decoded(content)
    if not text or not text.strip():
        raise DeblurError(
            f"{shown(path)} holds no recipe. Give a saved recipe, or an image exported with one."
        )
    return text, is_image


def write_recipe(path: Path, settings: dict[str, Any], *, overwrite: bool = False) -> None:
    """Write a recipe with these `settings` to `path` atomically. `overwrite` allows replacing a file."""
    with atomic_write(path, overwrite=overwrite) as file:
        file.write(recipe_text(settings).encode())


def written_recipe(path: Path) -> tuple[Values, Values] | None:
    """Return the settings that any release's `write_recipe` put at `path`, and its `former_defaults`.

    Returns None if there is no such file.
    """
    with suppress(OSError, ValueError, RecursionError, DeblurError):
        if path.is_file() and path.stat().st_size <= _LARGEST:
            match json.loads(path.read_bytes()):
                case {"format": name, "version": version, "recipe": dict(settings)} if name == FORMAT:
                    version = _version(version)
                    return migrated_recipe(settings, version), former_defaults(version)
    return None


def _version(value: Any) -> int:
    if not (found := re.fullmatch(r"([1-9]\d{0,5})(\.0*)?", str(value).strip())):
        raise DeblurError(f'"version" is {value!r:.40}; give a whole number, such as {VERSION}.')
    if int(found[1]) > VERSION:
        raise DeblurError(f"the format is {found[1]}; this release reads up to {VERSION}. Update deblur-app.")
    return int(found[1])
