"""A strip that tells the user something without stopping them."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame

from deblur_app.gui.widgets.basics import label, row, set_role, tool_button


class Notice(QFrame):
    """It stays until it is dismissed or replaced."""

    def __init__(self) -> None:
        super().__init__()
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.message.setMinimumWidth(100)
        dismiss = QAction("Dismiss", self)
        dismiss.triggered.connect(lambda: self.tell(""))
        layout = row(self.message, tool_button(dismiss, "flat"), margin=(10, 3, 6, 3))
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.hide()

    def tell(self, text: str, is_error: bool = False) -> None:
        """Show `text`, or hide the strip if there is none."""
        self.message.setText(text)
        set_role(self, "alarm" if is_error else "notice")
        self.setVisible(bool(text))
