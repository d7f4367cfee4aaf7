"""The blur of the whole picture or of a region: what it is, its kind and its size."""

from functools import partial

from PySide6.QtWidgets import QWidget

from deblur_app.engine.psf.models import Blur, KnownBlur
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import Choice, column, label, row, tool_button
from deblur_app.gui.widgets.images import KernelView
from deblur_app.gui.widgets.numbers import number_text
from deblur_app.gui.widgets.slider_row import SliderRow
from deblur_app.workflow.session.editing.blur_kinds import KINDS, SIZED
from deblur_app.workflow.session.model.phases import Phase
from deblur_app.workflow.session.reports.blurs import described

_STEPS = {"length": 2, "angle": 1, "radius": 10}
"""Slider positions per unit of each field of a blur."""
_LONGEST = 120
"""The pixels at the far end of a size's slider, unless the picture is small or the blur is larger."""


class BlurControls(QWidget):
    """They act on the selected region, if there is one."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app, steering = app, app.steering
        self._pictured: Blur | None = None
        self._kinds: dict[str, str] = {}
        self.found, self.kernel, self.kind = label(wrap=True), KernelView(44), Choice()
        self.kind.setAccessibleName("Kind of blur")
        self.kind.setPlaceholderText("As set in Lab")
        self.kind.chosen.connect(steering.set_kind)
        self.sizes = {
            "length": SliderRow(
                "Length", "The length of a streak.", 2, 2, lambda at: f"{number_text(at / 2)} px"
            ),
            "angle": SliderRow("Angle", "Anticlockwise from horizontal.", 0, 180, lambda at: f"{at}°"),
            "radius": SliderRow(
                "Width",
                "The width of a blurred point of light.",
                5,
                5,
                lambda at: f"{number_text(at / 5)} px",
            ),
        }
        for name, size in self.sizes.items():
            size.slider.moved.connect(partial(self._resize, name))
            size.slider.reset.connect(partial(steering.resize, name, None))
        self.streak = tool_button(app.commands["streak"], wide=True)
        found, kind = row(self.kernel, self.found, spacing=8), row(label("Blur"), self.kind, spacing=8)
        for line in (found, kind):
            line.setStretch(1, 1)
        self.setLayout(column(found, kind, *self.sizes.values(), self.streak, spacing=8))
        app.commands.refreshed.connect(self._refresh)

    def _resize(self, name: str, place: int) -> None:
        self._app.steering.resize(name, place / _STEPS[name], self.sizes[name].slider.gesture)

    def _refresh(self) -> None:
        app, blur, kind = self._app, self._app.steering.blur, self._app.steering.kind
        whole = app.regions.current is None
        estimating = whole and app.state.phase is Phase.ESTIMATING
        if (kinds := {key: name for key, name in KINDS.items() if whole or key != "depth"}) != self._kinds:
            self._kinds = kinds
            self.kind.offer(kinds)
        if not (estimating or self.kind.view().isVisible()):
            self.kind.show_value(kind)
        self.kind.setEnabled(app.ready() and not estimating)
        longest = min(_LONGEST, min(app.state.shape[:2]) // 2)
        for name, size in self.sizes.items():
            shown = kind in SIZED and hasattr(blur, name) and not estimating
            size.setVisible(shown)
            if shown and name == "angle":
                size.show_value(round(angle if 0 <= (angle := getattr(blur, name)) <= 180 else angle % 180))
            elif shown:
                place = round(getattr(blur, name) * _STEPS[name])
                end = longest * _STEPS[name] // (2 if name == "radius" else 1)
                size.show_value(place, None if size.slider.isSliderDown() else max(end, place))
        self.streak.setVisible(kind == "motion" and not estimating)
        if estimating:
            self._pictured = None
            self.kernel.show_kernel(app.estimator.kernel)
            self.found.setText("Finding the blur…")
        else:
            self._show_blur(blur, whole=whole)

    def _show_blur(self, blur: Blur, *, whole: bool) -> None:
        if blur is not self._pictured:
            self._pictured = blur
            self.kernel.show_kernel(blur.kernel() if isinstance(blur, KnownBlur) else None)
        text = described(blur)
        if whole:
            text += "\nOnly the masked part changes." * bool(self._app.state.setup.recipe.mask_in_use)
        elif not isinstance(blur, KnownBlur):
            text = (
                "Its blur is found when you press Done." if self._app.tools.in_hand else "Finding the blur…"
            )
        elif blur.found_nothing():
            text = "No blur was found here."
        self.found.setText(text)
