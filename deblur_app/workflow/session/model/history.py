"""One line of undo for changes of settings and for deleted runs."""

from dataclasses import dataclass, replace
from itertools import count

from deblur_app.workflow.session.model.problem import Setup
from deblur_app.workflow.session.model.runs import RunList, SessionRun
from deblur_app.workflow.session.model.undo import Undoable


@dataclass(frozen=True)
class _Moment:
    setup: Setup
    deletions: frozenset[int] = frozenset()


class History:
    """Deleted runs are kept within a `budget` of bytes, but the latest always is."""

    def __init__(self, setup: Setup, runs: RunList, budget: int = 1 << 30) -> None:
        self._moments, self._runs, self._budget = Undoable(_Moment(setup)), runs, budget
        self._deleted: dict[int, tuple[SessionRun, int]] = {}
        self._numbers = count()

    @property
    def setup(self) -> Setup:
        return self._moments.value.setup

    @property
    def can_undo(self) -> bool:
        return self._moments.can_undo

    @property
    def can_redo(self) -> bool:
        return self._moments.can_redo

    def set(self, setup: Setup, gesture: object = None) -> None:
        self._moments.set(replace(self._moments.value, setup=setup), gesture)

    def delete(self, run: SessionRun) -> None:
        number, now = next(self._numbers), self._moments.value
        self._deleted[number] = run, self._runs.runs.index(run)
        self._runs.remove(run)
        self._moments.set(replace(now, deletions=now.deletions | {number}))
        while len(self._deleted) > 1 and self.size > self._budget:
            del self._deleted[next(iter(self._deleted))]

    def move(self, *, back: bool) -> bool:
        """Undo or redo. Returns whether it was a deletion."""
        before = self._moments.value.deletions
        (self._moments.undo if back else self._moments.redo)()
        moved = before ^ self._moments.value.deletions
        for run, index in (self._deleted[number] for number in moved & self._deleted.keys()):
            if back and run not in self._runs.runs:
                self._runs.bring_back(run, index)
            elif not back and run in self._runs.runs:
                self._runs.remove(run)
        return bool(moved)

    def carry_to(self, runs: RunList) -> None:
        """Act from now on upon `runs`, a snapshot of the finished ones."""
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
