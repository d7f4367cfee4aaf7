"""PSFs that are listed one pixel to a line, as X, Y, Value."""

import re

import numpy as np

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.typed import Note

_UNIT = r"(px|pix(els?)?|pos(ition)?|coord(inate)?|index|offset|[uμnm]m|arcsec)?"
_X = re.compile(rf"(d?x|j|col(umn|onne)?|spalte){_UNIT}")
_Y = re.compile(rf"(d?y|i|row|lig?ne|zeile){_UNIT}")
_VALUE = re.compile(r"values?|val|weights?|intensity|counts?|flux|psf|kernel|gr[ae]y(value)?")


@np.errstate(over="ignore", invalid="ignore")  # what overflows is refused for its size
def from_list(table: Array, names: list[str], note: Note) -> Array | None:
    """Return the kernel if `table` lists one pixel per row, or None. `names` are its columns' keywords."""
    x, y = (next((i for i, name in enumerate(names) if kind.fullmatch(name)), None) for kind in (_X, _Y))
    if x is not None and y is not None:
        others = [i for i, name in enumerate(names) if i not in (x, y) and name not in ("", "index")]
        values = [i for i in others if _VALUE.fullmatch(names[i])] or others
        if len(values) != 1 and [names[i][:1] for i in values] != ["r", "g", "b"]:
            raise DeblurError("It lists X and Y without one column of weights. Name that column Value.")
        kernel, advice = _gridded(table[:, x], table[:, y], table[:, values].mean(axis=1)), ""
    elif table.shape[1] in (3, 4) and _lists_pixels(table):
        kernel, advice = _gridded(*table.T[-3:]), " If its columns are in another order, name them."
    elif table.shape[1] == 3 and len(table) > 5 and _lists_pixels(np.roll(table, -1, axis=1)):
        kernel, advice = _gridded(*table.T[[1, 2, 0]]), " The value was taken from the first column."
    else:
        return None
    note(
        f"It was read as a list of X, Y and value, with Y downward: {kernel.shape[1]} × {len(kernel)} pixels."
        + advice
    )
    return kernel


def _lists_pixels(table: Array) -> bool:
    """Whether the two columns before the last give pixels: all of a grid, or a long selection."""
    places, values = table[:, -3:-1], table[:, -1]
    if table.shape[1] == 4 and (np.diff(table[:, 0]) != 1).any():
        return False
    whole, fractions = not (places % 1).any(), (values % 1).any()
    if len(np.unique(places, axis=0)) != len(table):  # a list all the same, which will be refused
        return whole and bool(fractions) and len(table) > 9 and bool(np.ptp(places, axis=0).all())
    columns, rows = (len(np.unique(axis)) for axis in places.T)
    if min(rows, columns) > 1 and rows * columns == len(table):
        return len(table) > 4 or bool(whole and fractions)
    return whole and len(table) > (4 if fractions else 9)


def _gridded(x: Array, y: Array, values: Array) -> Array:
    """Return the kernel with `values` at the coordinates `x` and `y`, and zero where no pixel is listed."""
    (columns, width), (rows, height) = _indices(x, "X"), _indices(y, "Y")
    psf.check_size(height, width)
    if len(np.unique(rows * width + columns)) < len(values):
        raise DeblurError("It lists a pixel more than once. Keep one plane, with one line for each X and Y.")
    kernel = np.zeros((height, width))
    kernel[rows, columns] = values
    return kernel


def _indices(coordinates: Array, name: str) -> tuple[Array, int]:
    """The pixel of each coordinate, and the axis's length. Coordinates either side of 0 are centred on it."""
    levels = np.unique(coordinates)
    gaps, span = np.diff(levels), levels[-1] - levels[0]
    if not gaps.size:
        return np.zeros(len(coordinates), int), 1
    whole = not (levels % 1).any() and (len(levels) < 3 or np.ptp(gaps) > 0)
    psf.check_size(1, span + 1 if whole else span / gaps.min())
    step = 1 if whole else span / np.rint(gaps / gaps.min()).sum()
    places = (coordinates - levels[0]) / step
    if np.abs(places - np.rint(places)).max() > 0.15:
        raise DeblurError(f"Its {name} values are not evenly spaced. List the PSF on a grid of pixels.")
    last, origin = round(span / step), -levels[0] / step
    if 0 < origin < last and abs(origin - round(origin)) < 0.2 and round(origin) != (last + 1) // 2:
        reach = max(round(origin), last - round(origin))
        return np.rint(places).astype(int) + reach - round(origin), 2 * reach + 1
    return np.rint(places).astype(int), last + 1
