"""The Noise section: the level that the method assumes and, in a simulation, the noise that is added."""

import math
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QCheckBox, QWidget

from deblur_app.gui.widgets.basics import column, label, row, tip
from deblur_app.gui.widgets.forms import Form, explanation
from deblur_app.gui.widgets.numbers import NumberField, number_text
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.volume.choices import is_volumetric
from deblur_app.workflow.session.control.noise import NoiseMeter
from deblur_app.workflow.session.model.state import SessionState

_TYPICAL_SIGMA = 0.01
_FROM_THE_PSF = "Read from the detail that the PSF wipes out, so it changes with the PSF."
_FROM_THE_PLANES = "Read from the grain of the planes, at the stack's mean brightness."
_NOT_YET = "It is measured once the blur is known."


class NoisePanel(QWidget):
    """Typing a level overrides the automatic one, and ticking the box returns to it."""

    def __init__(self, state: SessionState, meter: NoiseMeter) -> None:
        super().__init__()
        self._state, self._meter = state, meter
        self.facts, self.automatic = label(role="hint"), QCheckBox("Estimated")
        self.automatic.clicked.connect(self._toggle)
        self.sigma = NumberField("Noise σ", optional=True)
        self.sigma.setFixedWidth(self.sigma.sizeHint().width())
        self.sigma.setToolTip(tip(explanation(Recipe.model_fields["sigma"])))
        self.sigma.committed.connect(lambda sigma: state.edit("sigma", sigma))
        self.sigma.refused.connect(state.complain)
        self.simulation: Form | None = None
        self.photons = label(role="hint", wrap=True)
        self.photons.hide()
        state.runs_changed.connect(self._show_photons)
        self.source_of_level = label(role="hint", wrap=True)
        self._layout = column(
            row(label("Noise", "heading"), None, self.facts),
            row(self.automatic, None, label("σ"), self.sigma),
            self.source_of_level,
            self.photons,
        )
        self.setLayout(self._layout)
        for signal in (state.setup_changed, state.problem_changed, meter.changed):
            signal.connect(self._refresh)

    def _automatic_sigma(self) -> float | None:
        problem = self._state.problem
        if problem.tells_noise(self._state.setup.recipe) and problem.delta is not None:
            return problem.delta / math.sqrt(problem.picture.pixels.size)
        return self._meter.sigma

    def _toggle(self) -> None:
        sigma = self._automatic_sigma()
        self._state.edit(
            "sigma", None if self.automatic.isChecked() else _TYPICAL_SIGMA if sigma is None else sigma
        )

    def _edit_simulation(self, name: str, value: Any) -> None:
        if how := self._state.setup.simulation:
            self._state.change(lambda setup: replace(setup, simulation=how.replace(**{name: value})))

    def _show_photons(self) -> None:
        run = self._state.runs.current
        used = run.used if run and run.result else None
        self.photons.setVisible(bool(used and used.noise_model == "photon"))
        if run and used:
            values = {"gain": used.gain, "offset": used.offset, "read noise": used.read_noise}
            known = "".join(f", {name} {number_text(v, 3)}" for name, v in values.items() if v is not None)
            self.photons.setText(f"{run.name} took photon noise{known}.")

    def _refresh(self) -> None:
        setup, source = self._state.setup, self._state.source
        if not self._state.ready:
            return
        if setup.simulation and self.simulation is None:
            model = type(setup.simulation)
            self.simulation = Form(model, model.model_fields)
            self.simulation.edited.connect(lambda name, value, _: self._edit_simulation(name, value))
            self.simulation.refused.connect(self._state.complain)
            self._layout.insertWidget(1, self.simulation)
        if self.simulation:
            self.simulation.setVisible(setup.simulation is not None)
            if setup.simulation:
                self.simulation.show_values(setup.simulation)
        problem = self._state.problem
        recipe, root = setup.recipe, math.sqrt(source.picture.pixels.size)
        given = recipe.sigma if recipe.delta is None else recipe.delta / root
        sigma = self._automatic_sigma() if given is None else given
        self.automatic.setText("Known exactly" if problem.tells_noise(recipe) else "Estimated")
        self.automatic.setChecked(given is None)
        origin = _FROM_THE_PLANES if is_volumetric(recipe.psf) else _FROM_THE_PSF
        self.source_of_level.setText(origin if setup.blur else _NOT_YET)
        self.source_of_level.setVisible(given is None and not setup.simulation)
        self.sigma.hundred = source.picture.white or source.contrast.white - source.contrast.black
        self.sigma.show_value(
            None if sigma is None else float(f"{sigma:.3g}") if recipe.sigma is None else sigma
        )
        if sigma is None:
            self.facts.setText("")
        elif source.picture.depth == "8" and not setup.simulation:
            self.facts.setText(f"{number_text(255 * sigma, 2)} of 255 levels")
        else:
            self.facts.setText(f"δ = {number_text(sigma * root, 4)}")
