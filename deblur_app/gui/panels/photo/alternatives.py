"""What "Not right?" offers: the estimate's other blurs, and the ways to help it."""

from PySide6.QtWidgets import QGridLayout, QWidget

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import column, label, row, tip, tool_button
from deblur_app.gui.widgets.candidate import CandidateButton
from deblur_app.workflow.session.reports.blurs import described

_ADVICE = {
    True: "Pick the one that looks best.",
    False: "There is no other likely blur to offer.",
}


class Alternatives(QWidget):
    """A button for each candidate blur, over the tools that help the estimate."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app = app
        self.choices: list[CandidateButton] = []
        self._advice, self._grid = label(role="hint", wrap=True), QGridLayout()
        self._grid.setSpacing(0)
        self._again = tool_button(app.commands["look again"], wide=True)
        helps = [
            tool_button(app.commands[name], wide=True) for name in ("crop", "mask", "draw", "estimate point")
        ]
        advice = label("Or help to find the blur:", "hint", wrap=True)
        layout = column(self._advice, self._grid, self._again, advice, row(*helps[:2]), row(*helps[2:]))
        layout.setStretchFactor(self._grid, 1)
        layout.addStretch(0)
        self.setLayout(layout)
        app.candidates.changed.connect(self._show_thumbnails)
        app.state.setup_changed.connect(self._mark)

    def _show_thumbnails(self) -> None:
        blurs, thumbnails = self._app.estimator.candidates, self._app.candidates.thumbnails
        offered = [at for at in range(len(blurs)) if at >= len(thumbnails) or thumbnails[at] is not None]
        self._advice.setText(_ADVICE[len(offered) > 1])
        self._again.setVisible(len(offered) < 2)
        for index in range(len(self.choices), len(blurs)):
            button = CandidateButton()
            button.clicked.connect(lambda _=False, index=index: self._pick(index))
            self.choices.append(button)
        for index, button in enumerate(self.choices):
            self._grid.removeWidget(button)
            if index in offered:
                self._grid.addWidget(button, *divmod(offered.index(index), 2))
                button.setAccessibleName(f"Choice {offered.index(index) + 1}: {described(blurs[index])}")
                button.setToolTip(tip(described(blurs[index])))
                button.show_trial(
                    blurs[index].kernel(), thumbnails[index] if index < len(thumbnails) else None
                )
            button.setVisible(index in offered)
        self._mark()

    def _pick(self, index: int) -> None:
        self._app.candidates.pick(self._app.estimator.candidates[index])
        self._mark()

    def _mark(self) -> None:
        for button, blur in zip(self.choices, self._app.estimator.candidates, strict=False):
            button.setChecked(blur == self._app.state.setup.blur)
