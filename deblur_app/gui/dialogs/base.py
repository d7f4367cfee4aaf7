"""What the dialogs have in common."""

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLabel, QLayout, QWidget

from deblur_app.errors import DeblurError
from deblur_app.gui.widgets.basics import column, label


class Dialog(QDialog):
    """A body, a line for what is wrong, Cancel, and a main button that says `verb`. Closing deletes it."""

    def __init__(self, parent: QWidget, title: str, verb: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.problem = label(role="error", wrap=True)
        self.problem.hide()
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.go = self.buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        self.go.setDefault(True)
        self.buttons.accepted.connect(self._confirm)
        self.buttons.rejected.connect(self.reject)
        self.finished.connect(self.deleteLater)

    def lay_out(self, *parts: QWidget | QLayout | None) -> None:
        """Put `parts` in a column above the buttons."""
        self.setLayout(column(*parts, self.problem, self.buttons, margin=14, spacing=10))
        for caption in self.findChildren(QLabel):
            if (field := caption.buddy()) and not field.accessibleName():
                field.setAccessibleName(caption.text())

    def complain(self, message: str) -> None:
        self.problem.setText(message)
        self.problem.setVisible(bool(message))

    def confirm(self) -> None:
        """The main button was pressed. Raise `DeblurError` to refuse."""
        raise NotImplementedError

    def _confirm(self) -> None:
        try:
            self.confirm()
        except DeblurError as error:
            self.complain(str(error))
