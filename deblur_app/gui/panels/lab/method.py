"""The Method section: a few plain choices, and every other setting under Advanced."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QCheckBox, QWidget

from deblur_app.engine.photo.method import BASELINES, Method
from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.psf.models import Unknown
from deblur_app.engine.solver.parameters import Parameters
from deblur_app.gui.widgets.basics import (
    Choice,
    Segments,
    Slider,
    boxed,
    column,
    label,
    push_button,
    row,
    tip,
    tool_button,
)
from deblur_app.gui.widgets.forms import Form, explanation
from deblur_app.workflow.restore.recipes.recipe import Preset
from deblur_app.workflow.restore.volume import choices
from deblur_app.workflow.session.model.state import SessionState

_PRESETS = {
    "auto": ("Automatic", "Restores photographs with no tuning. Click again to undo your changes."),
    "paper": ("As in the paper", "Jin and Lu's method exactly. Click again to undo your changes."),
}
_ELSEWHERE = ("penalty", "sharpness", "sigma", "clean")
_GROUPS = {
    "The picture": (
        "boundary",
        "constraint",
        "lower",
        "upper",
        "psf_error",
        "linearize",
        "channels",
        "repair",
        "whiten",
    ),
    "Photon noise": ("noise_model", "gain", "offset", "read_noise"),
    "Stopping": ("stop", "max_iterations", "delta", "tau", "tolerance", "finish", "guard"),
    "Baselines": ("algorithm",),
    "Algorithm 1": (
        *(name for name in Parameters.model_fields if name not in ("tau", "max_iterations")),
        "beta",
    ),
}
_STEPS = 20
"""Slider positions per unit of sharpness."""


class MethodPanel(QWidget):
    """The Advanced controls are made when they are first opened."""

    def __init__(self, state: SessionState) -> None:
        super().__init__()
        self._state = state
        self.facts, self._purpose = label(role="hint"), label(role="hint", wrap=True)
        self.preset = Segments(_PRESETS, wide=True)
        self.preset.chosen.connect(self._use_preset)
        self.penalty = Choice({name: one.label for name, one in REGULARISERS.items()})
        for index, one in enumerate(REGULARISERS.values()):
            self.penalty.setItemData(index, tip(one.purpose), Qt.ItemDataRole.ToolTipRole)
        self.penalty.setAccessibleName("Penalty")
        self.penalty.chosen.connect(lambda name: state.edit("penalty", name))
        self.sharpness = Slider("Sharpness", -_STEPS, _STEPS)
        self.sharpness.setPageStep(_STEPS // 4)
        self.sharpness.setProperty("role", "centred")
        self.sharpness.setToolTip(tip("The middle is the automatic choice."))
        self.sharpness.moved.connect(
            lambda place: state.edit("sharpness", place / _STEPS, self.sharpness.gesture)
        )
        self.clean = QCheckBox(str(Method.model_fields["clean"].title))
        self.clean.setToolTip(tip(explanation(Method.model_fields["clean"])))
        self.clean.clicked.connect(self._set_clean)
        self.uncleaned = label("Off in the comparison on show. It applies to Run.", "hint", wrap=True)
        self.uncleaned.hide()
        self.advanced = QAction("▸ Advanced", self, checkable=True)
        self.advanced.toggled.connect(self._show_advanced)
        self.forms: list[Form] = []
        self._more = boxed(column())
        self._more.hide()
        self.setLayout(
            column(
                row(label("Method", "heading"), None, self.facts),
                self.preset,
                self.penalty,
                self._purpose,
                row(label("Smoother"), self.sharpness, label("Sharper")),
                self.clean,
                self.uncleaned,
                row(tool_button(self.advanced, "flat"), None),
                self._more,
            )
        )
        state.setup_changed.connect(self._refresh)
        state.runs_changed.connect(self._show_cleaning)

    def _use_preset(self, preset: Preset) -> None:
        self._state.change(lambda setup: setup.with_preset(preset))

    def _set_clean(self) -> None:
        """A tick that agrees with the automatic choice leaves the choice automatic."""
        wanted, automatic = self.clean.isChecked(), self._state.setup.recipe.preset == "auto"
        self._state.edit("clean", None if automatic and wanted == self._cleans_unasked() else wanted)

    def _cleans_unasked(self) -> bool:
        setup, source = self._state.setup, self._state.source
        return self._state.ready and not setup.simulation and setup.recipe.suits_cleaning(source.picture)

    def _show_cleaning(self) -> None:
        """A comparison of penalties turns cleaning off for its own runs, whatever is set."""
        clean, shown = self._state.setup.recipe.clean, self._state.runs.shown_runs
        wanted = self._cleans_unasked() if clean is None else clean
        overruled = wanted and len(shown) > 1 and all(run.recipe.clean is False for run in shown)
        self.clean.setChecked(wanted)
        self.uncleaned.setVisible(overruled)

    def _show_advanced(self, shown: bool) -> None:
        self.advanced.setText("▾ Advanced" if shown else "▸ Advanced")
        layout = self._more.layout()
        if shown and layout and not self.forms:
            placed = {*_ELSEWHERE, *(name for names in _GROUPS.values() for name in names)}
            rest = [name for name in Method.model_fields if name not in placed]
            for title, names in {**_GROUPS, "Solver": rest}.items():
                form = Form(Method, names)
                form.edited.connect(self._state.edit)
                form.refused.connect(self._state.complain)
                self.forms.append(form)
                layout.addWidget(label(title, "group"))
                layout.addWidget(form)
            layout.addWidget(push_button("Back to the paper's values", lambda: self._use_preset("paper")))
            self._refresh()
        self._more.setVisible(shown)

    def _refresh(self) -> None:
        if not self._state.ready:
            return
        setup, recipe = self._state.setup, self._state.setup.recipe
        pristine = setup.edited(psf=Unknown()).with_preset(recipe.preset).recipe  # not every blur suits it
        changed = [
            field.title or name
            for name, field in Method.model_fields.items()
            if getattr(recipe, name) != getattr(pristine, name)
        ]
        self.facts.setText(f"{len(changed)} setting{'s' * (len(changed) > 1)} changed" if changed else "")
        self.facts.setToolTip(tip("\n".join(changed)))
        self.preset.show_value(recipe.preset)
        self.penalty.show_value(recipe.penalty)
        baseline = recipe.algorithm in BASELINES
        self.penalty.setEnabled(not baseline)
        purpose = REGULARISERS[recipe.penalty].purpose
        self._purpose.setText(f"{recipe.label} runs in place of the method." if baseline else purpose)
        self.sharpness.show_value(round(recipe.sharpness * _STEPS))
        self._show_cleaning()
        idle = choices.FLAT_SETTINGS if choices.is_volumetric(recipe.psf) else frozenset()
        idle -= {*choices.unusable_settings(recipe)}  # what a recipe has set can still be taken back
        self.clean.setEnabled("clean" not in idle)
        for form in self.forms:
            form.show_values(recipe)
            for name in form.controls.keys() & choices.FLAT_SETTINGS:
                form.controls[name].setEnabled(name not in idle)
            for limit in form.controls.keys() & {"lower", "upper"}:
                form.controls[limit].setEnabled(recipe.constraint == "box")
