"""Setting up a process that runs one command and ends. A small picture takes less time than the imports."""

import atexit
import gc
import importlib
import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from deblur_app.engine.runtime.allocator import keep_freed_memory

_UNUSED_NUMPY = ("f2py", "polynomial", "random", "testing")
"""SciPy asks NumPy for every name that it has, which would import these."""


def load(module: str) -> None:
    """Import a command's `module` without searching it for garbage, now or at the exit."""
    gc.disable()
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # finding them reads every installed package
    try:
        _defer_unused_numpy()
        keep_freed_memory()
        with _without_scipy_docs():
            importlib.import_module(module)
        _announce_compiling()
    finally:
        gc.freeze()
        gc.enable()
    atexit.register(gc.freeze)


def _defer_unused_numpy() -> None:
    import numpy as np

    for name in _UNUSED_NUMPY:
        if f"numpy.{name}" not in sys.modules:
            vars(np)[name] = _Deferred(f"numpy.{name}")


class _Deferred(ModuleType):
    """Stands for the module of its name, and imports it on first use."""

    def __getattr__(self, name: str) -> object:
        return getattr(importlib.import_module(self.__name__), name)


@contextmanager
def _without_scipy_docs() -> Iterator[None]:
    """SciPy parses and rewrites each function's docstring on import. Give its parser an empty one."""
    try:
        owner = importlib.import_module("scipy._lib._array_api")
        parse = owner.FunctionDoc
    except (ImportError, AttributeError):  # not every version does
        yield
        return
    vars(owner)["FunctionDoc"] = lambda _, *words, **options: parse(lambda: None, *words, **options)
    try:
        yield
    finally:
        vars(owner)["FunctionDoc"] = parse


def _announce_compiling() -> None:
    from deblur_app.cli import console
    from deblur_app.engine.runtime.compiled import before_compiling

    said = mmap.mmap(-1, 1)  # shared with the processes of a batch

    def announce() -> None:
        if not said[0]:
            said[0] = 1
            console.note("Compiling for this processor. This is done once, and takes up to half a minute.")

    before_compiling(announce)
