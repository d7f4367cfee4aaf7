"""What Photo remembers of each picture, and of the pictures that were open together."""

from dataclasses import dataclass, field
from pathlib import Path

from deblur_app.engine.psf.models import KnownBlur
from deblur_app.workflow.session.model.problem import Setup


@dataclass(frozen=True)
class Edits:
    """All that brings the work on a picture back. Its result is computed again."""

    setup: Setup = field(default_factory=Setup.blank)
    candidates: tuple[KnownBlur, ...] = ()
    left_out: bool = False
    """Whether Export all passes it over."""
    exported: bool = False


@dataclass(eq=False)
class Record:
    """A picture's place in the store of edits."""

    key: str
    edits: Edits = field(default_factory=Edits)
    """What this window last read there, or sent there."""
    failed: bool = False
    """Whether `edits` could not be written."""
    problem: str = ""
    """Why earlier edits could not be read, until the user has been told."""

    def holds(self, setup: Setup) -> bool:
        return not self.failed and self.edits.setup == setup


@dataclass(frozen=True)
class OpenPictures:
    """The files that a window has open: those of a filmstrip, a single picture, or none."""

    name: str
    paths: tuple[Path, ...] = ()
    current: Path | None = None
