"""A digest of everything that a kernel is built from.

Numba compiles a kernel's helpers, intrinsics and constants into it, but watches only the kernel's own file.
"""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np

_COMPILERS = (llvmlite, numba, np)
_LIBRARIES = sys.stdlib_module_names | {module.__name__ for module in _COMPILERS}


def fingerprint(kernel: Any) -> bytes:
    """Return a SHA-256 digest that changes whenever the compiled `kernel` would.

    It covers the source files of all code that the kernel reaches, the constants that it reads, and the
    versions of the compiler. It also covers the loaded bytecode, because the files may have been replaced
    after they were imported.
    """
    digest = hashlib.sha256(repr([module.__version__ for module in _COMPILERS]).encode())
    files, seen, pending = set(), set(), [kernel]
    while pending:
        value = pending.pop()
        if isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | None):
            digest.update(repr(value).encode())
        elif isinstance(value, np.ndarray):
            pending += value.dtype, value.shape, value.tobytes()
        elif isinstance(value, tuple | set | frozenset):
            pending += [len(value), *(value if isinstance(value, tuple) else sorted(value, key=repr))]
        elif isinstance(value, numba.types.Type):
            pending += str(value), type(value)
        elif callable(value) and id(value) not in seen:
            seen.add(id(value))
            if hasattr(value, "__wrapped__"):  # a compiled function or an intrinsic
                pending += value.__wrapped__, *sorted(getattr(value, "targetoptions", {}).items())
            elif isinstance(value, FunctionType | type) and _is_ours(value.__module__):
                files.add(inspect.getfile(value))
                pending += _ingredients(value) if isinstance(value, FunctionType) else ()
    for source in sorted(Path(file).read_bytes() for file in files):
        digest.update(source)
    return digest.digest()


def _ingredients(function: FunctionType) -> Iterator[Any]:
    """Yield the function's bytecode, its defaults, and every value that it may refer to."""
    names: list[str] = []
    for code in _nested(function.__code__):
        names += code.co_names
        yield code.co_code, code.co_consts
    yield function.__defaults__, *(cell.cell_contents for cell in function.__closure__ or ())
    scopes = [function.__globals__]
    for scope in scopes:
        for value in (scope[name] for name in dict.fromkeys(names) if name in scope):
            if not isinstance(value, ModuleType):
                yield value
            elif _is_ours(value.__name__) and not any(vars(value) is known for known in scopes):
                scopes.append(vars(value))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] not in _LIBRARIES
