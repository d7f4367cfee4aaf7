"""Tables of numbers as spreadsheets, programs and people write them."""

import codecs
import csv
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.psf_numbers import Cell, is_number, numbers, unreadable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "“": '"', "”": '"'} | dict.fromkeys("\ufeff\u200b\x1a")
)
_COMMENT = re.compile(r"^\s*(%|//|```).*|#(?![A-Z/]{3}).*|\s%\s+[^\W\d].*")
"""Not a spreadsheet's #DIV/0! or #N/A, which must not pass unnoticed."""
_NUMERIC_LINE = re.compile(r"""(?=\D*\d)[-+\d.,;|\s"'%eEdD]*""")
_LITERAL = re.compile(r"\s*(?:\w+\s*=\s*)?(?:[\w.]+\()?\[([-+\d.,;\seE\[\]]*)\](?:,\s*dtype=[\w.]+)?[\s);]*")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def parse_table(data: bytes) -> Array:
    """The numbers of a text file, without its title, headings and row labels."""
    lines = _lines(_text(data))
    declared = re.fullmatch(r'"?sep=(.)"?[,;\s]*', lines[0][1], re.IGNORECASE) if lines else None
    delimiter = declared[1] if declared else _delimiter([text for _, text in lines])
    rows = [_Row(line, _split(text, delimiter)) for line, text in lines[bool(declared) :]]
    rows = _body([row for row in rows if any(row.cells)])
    width = len(rows[0].cells)
    psf.check_size(len(rows), width)
    for row in rows:
        if len(row.cells) != width:
            raise DeblurError(
                f"Line {rows[0].line} has a length of {width} but line {row.line} of {len(row.cells)}; "
                "give every row as many values, and start any other line with #."
            )
    cells = [Cell(row.line, text) for row in rows for text in row.cells]
    if delimiter == ",":
        _refuse_split_decimals(rows)
    return np.reshape(numbers(cells, european=delimiter == ";"), (len(rows), width))


def _text(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:  # digits are the same in every code page
        text = data.decode(encoding or "cp1252", errors="replace")
    text = text.rstrip("\0")
    if re.search(r"[\x00-\x08]", text):
        raise DeblurError("It is not an image, .npy, .mat or text file. Save the PSF as one of those.")
    text = re.sub(r"(?<=\d)[\xa0\u202f\u2009](?=\d{3}(?!\d))", "'", text)  # grouped thousands
    return unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)


def _lines(text: str) -> list[tuple[int, str]]:
    """Numbered lines without comments. A MATLAB, Python or JSON matrix gives one line per row."""
    lines = [_COMMENT.sub("", line) for line in re.split(r"\r\n|\r|\n", text)]
    whole = "\n".join(lines)
    if literal := _LITERAL.fullmatch(whole):
        rows = re.finditer(r"[^\[\]]+" if "[" in literal[1] else r"[^;\n]+", literal[1])
        found, line, position = [], 1, 0
        for row in rows:
            line += whole.count("\n", position, literal.start(1) + row.start())
            position = literal.start(1) + row.start()
            found.append((line, row[0].replace(",", " ").replace("\n", " ")))
        return found
    return [(number, line) for number, line in enumerate(lines, 1) if line.strip()]


def _delimiter(lines: list[str]) -> str | None:
    """Judged outside quotes, and on lines of numbers where there are any. None means spaces."""
    numeric = [line for line in lines if _NUMERIC_LINE.fullmatch(line)] or lines[-1:]
    text = "\n".join(re.sub(r'"[^"]*"', "0", line).strip() for line in numeric)
    if re.search(r";(?!$)|^[^\s,]*,?[^\s,]*;$", text, re.MULTILINE):
        return ";"
    if "|" in text:
        return "|"
    if "," in text and not re.search(r"[^\s,][ \t]+[^\s,%]", text):
        return ","
    return "\t" if "\t" in text and not re.search(r"[^\s,] +[^\s%]|,[ \t]", text) else None


def _split(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        cells = [cell.strip('",') for cell in re.sub(r" +%", "%", line).rstrip("; \t").split()]
    else:
        cells = next(csv.reader([line.rstrip("; ")], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip().removeprefix("=").strip("\"' ") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _body(rows: list[_Row]) -> list[_Row]:
    """The rows of numbers, without the columns to their left."""
    start = next((index for index, row in enumerate(rows) if _holds_numbers(row, rows[-1])), None)
    if start is None:
        raise DeblurError("It holds no table of numbers. Put one row of the PSF on each line.")
    heading, rows = rows[start - 1] if start else None, rows[start:]
    margin = min(next(index for index, cell in enumerate(row.cells) if cell) for row in rows)
    rows = [_Row(row.line, row.cells[margin:]) for row in rows]
    first, labels = rows[0].cells, [row.cells[0] for row in rows]
    if len(rows) > 1 and not first[0] and _counts(first[1:]) and _is_index(labels[1:]):
        return [_Row(row.line, row.cells[1:]) for row in rows[1:]]
    unnamed = heading is not None and len(heading.cells) == margin + len(first) and not heading.cells[margin]
    shorter = heading is not None and len(heading.cells) == len(first) - 1 == len(rows) > 2
    if all(map(_is_label, labels)) or ((unnamed or shorter) and _counts(labels)):
        return [_Row(row.line, row.cells[1:]) for row in rows]
    if len(first) > 2 and len(rows) > 1 and first[0] == "0" and _counts(first):
        whole = [cell.lstrip("-").isdigit() for row in rows[1:] for cell in row.cells]
        if not any(whole):  # as pandas writes floats
            return rows[1:]
        if not all(whole) or len(rows) == len(first) + 1:
            raise DeblurError(
                f"Line {rows[0].line} counts 0, 1, 2… and may be column numbers or weights. "
                "Delete it, or write its weights as 0.0, 1.0, 2.0…"
            )
    return rows


def _holds_numbers(row: _Row, last: _Row) -> bool:
    """A row with a slip in it must not be taken for a heading."""
    cells = [cell for cell in row.cells if cell]
    if _is_label(cells[0]) and len(cells) > 1 and _is_label(next(filter(None, last.cells))):
        cells = cells[1:]
    found = sum(map(is_number, cells))
    if len(row.cells) != len(last.cells):
        return found == len(cells) or (found > 1 and is_number(cells[0]))
    return is_number(cells[0]) or 2 * found > len(cells)


def _is_label(cell: str) -> bool:
    return cell[:1].isalpha() and not is_number(cell)


def _is_index(cells: list[str]) -> bool:
    return _counts(cells) or all(map(_is_label, cells))


def _counts(cells: list[str]) -> bool:
    """Whether the cells are consecutive whole numbers."""
    if not cells or not re.fullmatch(r"-?\d{1,4}", cells[0]):
        return False
    return cells == [str(int(cells[0]) + index) for index in range(len(cells))]


def _refuse_split_decimals(rows: list[_Row]) -> None:
    """0,25 between commas reads as two whole numbers, which leaves a trace: every other one is 0."""
    if len(rows[0].cells) % 2 or not all(cell.lstrip("-").isdigit() for row in rows for cell in row.cells):
        return
    pairs = [(line, cells[i], cells[i + 1]) for line, cells in rows for i in range(0, len(cells), 2)]
    if all(whole in ("0", "-0") for _, whole, _ in pairs) or any(
        re.match(r"0\d", part) for _, _, part in pairs
    ):
        for line, whole, part in pairs:
            if part.strip("0"):
                advice = "may be one number or two. Use decimal points, as in 0.25 or 0.0,25.0"
                raise unreadable(Cell(line, f"{whole},{part}"), advice)
