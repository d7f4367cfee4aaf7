"""An experiment's settings, with the way back to the paper's."""

import re
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from deblur_app.errors import DeblurError
from deblur_app.files.reading import READABLE_SUFFIXES
from deblur_app.gui.dialogs import prompts
from deblur_app.gui.widgets.basics import column, label, push_button, row, rule, tip
from deblur_app.gui.widgets.forms import Form
from deblur_app.gui.widgets.numbers import number_text, parse_number
from deblur_app.workflow.paper.catalogue import Experiment
from deblur_app.workflow.paper.settings import ExperimentSettings, setup_for

_PARAMETERS = ("beta", "alpha0", "gamma0", "gamma1", "rho_hat", "tau", "mu0", "mu1", "max_iterations")


class Controls(QWidget):
    """`setup` is always valid: an edit that would spoil it is undone and explained."""

    changed = Signal()
    refused = Signal(str)

    def __init__(self, experiment: Experiment) -> None:
        super().__init__()
        self._experiment = experiment
        self.setup = setup_for(experiment)
        self.image: Path | None = None
        title = "Relative noise" if self.setup.relative else "Noise δ"
        self.levels = QLineEdit()
        self.levels.setAccessibleName(title)
        self.levels.setToolTip(tip("One or more levels, with spaces between. 0 means exact data."))
        self.levels.editingFinished.connect(self.commit_levels)
        self.form = Form(ExperimentSettings, ("seed", "tv_gap" if experiment.psf else "height", *_PARAMETERS))
        self.form.edited.connect(self.edit)
        self.form.refused.connect(self.refused)
        self.paper = push_button("Paper's values", lambda: self._take(setup_for(experiment, printed=True)))
        self.defaults = push_button("Defaults", self._reset)
        self.choose = push_button("Use another image…", self._choose_image)
        self.setLayout(
            column(
                label(experiment.description, wrap=True),
                rule(),
                row(label(title), self.levels),
                self.form,
                row(self.paper, self.defaults),
                self.choose,
                None,
                spacing=8,
            )
        )
        self.choose.setVisible(bool(experiment.psf))
        self.defaults.setVisible(bool(experiment.departures or experiment.psf))
        self._show()

    def edit(self, name: str, value: Any, _drag: object = None) -> None:
        """Change one setting. As in the paper, μ₀ follows 1/β."""
        try:
            self._take(self.setup.with_beta(value) if name == "beta" else self.setup.replace(**{name: value}))
        except DeblurError as error:
            self._refuse(error)

    def commit_levels(self) -> None:
        """Take the noise levels that have been typed."""
        if not self.levels.isModified():
            return
        words = re.split(r",?[\s;]+", self.levels.text().strip(" ,;"))
        try:
            self.edit("levels", tuple(parse_number(word) for word in words if word))
        except DeblurError as error:
            self._refuse(error)

    def _choose_image(self) -> None:
        folder = self.image.parent if self.image else Path.home()
        if path := prompts.open_path(self, "Choose a sharp image", folder, {"Images": READABLE_SUFFIXES}):
            self.image = path
            self._take(self.setup)

    def _reset(self) -> None:
        self.image = None
        self._take(setup_for(self._experiment))

    def _take(self, setup: ExperimentSettings) -> None:
        self.setup = setup
        self._show()
        self.changed.emit()

    def _refuse(self, error: DeblurError) -> None:
        self._show()
        self.refused.emit(str(error))

    def _show(self) -> None:
        self.levels.setText("  ".join(map(number_text, self.setup.levels)))
        self.form.show_values(self.setup)
