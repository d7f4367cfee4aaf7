"""Reading settings whose names and values were typed loosely, guided by their fields' declarations."""

import difflib
import typing
from collections.abc import Mapping
from typing import Any

from pydantic.fields import FieldInfo

from deblur_app.errors import DeblurError
from deblur_app.files.typed import keyword, number

Fields = Mapping[str, FieldInfo]

_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)
_UNSET = ("", "auto", "automatic", "none", "null", "unset")


def accepted(annotation: Any) -> list[Any]:
    """List the types and literal values that a field with this type `annotation` takes."""
    if typing.get_origin(annotation) in (tuple, None):
        return [annotation]
    return [kind for part in typing.get_args(annotation) for kind in accepted(part)]


def field_name(key: str, fields: Fields) -> str | None:
    """Return the name of the field that `key` stands for, or None.

    Letter case and flag spelling do not matter, and a boolean field also matches no-NAME.
    """
    names = {
        f"no{keyword(name)}": name for name, field in fields.items() if bool in accepted(field.annotation)
    }
    return key if key in fields else (names | {keyword(name): name for name in fields}).get(keyword(key))


def suggestion(key: str, fields: Fields) -> str:
    """Return the end of an error message for an unknown `key`, with the closest field's name if any."""
    close = difflib.get_close_matches(key[:40].lower(), fields, 1, 0.7)
    return f"did you mean {close[0]!r}?" if close else "check its spelling."


def respelt(values: Mapping[str, Any], fields: Fields) -> dict[str, Any]:
    """Return `values` under their declared names, with text converted to the type that each field takes.

    An unknown name, or one given twice with different values, raises `DeblurError`.
    """
    settings: dict[str, Any] = {}
    for key, typed in values.items():
        name = field_name(key, fields)
        if name is None:
            raise DeblurError(f"There is no setting called {key[:40]!r}; {suggestion(key, fields)}")
        value = _value(name, typed, accepted(fields[name].annotation))
        if keyword(key) != keyword(name) and value in (True, False):
            value = not value
        if name in settings and settings[name] != value:
            raise DeblurError(f"{name} is given twice, with different values. Delete one.")
        settings[name] = value
    return settings


def _value(name: str, typed: Any, kinds: list[Any]) -> Any:
    """Convert `typed` to one of `kinds`. An unknown word is returned as it is, for validation to explain."""
    numeric = float in kinds or int in kinds
    if isinstance(typed, bool) and numeric and bool not in kinds:
        raise DeblurError(f"{name} must be a number, not {str(typed).lower()}.")
    if not isinstance(typed, str):
        return typed
    word = keyword(typed)
    meanings = (
        (dict.fromkeys(_UNSET) if type(None) in kinds else {})
        | (_TRUTHS if bool in kinds else {})
        | {keyword(kind): kind for kind in kinds if isinstance(kind, str)}
    )
    if word in meanings:
        return meanings[word]
    try:
        return number(typed) if numeric else typed
    except DeblurError as error:
        raise DeblurError(f"{name}: {error}") from None
