"""A toolbar that does not set a wide minimum for its window."""

from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLayout, QToolButton, QWidget

_FULL, _COMPACT = Qt.ToolButtonStyle.ToolButtonTextBesideIcon, Qt.ToolButtonStyle.ToolButtonIconOnly


class Toolbar(QWidget):
    """When it is too narrow, the buttons that have an icon lose their text, and spare widgets are hidden."""

    def __init__(self) -> None:
        super().__init__()
        self._worded: list[QToolButton] = []
        self._spare: Sequence[QWidget] = ()
        self._is_compact = False
        self._saving = 0
        """How many pixels narrower the compact form is."""

    def fill(self, layout: QLayout, spare: Sequence[QWidget]) -> None:
        """Take `layout`, of whose widgets those in `spare` may be hidden."""
        self.setLayout(layout)
        self._worded = [one for one in self.findChildren(QToolButton) if one.toolButtonStyle() == _FULL]
        self._spare, full = spare, super().minimumSizeHint().width()
        self._set_compact(True)
        self._saving = full - super().minimumSizeHint().width()
        self._set_compact(False)

    def minimumSizeHint(self) -> QSize:
        return super().minimumSizeHint() - QSize(0 if self._is_compact else self._saving, 0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.adapt()
        super().resizeEvent(event)

    def adapt(self) -> None:
        """Choose the form that fits. Call it after showing or hiding a button."""
        self._set_compact(self.width() < self.minimumSizeHint().width() + self._saving)

    def _set_compact(self, compact: bool) -> None:
        if compact != self._is_compact:
            self._is_compact = compact
            for button in self._worded:
                button.setToolButtonStyle(_COMPACT if compact else _FULL)
            for widget in self._spare:
                widget.setHidden(compact)
            if layout := self.layout():
                layout.invalidate()
