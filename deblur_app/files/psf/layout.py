"""Which cells of a table are weights, and which are titles, labels, totals or coordinates."""

import math
import re
from typing import NamedTuple

import numpy as np

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.psf.lists import from_list
from deblur_app.files.psf.numbers import Cell, is_number, numbers
from deblur_app.files.typed import Note, keyword

_INDEX = re.compile(r"|[xyin]|yx|xy|rows?|rowcol(umn)?|line|index|idx|id|n[or]|unnamed0")
_TOTAL = re.compile(r"(row|col(umn)?|grand)?(sum|total)s?")
_UNIT = re.compile(r"|px|pixels?|[μunm]m|arcsec|au|adu|counts")
_RADIUS = re.compile(r"r|radius.*|distance.*")


class Row(NamedTuple):
    """The cells of a line, with its number."""

    line: int
    cells: list[str]


def weights_in(rows: list[Row], note: Note, *, european: bool = False, bare: bool = False) -> Array:
    """The kernel that `rows` hold. A `bare` table, such as a typed matrix, has nothing but weights."""
    if bare and rows:
        return _values(rows, european)
    headings, rows = _body(rows)
    width = len(rows[-1].cells)
    names, corner = _names(headings, len(rows), width), _lacks_corner(rows)
    if corner:
        rows = [Row(rows[0].line, ["0", *rows[0].cells[1 - width :]]), *rows[1:]]
    _check_lengths(rows)
    words = [all(_is_label(row.cells[i]) for row in rows[corner:]) for i in range(width)]
    kept = [
        i
        for i in range(width)
        if not (_TOTAL.fullmatch(names[i]) or (words[i] and (i == 0 or (len(rows) > 1 and all(words[i:])))))
    ] or list(range(width))
    table = _values([Row(line, [cells[i] for i in kept]) for line, cells in rows], european)
    names = [names[i] for i in kept]
    if corner:
        return _without_axes(table, note, corner=True) if kept[0] == 0 else table[1:]
    if (listed := from_list(table, names, note)) is not None:
        return listed
    if side := _flattened_side(table):
        note(f"It was read as one line of weights. If it is {side} × {side}, put {side} values on each line.")
    return _without_index(table, names, note)


def _flattened_side(table: Array) -> int | None:
    """If the table is one line that looks like the rows of a square joined up, return that square's side."""
    line, side = table.ravel(), math.isqrt(table.size)
    if min(table.shape) > 1 or side**2 != line.size:
        return None
    peaks = (line[1:-1] > line[:-2]) & (line[1:-1] >= line[2:])
    return side if peaks.sum() > 2 else None


def _body(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The lines above the numbers and the lines of numbers, without an empty margin on their left."""
    if len(rows) > 1 and _TOTAL.fullmatch(keyword(next(filter(None, rows[-1].cells)))):
        rows = rows[:-1]
    start = next((index for index, row in enumerate(rows) if _holds_numbers(row, rows[-1])), None)
    if start is None:
        raise DeblurError("It holds no table of numbers. Put one row of the PSF on each line.")
    size = [str(len(rows) - start - 1), str(len(rows[-1].cells))]
    start += size[1] != "2" and rows[start].cells in (size, size[::-1])  # a line that gives the size
    margin = min(next(index for index, cell in enumerate(row.cells) if cell) for row in rows[start:])
    rows = [Row(line, cells[margin:]) for line, cells in rows]
    return rows[:start], rows[start:]


def _holds_numbers(row: Row, last: Row) -> bool:
    """Whether `row` is a row of numbers, even with a typing mistake, and not a heading."""
    cells = [cell for cell in row.cells if cell]
    if _is_label(cells[0]) and len(cells) > 1 and _is_label(next(filter(None, last.cells))):
        cells = cells[1:]
    found = sum(map(is_number, cells))
    if len(row.cells) != len(last.cells):
        return found == len(cells) or (found > 1 and is_number(cells[0]))
    return is_number(cells[0]) or 2 * found > len(cells)


def _names(headings: list[Row], height: int, width: int) -> list[str]:
    """Return each column's keyword, from the last heading that is not a row of units, or "?" without one."""
    for _, cells in reversed(headings):
        names = [keyword(re.split(r"[(\[]", cell)[0]) for cell in cells]
        if all(map(_UNIT.fullmatch, names)):
            continue
        if len(names) >= width:
            return names[:width]
        if len(names) == width - 1 > 2 and (height == len(names) or {"x", "y"} < {*names}):
            return ["", *names]  # R gives its index no heading
    return ["?"] * width


def _is_label(cell: str) -> bool:
    return cell[:1].isalpha() and not is_number(cell)


def _lacks_corner(rows: list[Row]) -> bool:
    """Whether the first row numbers the columns, beside an empty, named or missing corner cell."""
    first, width = rows[0].cells, len(rows[-1].cells)
    if len(rows) < 2 or width < 3 or len(first) not in (width - 1, width):
        return False
    if len(first) == width and is_number(first[0]):
        return False
    try:
        top = np.array(numbers([Cell(0, cell) for cell in first[1 - width :]], european=False))
        left = [cells[0] for _, cells in rows[1:]]
        if all(map(_is_label, left)):
            return not _is_label(first[0]) and _is_consecutive(top)
        axes = top, np.array(numbers([Cell(0, cell) for cell in left], european=False))
        return all(
            _is_evenly_spaced(axis) if len(axis) > 2 else _is_consecutive(axis) and axis[0] in (0, 1)
            for axis in axes
        )
    except DeblurError:
        return False


def _check_lengths(rows: list[Row]) -> None:
    width = len(rows[0].cells)
    for row in rows:
        if len(row.cells) != width:
            raise DeblurError(
                f"Line {rows[0].line} has a length of {width} but line {row.line} of {len(row.cells)}; "
                "give every row as many values, and start any other line with #."
            )


def _values(rows: list[Row], european: bool) -> Array:
    _check_lengths(rows)
    psf.check_size(1, len(rows[0].cells) - 1)
    cells = [Cell(row.line, text) for row in rows for text in row.cells]
    return np.reshape(numbers(cells, european), (len(rows), -1))


def _without_index(table: Array, names: list[str], note: Note) -> Array:
    if len(names) == 2 and _RADIUS.fullmatch(names[0]):
        raise DeblurError("It is a profile along a radius or a line. Save the PSF as a table of pixels.")
    for index in (0, -1) if len(names) > 1 else ():
        named = names[index] != "?" and _INDEX.fullmatch(names[index]) and (names[index] or index == 0)
        if named and (
            _is_consecutive(table[:, index]) or (len(table) > 2 and _is_evenly_spaced(table[:, index]))
        ):
            note(f"Its {'last' if index else 'first'} column numbers the rows, and was left out.")
            weights = np.delete(table, index, axis=1)
            headed = [re.sub(r"^[a-z]+", "", name) for name in np.delete(names, index)]
            if len(headed) > 1 and all(map(str.isdecimal, headed)) and index:  # the whole table is reversed
                weights = weights[:, np.argsort([float(name) for name in headed])]
            return weights.T if names[index] == "x" else weights
    return _without_axes(table, note)


def _without_axes(table: Array, note: Note, *, corner: bool = False) -> Array:
    """Drop a first row or column that numbers the pixels, if its values or the table's shape show that."""
    if corner or (min(table.shape) > 3 and _is_axis(table[0, 1:]) and _is_axis(table[1:, 0])):
        note("Its first row and column number the pixels, and were left out.")
        return table[1:, 1:]
    for turned, name, others in ((table, "column", "rows"), (table.T, "row", "columns")):
        axis, rest = turned[:, 0], turned[:, 1:]
        if not rest.size or not _is_axis(axis):
            continue
        square, fractions = rest.shape[0] == rest.shape[1], (rest % 1).any()
        stands_out = axis.min() < 0 <= rest.min() or (fractions and axis.max() > rest.max())
        if len(axis) > 2 and (square or stands_out or (len(axis) > 4 and len(table) != len(table.T))):
            note(f"Its first {name} numbers the {others}, and was left out.")
            return rest if name == "column" else rest.T
        if len(axis) > 3 or (len(axis) > 2 and len(table) != len(table.T)) or (square and fractions):
            note(f"Its first {name} was read as weights. Delete it if it only numbers the {others}.")
    return table


def _is_evenly_spaced(values: Array) -> bool:
    """Whether the values rise or fall in equal steps, but for rounding."""
    steps = np.diff(values)
    return bool(steps.all() and (np.abs(steps - steps[:1]) <= 0.02 * np.abs(steps[:1])).all())


def _is_consecutive(values: Array) -> bool:
    return _is_evenly_spaced(values) and not (values % 1).any() and bool((np.abs(np.diff(values)) == 1).all())


def _is_axis(values: Array) -> bool:
    """Whether the values look like pixel numbers, or like coordinates on both sides of zero."""
    if len(values) < 2 or not _is_evenly_spaced(values):
        return False
    if values.min() < 0 < values.max():
        return len(values) > 2
    return len(values) > 4 or (_is_consecutive(values) and values.min() in (0, 1))
