"""One line of undo for changes of settings and for deleted runs."""

from dataclasses import dataclass, replace
from itertools import count

from deblur_app.workflow.session.model.problem import Setup
from deblur_app.workflow.session.model.runs import RunList, SessionRun
from deblur_app.workflow.session.model.undo import Undoable


@dataclass(frozen=True)
class _Moment:
    """One step of the history: the settings, and the numbers of the deletions that are in force."""

    setup: Setup
    deletions: frozenset[int] = frozenset()


class History(Undoable[_Moment]):
    """The present settings, with undo and redo of their changes and of deletions from `runs`.

    Deleted runs are kept within a `budget` of bytes, though the latest one always is.
    """

    def __init__(self, setup: Setup, runs: RunList, budget: int = 1 << 30) -> None:
        super().__init__(_Moment(setup))
        self._runs, self._budget = runs, budget
        self._deleted: dict[int, tuple[SessionRun, int]] = {}
        self._numbers = count()

    @property
    def setup(self) -> Setup:
        return self.value.setup

    def set_setup(self, setup: Setup, gesture: object = None) -> None:
        self.set(replace(self.value, setup=setup), gesture)

    def amend(self, setup: Setup) -> None:
        """Replace the present settings without making a step to undo."""
        self.value = replace(self.value, setup=setup)

    def delete(self, run: SessionRun) -> None:
        number, now = next(self._numbers), self.value
        self._deleted[number] = run, self._runs.runs.index(run)
        self._runs.remove(run)
        self.set(replace(now, deletions=now.deletions | {number}))
        while len(self._deleted) > 1 and self.size > self._budget:
            del self._deleted[next(iter(self._deleted))]

    def move(self, *, back: bool) -> bool:
        """Undo or redo. Returns whether it was a deletion."""
        before = self.value.deletions
        self.step(back=back)
        moved = before ^ self.value.deletions
        for run, index in (self._deleted[number] for number in moved & self._deleted.keys()):
            if back and run not in self._runs.runs:
                self._runs.bring_back(run, index)
            elif not back and run in self._runs.runs:
                self._runs.remove(run)
        return bool(moved)

    def carry_to(self, runs: RunList) -> None:
        """Switch to `runs`, a snapshot of the present list, so that undo goes on working on the copies."""
        copies = dict(zip((run for run in self._runs if run.result), runs, strict=False))
        self._deleted = {number: (copies.get(run, run), at) for number, (run, at) in self._deleted.items()}
        self._runs = runs

    def forget_runs(self) -> None:
        """Hold no pixels any more. Changes of settings can still be undone."""
        self._runs, self._deleted = RunList(), {}

    @property
    def size(self) -> int:
        """The bytes of the deleted runs."""
        return sum(run.layer.base.nbytes for run, _ in self._deleted.values())
