"""Recipes on disk: versioned JSON, alone in a file or embedded in an exported image."""

import json
from pathlib import Path
from typing import Any

from deblur_app.errors import DeblurError
from deblur_app.files.atomic import atomic_write
from deblur_app.files.migrations import migrated_recipe
from deblur_app.files.writing import embedded_recipe

FORMAT = "deblur-app recipe"
VERSION = 2
_LARGEST = 64 << 20


def recipe_text(settings: dict[str, Any], *, compact: bool = False) -> str:
    """The JSON document for `settings`, with one setting per line unless `compact`."""
    if compact:
        return json.dumps({"format": FORMAT, "version": VERSION, "recipe": settings}, separators=(",", ":"))
    lines = ",\n".join(f"    {json.dumps(name)}: {json.dumps(value)}" for name, value in settings.items())
    return f'{{\n  "format": "{FORMAT}",\n  "version": {VERSION},\n  "recipe": {{\n{lines}\n  }}\n}}\n'


def parse_recipe(text: str | bytes, source: str) -> dict[str, Any]:
    """The settings in a JSON document. Bytes may be UTF-8, -16 or -32. Errors name `source`."""
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise DeblurError(f"{source} is not a recipe: line {error.lineno} is not valid JSON.") from None
    except (ValueError, RecursionError):
        raise DeblurError(f"{source} is not a recipe: it cannot be read as JSON.") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DeblurError(f'{source} is not a recipe: it lacks "format": "{FORMAT}".')
    version, settings = document.get("version"), document.get("recipe")
    if isinstance(version, int) and version > VERSION:
        raise DeblurError(
            f"{source} has recipe format {version}; this release reads up to {VERSION}. Update deblur-app."
        )
    if not isinstance(version, int) or version < 1 or not isinstance(settings, dict):
        raise DeblurError(f'{source} is damaged: it needs a "version" number and a "recipe" object.')
    return migrated_recipe(settings, version)


def read_recipe(path: Path) -> dict[str, Any]:
    """The settings in a recipe file, or in an image that was exported with its recipe."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST)
    except OSError as error:
        raise DeblurError(f"Cannot read the recipe {path}: {error.strerror}. Check the path.") from None
    if path.suffix.lower() == ".json" or content[:64].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"{":
        return parse_recipe(content, path.name)
    embedded = embedded_recipe(path)
    if embedded is None:
        raise DeblurError(f"{path.name} holds no recipe. Give a saved recipe, or an image exported with one.")
    return parse_recipe(embedded, path.name)


def write_recipe(path: Path, settings: dict[str, Any], *, overwrite: bool = False) -> None:
    """Save `settings` atomically."""
    with atomic_write(path, overwrite=overwrite) as file:
        file.write(recipe_text(settings).encode())
