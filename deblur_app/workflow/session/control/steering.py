"""Setting the kind and the size of the blur, for the whole picture or for the selected region."""

from deblur_app.engine.psf.models import Blur, Disk, KnownBlur, Motion, Unknown
from deblur_app.workflow.session.control.candidates import Candidates
from deblur_app.workflow.session.control.machine import StateMachine
from deblur_app.workflow.session.control.regions import Regions
from deblur_app.workflow.session.editing.blur_kinds import SIZED, as_kind, kind_of, resized
from deblur_app.workflow.session.model.state import SessionState


class Steering:
    """Every change starts from the estimate, and is shown without a press of Deblur."""

    def __init__(
        self, state: SessionState, machine: StateMachine, candidates: Candidates, regions: Regions
    ) -> None:
        self._state, self._machine, self._candidates, self._regions = state, machine, candidates, regions
        self._starts: dict[tuple[int | None, str], KnownBlur] = {}
        """The blur of each kind that the sliders started from, for each region and for the whole picture."""
        state.source_changed.connect(self._starts.clear)
        machine.estimator.candidates_changed.connect(self._starts.clear)

    @property
    def blur(self) -> Blur:
        return region.psf if (region := self._regions.current) else self._candidates.blur

    @property
    def kind(self) -> str | None:
        """The key in `KINDS` to show."""
        return kind_of(self.blur, steered=self._state.setup.steered or self._regions.current is not None)

    def set_kind(self, kind: str) -> None:
        """Take a candidate of this kind, or else turn the present blur into one, or else estimate one."""
        blur, estimator, whole = self.blur, self._machine.estimator, self._regions.current is None
        candidates = estimator.candidates if whole else []
        known = [one for one in (blur, *candidates) if isinstance(one, KnownBlur)]
        known.sort(key=lambda one: one.found_nothing())
        same = [one for one in known if kind_of(one) == kind]
        if kind == "auto":
            same = candidates[:1] if estimator.automatic else []
        if known and kind in SIZED:
            self._put(as_kind((same or known)[0], kind))
        elif same:
            self._put(same[0], steered=kind != "auto")
        elif whole:
            self._machine.estimate(then_run=True, model=kind, region=None)
        else:
            self._regions.edit(psf=Unknown().replace(model=kind))

    def resize(self, name: str, value: float | None, gesture: object = None) -> None:
        """Set the present blur's "length", "angle" or "radius". None takes it back to where it started."""
        if isinstance(blur := self.blur, Motion | Disk) and hasattr(blur, name):
            start = self._starts.setdefault((self._regions.selected, blur.kind), blur)
            changed = blur.replace(**{name: getattr(start, name) if value is None else value})
            self._put(start if changed == start.replace() else resized(blur, changed), gesture)

    def set_motion(self, motion: Motion) -> None:
        """Take the `motion` that the user has traced."""
        self._put(resized(self.blur, motion))

    def _put(self, blur: KnownBlur, gesture: object = None, *, steered: bool = True) -> None:
        if self._regions.current:
            self._regions.edit(gesture, psf=blur)
            return
        self._candidates.pick(blur, gesture, steered=steered)
        if self._state.setup.blur and not self._state.runs.current:
            self._machine.run()
