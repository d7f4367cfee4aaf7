"""Putting the solver's warm starts back after a finishing stage has used them up."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from types import FunctionType, MethodType
from typing import Any

import numpy as np

_ENGINE = "deblur_app.engine."


@contextmanager
def preserved(*roots: object) -> Iterator[None]:
    """After the block, the arrays, attributes and variables that `roots` hold are as they were before it.

    They are put back in place. A deep copy would lose closures, aligned memory and views of one array.
    """
    held = list(_reached(roots, {}))
    arrays = [(one, one.copy()) for one in held if isinstance(one, np.ndarray) and one.flags.writeable]
    lists = [(one, one.copy()) for one in held if isinstance(one, list)]
    attributes = [(vars(one), vars(one).copy()) for one in held if _is_of_the_engine(one)]
    cells = [
        (cell, cell.cell_contents)
        for one in held
        if isinstance(one, FunctionType)
        for cell in one.__closure__ or ()
    ]
    try:
        yield
    finally:
        for array, values in arrays:
            array[...] = values
        for sequence, items in lists:
            sequence[:] = items
        for namespace, named in attributes:
            namespace.update(named)
        for cell, contents in cells:
            cell.cell_contents = contents


def _reached(value: Any, seen: dict[int, object]) -> Iterator[Any]:
    if id(value) not in seen:
        seen[id(value)] = value
        yield value
        for inner in _held_by(value):
            yield from _reached(inner, seen)


def _held_by(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, FunctionType):
        return [cell.cell_contents for cell in value.__closure__ or ()]
    if isinstance(value, MethodType):
        return [value.__self__]
    if isinstance(value, partial):
        return [value.func, *value.args, *value.keywords.values()]
    return list(vars(value).values()) if _is_of_the_engine(value) else []


def _is_of_the_engine(value: object) -> bool:
    return type(value).__module__.startswith(_ENGINE) and hasattr(value, "__dict__")
