"""A PSF model as it is typed: gaussian:1.5, and also Gaussian(1,5) from someone who writes decimal commas."""

import itertools
import re
from collections.abc import Iterator

from deblur_app.engine.psf.models import BLURS, Blur
from deblur_app.errors import DeblurError
from deblur_app.files.failures import one_line
from deblur_app.files.typed import Note, plain, within
from deblur_app.workflow.restore.recipes.spelling import accepted, respelt

SPELLINGS = {kind: model.syntax for kind, model in BLURS.items() if model.syntax}
"""The syntax of each kind of blur that can be typed."""
_ALIASES = {"gauss": "gaussian", "disc": "disk", "defocus": "disk"}
_LONGEST = 200
"""Text of more characters is not taken for a model."""


def kind_of(name: str) -> str:
    """Return the kind of blur that a typed `name` stands for, such as "disk" for "Defocus"."""
    word = plain(name).strip(" .").lower()
    return _ALIASES.get(word, word)


def spelt_blur(text: str, note: Note) -> Blur | None:
    """Parse `text` such as "gaussian:1.5" into a blur, or return None if it does not name a model.

    Bad values raise `DeblurError`. `note` is told how an ambiguous comma was read.
    """
    found = re.fullmatch(r"([a-z]+)(?:\s*[:=(]|\s|$)(.*?)\)?", plain(text).strip(" \t\n\"'").lower(), re.S)
    if not found or kind_of(found[1]) not in SPELLINGS or len(text) > _LONGEST:
        return None
    kind, typed = kind_of(found[1]), one_line(text)
    arguments = re.sub(r"(?<=\d) ?(px|pixels?|°|deg(rees?)?)\b|°", "", found[2]).strip(" ,;")
    arguments = re.sub(r"\s*=\s*", "=", arguments)
    readings, problems = [], []
    for words in _groupings(arguments, len(_fields(kind))):
        try:
            readings.append((words, _model(kind, words)))
        except DeblurError as error:
            problems.append(str(within(f"the PSF {typed}", error)))
    if not readings:
        raise DeblurError(
            problems[0] if problems else f"Cannot read the PSF {typed}. Write it as {SPELLINGS[kind]}."
        )
    return _likeliest(readings, typed, note)


def _fields(kind: str) -> list[str]:
    return [field.lower() for field in re.findall("[A-Z]+", SPELLINGS[kind])]


def _groupings(arguments: str, most: int) -> Iterator[list[str]]:
    """Each way to take the commas between digits as separators or decimal marks; separators come first."""
    parts = re.split(r"(?<=\d),(?=\d)", arguments)
    if len(parts) > 2 * most:
        return
    parted = re.search(r";|\d,?\s+[-\w]", arguments) and "." not in arguments
    for marks in itertools.product("\0" if parted else ";\0", repeat=len(parts) - 1):
        joined = "".join(itertools.chain(*zip(parts, (*marks, ""), strict=True)))
        words = [word.replace("\0", ",") for word in re.split(r"\s*[,;:]\s*|\s+", joined)] if joined else []
        nameless = any("=" in word and "=" not in after for word, after in itertools.pairwise(words))
        if nameless and ";" in marks and "." not in arguments:
            continue  # in sigma=1,5 the 5 is no second value, or it would have a name too
        if len(words) <= most and not ("\0" in marks and "." in arguments):
            yield words


def _model(kind: str, words: list[str]) -> Blur:
    fields, model = _fields(kind), BLURS[kind]
    pairs = [word.rpartition("=") for word in words]
    typed = {name or field: value for field, (name, _, value) in zip(fields, pairs, strict=False)}
    required = len(re.findall("[A-Z]+", SPELLINGS[kind].partition("[")[0]))
    values = respelt(typed, model.model_fields)
    if len(values) < len(words) or not values.keys() >= {*fields[:required]}:
        raise DeblurError(f"a value is missing. Write it as {SPELLINGS[kind]}.")
    return model(**values)


def _likeliest(readings: list[tuple[list[str], Blur]], typed: str, note: Note) -> Blur:
    """Choose among `readings`. Commas are separators, as documented, unless that makes no sense."""
    words, blur = readings[0]
    if not any("," in word for word in words):
        if len(readings) == 1 or not _may_be_a_fraction(blur, words[-1]):
            return blur
        decimal = readings[-1][1]
        if int(words[-1]) > 2 and not words[-1].startswith("0"):
            meaning = ", ".join(
                f"{name} {getattr(blur, name):g}" for name in _fields(blur.kind)[: len(words)]
            )
            note(f"The PSF {typed} was read as {meaning}. If the comma is a decimal one, write {decimal}.")
            return blur
        blur = decimal
    elif len(readings) > 1:  # nobody ends a decimal fraction with a zero
        usual = [blur for words, blur in readings if not any(re.search(r",\d+0$", word) for word in words)]
        if len(set(usual)) != 1:
            choices = " or ".join(str(blur) for _, blur in readings[:2])
            raise DeblurError(f"The PSF {typed} may mean {choices}. Write it with decimal points.")
        blur = usual[0]
    note(f"The PSF {typed} was read with a decimal comma, as {blur}.")
    return blur


def _may_be_a_fraction(blur: Blur, word: str) -> bool:
    is_count = int in accepted(type(blur).model_fields[_fields(blur.kind)[-1]].annotation)
    return bool(re.fullmatch(r"0\d+" + r"|\d|[27]5" * is_count, word))
