"""Every kind of job in the main window, and how the queue and the status bar treat it."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Kind:
    """Jobs of one kind run one at a time, and jobs of different kinds side by side.

    A dialog that has work of its own makes a `Kind` of its own.
    """

    stage: str = ""
    """What the status bar says meanwhile. Without it, the user is not shown as waiting for the job."""
    stoppable: bool = False
    """Whether the job makes Stop available."""
    in_order: bool = False
    """Whether a new job waits for the earlier ones. Otherwise it replaces them."""
    silent: bool = False
    """Whether no control depends on the job, so that its start and end need not be announced."""


TASK = Kind(stoppable=True, in_order=True)
"""Reading or writing a file that the user has asked for."""
ESTIMATE = Kind()
"""Finding the blur. Only the state machine starts and stops this kind and the next two."""
RUN = Kind()
"""Restoring the whole picture."""
DRAFT = Kind("Updating the view")
"""Restoring the visible part first, in a layout whose result follows the controls."""
OPEN = Kind("Opening", stoppable=True)
SIMULATION = Kind("Simulating the blur")
PREVIEW = Kind("Updating the view")
"""Restoring the box of the live preview."""
TRIALS = Kind("Trying the other blurs", stoppable=True)
"""Restoring the visible part with each candidate blur."""
PICK = Kind("Updating the view", stoppable=True)
"""Measuring the noise under a blur that the user has picked."""
REGION = Kind("Deblurring a region", stoppable=True)
SUBJECT = Kind("Finding the subject", in_order=True)
VERDICT = Kind(silent=True)
"""Judging a blur that the user has set."""
REMEMBER = Kind(silent=True)
"""Writing to the store of edits."""
FILMSTRIP = Kind()
"""The thumbnail or the blur of one of the filmstrip's pictures."""
ITERATE = Kind()
"""Computing an earlier iterate again."""
WARM_UP = Kind()
NOISE = Kind(silent=True)
SCORE = Kind(silent=True)
RECOVERY_WAIT = Kind(silent=True)
"""The pause between a change and the next recovery copy."""
RECOVERY = Kind(silent=True)
RENDER = Kind(silent=True)
RENDER_VOLUME = Kind(silent=True)
OVERLAY = Kind(silent=True)

BY_PROMINENCE = OPEN, SIMULATION, DRAFT, PREVIEW, PICK, SUBJECT, REGION, TRIALS
"""The kinds that have a `stage`. The status bar names the first that is busy."""
