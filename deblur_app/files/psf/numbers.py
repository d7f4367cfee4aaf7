"""Reading numbers with decimal points or commas. The whole table decides which, and never the locale."""

import math
import re
from typing import NamedTuple

from deblur_app.errors import DeblurError
from deblur_app.files.failures import one_line


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)"
    return re.compile(
        rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[ed][-+]?\d+)?(?: ?%|/\d+)?", re.I | re.A
    )


_SPELLINGS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_CLEANING = {
    ".": str.maketrans("dD", "ee", ",' %"),
    ",": str.maketrans(",dD", ".ee", ".' %"),
}


class Cell(NamedTuple):
    """A field of a table, with the number of its line."""

    line: int
    text: str


def is_number(text: str) -> bool:
    """Whether `text` is meant as a number, in either spelling."""
    return any(p.fullmatch(text) for p in _SPELLINGS.values()) or text.lower().lstrip("+-") in ("nan", "inf")


def unreadable(cell: Cell, why: str) -> DeblurError:
    """An error that names the line and the value."""
    return DeblurError(f'Line {cell.line}: "{one_line(cell.text[:40])}" {why}.')


def numbers(cells: list[Cell], european: bool) -> list[float]:
    """The cells' values. In a `european` table, 1.234 could mean more than a thousand."""
    misfits = {
        mark: next((c for c in cells if not p.fullmatch(c.text)), None) for mark, p in _SPELLINGS.items()
    }
    point, comma = misfits["."], misfits[","]
    if point and comma:
        for cell in cells:
            if not cell.text:
                raise DeblurError(f"Line {cell.line} has an empty cell; write 0 where there is no weight.")
            if not any(pattern.fullmatch(cell.text) for pattern in _SPELLINGS.values()):
                raise unreadable(
                    cell, "is not a finite number. Correct it, or start the line with # to skip it"
                )
        raise unreadable(
            point, f'has a decimal comma but line {comma.line} has "{comma.text[:40]}". Use one kind'
        )
    values = [_value(cell, "," if point else ".") for cell in cells]
    if not point and not comma:
        marked = [cell for cell in cells if "," in cell.text or (european and "." in cell.text)]
        if marked and not _proportional(values, [_value(cell, ",") for cell in cells]):
            raise unreadable(
                marked[0], "may have a decimal mark or a thousands separator. Write it as 1.2340 or 1234"
            )
    return values


def _value(cell: Cell, decimal: str) -> float:
    text, _, divisor = cell.text.translate(_CLEANING[decimal]).partition("/")
    denominator = 100 if cell.text.endswith("%") else float(divisor or 1)
    value = float(text) / denominator if denominator else math.inf
    if not math.isfinite(value):
        raise unreadable(cell, "is not a finite number. Correct it")
    return value


def _proportional(one: list[float], other: list[float]) -> bool:
    """Whether two readings of a table differ only by a factor, so that they give the same PSF."""
    ratios = [a / b for a, b in zip(one, other, strict=True) if b]
    return all(math.isclose(ratio, ratios[0]) for ratio in ratios)
