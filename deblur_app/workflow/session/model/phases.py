"""The phases that a restoration goes through, and which may follow which."""

from enum import Enum, auto


class Phase(Enum):
    """What the state machine is doing about the open picture."""

    IDLE = auto()
    DRAFTING = auto()
    """A control has moved. The visible part is redone, and a run follows once the controls are still."""
    SIMULATING = auto()
    """A run has been asked for, and waits for its simulated input."""
    ESTIMATING = auto()
    """The blur is being found, for its own sake or for a run that has been asked for."""
    RUNNING = auto()
    PAUSED = auto()
    STOPPING = auto()
    """Stop was pressed, and the run is ending at its latest iterate."""


_STARTS = {Phase.SIMULATING, Phase.ESTIMATING, Phase.RUNNING, Phase.PAUSED}

NEXT_PHASES = {
    Phase.IDLE: {Phase.DRAFTING, *_STARTS},
    Phase.DRAFTING: _STARTS,
    Phase.SIMULATING: _STARTS,
    Phase.ESTIMATING: _STARTS,
    Phase.RUNNING: {Phase.PAUSED, Phase.STOPPING, Phase.DRAFTING},
    Phase.PAUSED: {Phase.RUNNING, Phase.STOPPING},
    Phase.STOPPING: {Phase.DRAFTING},
}
"""Besides these, every phase may last, or give way to `IDLE`."""
