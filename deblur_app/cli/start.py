"""Setting up a process that runs one command and then ends."""

import atexit
import gc
import importlib
import mmap
import os

from deblur_app.engine.runtime.allocator import keep_freed_memory


def load(module: str) -> None:
    """Set this process up for the command in `module`, and import that module.

    It changes settings of the whole process, so it must not be called inside another program. Importing takes
    longer than restoring a small picture, so the garbage collector is kept away from the imported objects,
    both now and at the exit.
    """
    gc.disable()
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # finding them reads every installed package
    try:
        keep_freed_memory()
        importlib.import_module(module)
        _set_up_messages()
    finally:
        gc.freeze()
        gc.enable()
    atexit.register(gc.freeze)


def _set_up_messages() -> None:
    """Keep the libraries' warnings off stderr, and say once that compiling has begun."""
    from deblur_app.cli import console
    from deblur_app.engine.runtime.compiled import before_compiling
    from deblur_app.files.failures import silence_libraries

    silence_libraries()
    said = mmap.mmap(-1, 1)  # shared with the processes of a batch

    def announce() -> None:
        if not said[0]:
            said[0] = 1
            console.note("Compiling for this processor. This is done once, and takes up to half a minute.")

    before_compiling(announce)
