"""Tables of numbers as spreadsheets, programs and people write them: from text to rows of cells."""

import csv
import re

from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.psf.layout import Row, weights_in
from deblur_app.files.psf.numbers import Cell, is_number, unreadable
from deblur_app.files.typed import Note, plain, unheard

_COMMENT = re.compile(r"^\s*(%|//|```).*|#(?![A-Z/]{3}).*|\s%\s+[^\W\d].*")
"""Matches a comment, but not a spreadsheet's #DIV/0! or #N/A, which must be reported as errors."""
_HEADING = re.compile(r"^[#%] ?(?=(?:(?:[xyij]|row|col|column)[ \t,;]++){2}[a-z]+$)", re.IGNORECASE | re.M)
"""The comment mark that NumPy puts before the heading of a list."""
_NUMERIC_LINE = re.compile(r"""(?=\D*\d)[-+\d.,;|\s"'%eEdD]*""")
_FACTOR = r"\(?(?=[0.]*+[1-9])[\d.]++(?:e-?\d+)?(?: ?/ ?[\d.]++)?\)?"
_LITERAL = re.compile(
    rf"""\s*+(?:[\w.]++\s*+(?:=|<-)\s*+)?(?:{_FACTOR}\s*+\.?[*×·]?\s*+)?(?:[\w.]++\(\s*+)?
    [\[{{(](?P<rows>[-+\d.,;/\seE\[\]{{}}()]*?)[\]}})](?P<turned>\.?'|\.T)?
    (?:,\s*+(?:dtype\s*+=\s*+)?[\w.'"]++\))?(?:\s*+\.?[*×·/÷]\s*+{_FACTOR})?[\s;]*+""".replace(" ?", r"\s?"),
    re.VERBOSE,
)
"""Matches a matrix in MATLAB, Python, JSON or Mathematica. A positive factor is ignored, as the sum is 1."""


def parse_table(text: str, note: Note = unheard, *, bare: bool = False) -> Array:
    """Return the 2-D array of weights in `text`, which is a table, a matrix or a list of pixels.

    Titles, headings and coordinates are left out, and `note` receives a sentence where that was a guess. With
    `bare`, every cell is a weight. The weights are not normalised. A `DeblurError` names the line of any
    mistake.
    """
    if re.search(r"[\x00-\x08]", text):
        raise DeblurError("It is not an image, .npy, .mat or text file. Save the PSF as one of those.")
    text = re.sub(r"(?<=\d)[\xa0\u202f\u2009](?=\d{3}(?!\d))", "'", text)  # grouped thousands
    text = "\n".join(_COMMENT.sub("", line) for line in _HEADING.sub("", plain(text)).split("\n"))
    if len(text.strip().splitlines()) == 1 and re.fullmatch(r"[-+\d.,;/\seE]+", text):
        parts = [part.strip() for part in text.split(";") if part.strip()]
        if len(parts) > 1 and not any(map(is_number, parts)):  # a matrix without its brackets
            text = f"[{text}]"
    if literal := _LITERAL.fullmatch(text):
        rows = _literal_rows(literal)
        _refuse_split_decimals(rows)
        weights = weights_in(rows, note, bare=True)
        return weights.T if literal["turned"] else weights
    if re.search(r"\[\s*+[-\d.]++[\s,;\]]++[-\d.]", text):
        raise DeblurError("Its matrix is part of a formula. Write the numbers out, as in [1 2 1; 2 4 2]/12.")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    declared = re.fullmatch(r'"?sep=([^"\w])"?[,;\s]*', lines[0][1], re.IGNORECASE) if lines else None
    delimiter = declared[1] if declared else _delimiter([line for _, line in lines])
    rows = [Row(number, _split(number, line, delimiter)) for number, line in lines[bool(declared) :]]
    rows = [row for row in rows if any(row.cells)]
    if delimiter == ",":
        _refuse_split_decimals(rows)
    weights = weights_in(rows, note, european=delimiter == ";", bare=bare)
    one_column_short = len(weights) == weights.shape[1] + 1 > 2
    if delimiter in (",", "\t") and one_column_short and lines[-1][1][-1] == delimiter:
        note(f"Its last column is empty, which leaves {weights.shape[1]} × {len(weights)} weights.")
    return weights


def _literal_rows(literal: re.Match[str]) -> list[Row]:
    inside = literal["rows"]
    nested = re.search(r"[\[{(]", inside)
    # Where only spaces separate the numbers, a comma between digits is a decimal comma.
    separator = r"\s+" if re.search(r"\d[ \t]+[-+\d]", inside) and re.search(r"\d,\d", inside) else r"[\s,]+"
    rows, line, position = [], 1 + literal.string.count("\n", 0, literal.start("rows")), 0
    for row in re.finditer(r"[^\[\]{}()]+" if nested else r"(?:\.\.\.\s*|[^;\n])+", inside):
        line, position = line + inside.count("\n", position, row.start()), row.start()
        cells = [cell.strip(",;") for cell in re.split(separator, re.sub(r"\.\.\.(?=\s*\n)", " ", row[0]))]
        if any(cells):
            rows.append(Row(line, list(filter(None, cells))))
    return rows


def _delimiter(lines: list[str]) -> str | None:
    """Return the separator of cells, or None for spaces. Quoted text and lines of words are ignored."""
    numeric = [line for line in lines if _NUMERIC_LINE.fullmatch(line)] or lines[-1:]
    text = "\n".join(re.sub(r'"[^"]*"', "0", line).strip() for line in numeric)
    if re.search(r";(?!$)|^[^\s,;]*+,?[^\s,;]*+;$", text, re.MULTILINE):
        return ";"
    if "|" in text:
        return "|"
    if "," in text and not re.search(r"[^\s,][ \t]+[^\s,%]", text):
        return ","
    return "\t" if "\t" in text and not re.search(r"[^\s,] +[^\s%]|,[ \t]", text) else None


def _split(number: int, line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        cells = [cell.strip('",') for cell in " ".join(line.split()).replace(" %", "%").rstrip("; ").split()]
    else:
        try:
            cells = next(csv.reader([line.rstrip("; ")], delimiter=delimiter, skipinitialspace=True), [])
        except (csv.Error, ValueError):
            raise unreadable(Cell(number, line), "cannot be split into cells. Save it again as CSV") from None
    cells = [cell.strip().removeprefix("=").strip("\"' ") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _refuse_split_decimals(rows: list[Row]) -> None:
    """Raise if commas seem to be both separators and decimal marks, as in 0,25,0,5.

    The signs are that every other cell is 0, or that a cell starts with a needless 0.
    """
    rows = [row for row in rows if any(map(is_number, row.cells))]
    if any(len(cells) % 2 or not all(cell.lstrip("-").isdigit() for cell in cells) for _, cells in rows):
        return
    pairs = [(line, cells[i], cells[i + 1]) for line, cells in rows for i in range(0, len(cells), 2)]
    below_one = all(whole in ("0", "-0") for _, whole, _ in pairs)
    if below_one or any(re.match(r"0\d", part) for _, _, part in pairs):
        for line, whole, part in pairs:
            if part.strip("0"):
                advice = "may be one number or two. Use decimal points, as in 0.25 or 0.0,25.0"
                raise unreadable(Cell(line, f"{whole},{part}"), advice)
