"""What "Not right?" offers: the estimate's other blurs, and the ways to help it."""

from PySide6.QtWidgets import QWidget

from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import column, label, row, tool_button
from deblur_app.gui.widgets.candidate import CandidateButton
from deblur_app.workflow.session.reports.blurs import described, prospect

_ADVICE = {
    True: "Step through them with ← and →.",
    False: "There is no other likely blur to offer.",
}
_HELPS = "look again", "estimate region", "estimate point", "draw"


class Alternatives(QWidget):
    """A button for each candidate blur, over the tools that help the estimate."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app = app
        self.choices: list[CandidateButton] = []
        self._advice, self._list = label(role="hint", wrap=True), column(spacing=0)
        helps = [tool_button(app.commands[name], wide=True) for name in _HELPS]
        advice = label("Or help to find the blur:", "hint", wrap=True)
        self.setLayout(column(self._advice, self._list, advice, row(*helps[:2]), row(*helps[2:]), spacing=4))
        app.candidates.changed.connect(self._list_candidates)
        app.commands.refreshed.connect(self._mark)

    def _list_candidates(self) -> None:
        blurs = self._app.estimator.candidates
        self._advice.setText(_ADVICE[len(blurs) > 1])
        for index in range(len(self.choices), len(blurs)):
            self.choices.append(button := CandidateButton())
            button.clicked.connect(lambda _=False, index=index: self._choose(index))
            self._list.addWidget(button)
        for index, button in enumerate(self.choices):
            button.setVisible(index < len(blurs))
            if index < len(blurs):
                remark = " · ".join(filter(None, [f"Choice {index + 1}", prospect(blurs[index])]))
                button.show_blur(blurs[index].kernel(), described(blurs[index]).rstrip("."), remark)
        self._mark()

    def _choose(self, index: int) -> None:
        self._app.candidates.choose(index)
        self._mark()

    def _mark(self) -> None:
        place = self._app.candidates.place if self._app.candidates.comparing else None
        for index, button in enumerate(self.choices):
            button.setChecked(index == place)
