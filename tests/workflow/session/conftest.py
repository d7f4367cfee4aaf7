"""An event loop without Qt, and a session that runs on it."""

import queue
import sys
import threading

import numpy as np
import pytest

from deblur_app.engine.psf.models import Disk, Motion
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.engine.runtime import cancellation
from deblur_app.files.export.writing import write_picture
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.degrade import Degradation, degrade
from deblur_app.workflow.restore.stages import estimate
from deblur_app.workflow.session import scenes
from deblur_app.workflow.session.controller import Controller

PATIENCE = 180  # seconds; the first run may have to compile the kernels


class Loop:
    """Real threads, whose reports the test's thread takes in `run`. Time passes only when none is left."""

    def __init__(self):
        self.threads, self.errors = [], []
        self._posted, self._timers, self._now = queue.SimpleQueue(), [], 0.0

    def start(self, work, done):
        def end():
            thread.join()
            self.threads.remove(thread)
            done()

        self.threads.append(thread := threading.Thread(target=lambda: (work(), self.post(end))))
        thread.start()

    def post(self, callback, delay=0.0):
        self._timers.append((self._now + delay, callback)) if delay else self._posted.put(callback)

    def join(self):
        for thread in self.threads:
            thread.join()

    def run(self, until=None):
        """Go on until the condition holds or, without one, until no work is left."""
        while not (until and until()):
            if self.threads:
                self._posted.get(timeout=PATIENCE)()
            elif self._timers:
                self._timers.sort(key=lambda timer: timer[0])
                self._now, callback = self._timers.pop(0)
                callback()
            else:
                assert until is None, "all work has ended, and the condition does not hold"
                return


@pytest.fixture
def loop(monkeypatch):
    loop = Loop()
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: loop.errors.append(error))
    yield loop
    if loop.errors:
        raise loop.errors[0]


@pytest.fixture
def estimator(monkeypatch):
    """An estimate that takes no time, or that goes on until it is stopped."""

    def estimates(picture, recipe):
        estimates.count += 1
        blur = Motion(length=5, angle=30, findings=FoundSettings(psf_error=0.3))
        yield estimate.Estimate(blur, ("It is motion.",), 0.5, (Disk(radius=2),))
        while estimates.endless:
            cancellation.checkpoint()

    estimates.count, estimates.endless = 0, False
    monkeypatch.setattr(estimate, "estimates", estimates)
    return estimates


@pytest.fixture
def photograph(tmp_path):
    sharp = Picture((0.1 + 0.8 * scenes.phantom(48)).astype(np.float32))
    blurred = degrade(sharp, Motion(length=5, angle=30), Degradation(noise=0.01)).picture.pixels
    write_picture(tmp_path / "shaken.png", Picture(blurred, depth="8"))
    return tmp_path / "shaken.png"


@pytest.fixture
def session(loop, estimator, photograph):
    """A controller with a photograph open in Photo. It records its `phases` by name, and its `notices`."""
    session = Controller(loop, photograph.with_name("edits"))
    session.opener.open(photograph)
    loop.run()
    state, session.phases, session.notices = session.state, [], []
    state.edit("clean", False)
    state.phase_changed.connect(lambda: session.phases.append(state.phase.name))
    state.told.connect(lambda text, _: session.notices.append(text))
    yield session
    session.close()
