"""A strip that tells the user something without stopping them."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QToolButton

from deblur_app.gui.widgets.basics import label, row, set_role, tool_button


class Notice(QFrame):
    """It stays until it is dismissed or replaced."""

    dismissed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.message.setMinimumWidth(100)
        dismiss = QAction("Dismiss", self)
        dismiss.triggered.connect(self.dismissed)
        self._offers = row(spacing=4)
        self.buttons: list[QToolButton] = []
        layout = row(self.message, self._offers, tool_button(dismiss, "flat"), margin=(10, 3, 6, 3))
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.hide()

    def tell(self, text: str, is_error: bool = False, offers: Sequence[QAction] = ()) -> None:
        """Show `text` with a button for each of the `offers`, or hide the strip if there is no text."""
        for button in self.buttons:
            button.hide()
            button.deleteLater()
        self.buttons = [tool_button(action) for action in offers]
        for button in self.buttons:
            self._offers.addWidget(button)
        self.message.setText(text)
        set_role(self, "alarm" if is_error else "notice")
        self.setVisible(bool(text))
