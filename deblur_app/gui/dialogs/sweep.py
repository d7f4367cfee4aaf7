"""Choosing one parameter and the values to try."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QSpinBox, QWidget

from deblur_app.gui.dialogs.base import Dialog
from deblur_app.gui.widgets.basics import Choice, label
from deblur_app.gui.widgets.forms import explanation
from deblur_app.gui.widgets.numbers import number_text, parse_number
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.editing.sweep import MOST_VALUES, suggested_range, sweep, sweepable


class SweepDialog(Dialog):
    """Emits `chosen` with the variants of `recipe` to run."""

    chosen = Signal(object)

    def __init__(self, parent: QWidget, recipe: Recipe) -> None:
        super().__init__(parent, "Sweep a parameter", "Run")
        self._recipe, self._fields = recipe, sweepable(recipe)
        titles = {name: "Blur: " * ("." in name) + str(field.title) for name, field in self._fields.items()}
        self.parameter, self._help = Choice(titles), label(role="hint", wrap=True)
        self.parameter.chosen.connect(self._suggest)
        self._help.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        self.first, self.last = QLineEdit(), QLineEdit()
        self.count = QSpinBox(minimum=2, maximum=MOST_VALUES, value=4)
        self.ratios = QCheckBox("Equal ratios instead of equal steps")
        form = QFormLayout()
        form.addRow("Parameter", self.parameter)
        form.addRow("", self._help)
        form.addRow("From", self.first)
        form.addRow("To", self.last)
        form.addRow("Runs", self.count)
        form.addRow("", self.ratios)
        self.lay_out(form, None)
        self.setMinimumWidth(460)
        self._suggest(self.parameter.currentData())

    def confirm(self) -> None:
        first, last = (parse_number(field.text()) for field in (self.first, self.last))
        name, count = self.parameter.currentData(), self.count.value()
        self.chosen.emit(sweep(self._recipe, name, first, last, count, ratios=self.ratios.isChecked()))
        self.accept()

    def _suggest(self, name: str) -> None:
        first, last = suggested_range(self._recipe, name)
        self.first.setText(number_text(first))
        self.last.setText(number_text(last))
        self._help.setText(explanation(self._fields[name]))
        self.complain("")
