"""The sliders of the whole picture, and those of a region."""

from PySide6.QtWidgets import QWidget

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import column
from deblur_app.gui.widgets.slider_row import SliderRow
from deblur_app.workflow.session.editing.sliders import SLIDERS, PhotoSlider
from deblur_app.workflow.session.model.phases import Phase

_STEPS = 20
"""Slider positions per unit of amount."""
_WIDEST_FEATHER = 6
"""As a multiple of the usual one."""


def _row_for(meaning: PhotoSlider) -> SliderRow:
    def spelt(place: int) -> str:
        percent = 100 * place // _STEPS
        if not meaning.centred:
            return f"{percent} %"
        return f"{percent:+d}".replace("-", "−") if place else "0"

    made = SliderRow(meaning.title, meaning.purpose, -_STEPS * meaning.centred, _STEPS, spelt)
    made.slider.setProperty("role", "centred" * meaning.centred)
    made.slider.setPageStep(_STEPS // 4)
    made.slider.reset.connect(lambda: made.slider.setValue(round(_STEPS * meaning.usual)))
    return made


class PictureSliders(QWidget):
    """A row for each entry of `sliders.SLIDERS`."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app = app
        self.rows = {name: self._connected(meaning) for name, meaning in SLIDERS.items()}
        self.setLayout(column(*self.rows.values(), spacing=8))
        app.commands.refreshed.connect(self._refresh)
        app.meter.changed.connect(self._refresh)

    def _connected(self, meaning: PhotoSlider) -> SliderRow:
        state, made = self._app.state, _row_for(meaning)

        def move(place: int) -> None:
            if (noise := self._noise()) or not meaning.needs_noise:
                value = meaning.value(state.setup.recipe, noise, place / _STEPS)
                state.edit(meaning.setting, value, made.slider.gesture)

        made.slider.moved.connect(move)
        return made

    def _noise(self) -> float:
        """The noise level as measured, whatever the sliders say, or 0 while that is unknown."""
        run = self._app.state.runs.current
        measured = run.result.sigma if run and run.result and run.recipe.sigma is None else None
        return self._app.meter.latest or measured or 0.0

    def _refresh(self) -> None:
        state, noise = self._app.state, self._noise()
        usable = state.setup.blur is not None and state.phase is not Phase.ESTIMATING
        for name, made in self.rows.items():
            made.show_value(round(_STEPS * SLIDERS[name].amount(state.setup.recipe, noise)))
            made.setEnabled(usable and (noise > 0 or not SLIDERS[name].needs_noise))


class RegionSliders(QWidget):
    """The sharpness and the feathering of the selected region."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._regions = regions = app.regions
        self.sharpness = _row_for(SLIDERS["sharpness"])
        self.feather = SliderRow(
            "Feather", "How softly the region fades in at its outline.", 0, 1, lambda at: f"{at} px"
        )
        sharpness, feather = self.sharpness.slider, self.feather.slider
        sharpness.moved.connect(lambda place: regions.edit(sharpness.gesture, sharpness=place / _STEPS))
        feather.moved.connect(lambda place: regions.edit(feather.gesture, feather=place))
        feather.reset.connect(lambda: feather.setValue(regions.usual_feather))
        self.setLayout(column(self.sharpness, self.feather, spacing=8))
        app.commands.refreshed.connect(self._refresh)

    def _refresh(self) -> None:
        if region := self._regions.current:
            self.sharpness.show_value(round(_STEPS * region.sharpness))
            self.feather.show_value(round(region.feather), _WIDEST_FEATHER * self._regions.usual_feather)
