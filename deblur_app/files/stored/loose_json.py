"""Reading JSON as people type it: with comments, trailing commas, any quotes or none, and True and None.

The JSON5 and Hjson libraries refuse Python's constants and decimal commas. Libraries that repair JSON accept
those, but also accept a file that was cut off in the middle of a number.
"""

import json
import re
from typing import Any

from deblur_app.errors import DeblurError
from deblur_app.files.typed import plain

_TOKEN = re.compile(
    r"""(?P<string>"(?:[^"\\\n]|\\.)*+"?)
    | '(?P<quoted>[^'\n]*+)'
    | (?P<comment>(?://|\#|```).*|/\*(?s:.*?)(?:\*/|\Z))
    | (?P<colon>:[ \t]*+)(?P<comma>-?\d++,\d++(?:[eE][-+]?\d++)?)(?=\s*+[,}/\#])
    | (?P<word>[-+.\w%]++)""",
    re.VERBOSE,
)
_STRING = re.compile(r'"(?:[^"\\\n]|\\.)*+"?')
_CONSTANTS = {"true": "true", "false": "false", "null": "null", "None": "null"}


def parse_json(text: str) -> Any:
    """Return the value in `text`. An error's message is a clause for `typed.within` to complete."""
    try:
        try:
            return json.loads(_STRING.sub(lambda found: _as_typed(found[0]), text), object_pairs_hook=_object)
        except json.JSONDecodeError:
            strict = _TOKEN.sub(_strict, plain(text))
            strict = re.sub(rf"({_STRING.pattern})|,(?=\s*+[]}}])", lambda found: found[1] or "", strict)
            return json.loads(strict, object_pairs_hook=_object, strict=False)
    except json.JSONDecodeError as error:
        problem = error.msg.removesuffix(" at").removesuffix(" starting").lower()
        raise DeblurError(f"line {error.lineno} is not valid JSON ({problem}). Correct it.") from None
    except DeblurError:
        raise
    except (ValueError, RecursionError):
        raise DeblurError("the text cannot be read as JSON. Save the recipe again.") from None


def _strict(token: re.Match[str]) -> str:
    """Return a token as strict JSON, on as many lines as it had, so that errors name the right line.

    A word that is no JSON number becomes a string, which the setting then interprets.
    """
    if token["string"]:
        return _as_typed(token["string"])
    if token["comment"]:
        return "\n" * token[0].count("\n")
    if token["comma"]:
        return f'{token["colon"]}"{token["comma"]}"'
    if word := token["word"]:
        if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?", word):
            return word
        return _CONSTANTS.get(word) or _CONSTANTS.get(word.lower()) or json.dumps(word)
    return json.dumps(token["quoted"])


def _as_typed(string: str) -> str:
    """Return a quoted string with its backslashes doubled, if it is a Windows path with single ones.

    A backslash before b, f, n, r or t is also a valid escape, as between the rows of a typed matrix. In a
    path, a name goes on after it or the string ends in an extension.
    """
    rest = re.sub(r'\\([\\"/]|u[0-9a-fA-F]{4})', "", string)
    is_path = re.search(r"\\([^bfnrt]|.[^\W\d])", rest) or (
        "\\" in rest and re.search(r'\.[A-Za-z]{2}\w*"$', rest)
    )
    return json.dumps(string[1:-1]) if is_path and string.endswith('"') else string


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in pairs:
        if name in values and values[name] != value:
            raise DeblurError(f"{name[:40]!r} is given twice, with different values. Delete one.")
        values[name] = value
    return values
