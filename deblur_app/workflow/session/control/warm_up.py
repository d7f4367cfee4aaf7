"""Loading the engine and compiling its kernels in the background, while the user picks a file."""

import threading
from importlib import import_module

from deblur_app.workflow.session.jobs import kinds
from deblur_app.workflow.session.jobs.job import Job
from deblur_app.workflow.session.jobs.queue import JobQueue


def load_engine() -> None:
    """Import what the window starts without. Every job that opens something calls it, on its worker."""
    for name in ("solving", "storage.workspace", "reports.outcomes"):
        import_module(f"deblur_app.workflow.session.{name}")
    for name in ("stages.estimate", "stages.point_of_light", "recipes.masks"):
        import_module(f"deblur_app.workflow.restore.{name}")
    import_module("PIL.ImageDraw")


class WarmUp:
    """Runs the kernels once, so that the first restoration does not wait for them."""

    def __init__(self, jobs: JobQueue) -> None:
        self._jobs, self._has_compiled = jobs, threading.Event()
        self._started = False

    @property
    def compiling(self) -> bool:
        """Whether kernels are being compiled. It stays false where they need only be loaded."""
        return self._jobs.busy(kinds.WARM_UP) and self._has_compiled.is_set()

    def start(self) -> None:
        """Start the job, unless that has been done before."""
        note_compiling = self._has_compiled.set

        def work() -> None:
            from deblur_app.engine.runtime.compiled import before_compiling
            from deblur_app.workflow.restore.warm_up import warm_up

            before_compiling(note_compiling)
            warm_up()

        if not self._started:
            self._started = True
            self._jobs.submit(kinds.WARM_UP, Job(work))
