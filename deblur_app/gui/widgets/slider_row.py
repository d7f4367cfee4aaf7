"""A slider with its title and its value."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from deblur_app.gui.widgets.basics import Slider, label, row, tip


class SliderRow(QWidget):
    """`spelt` turns a position into the text beside it. Rows line up when they are put in one column."""

    def __init__(self, title: str, purpose: str, low: int, high: int, spelt: Callable[[int], str]) -> None:
        super().__init__()
        self._spelt, metrics = spelt, self.fontMetrics()
        self.slider, self.value, name = Slider(title, low, high), label(role="hint"), label(title)
        name.setFixedWidth(metrics.horizontalAdvance("Less ripple") + 2)
        self.value.setFixedWidth(metrics.horizontalAdvance("88.8 px"))
        self.value.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.setToolTip(tip(f"{purpose} A double click resets it."))
        self.setLayout(row(name, self.slider, self.value))
        self.slider.moved.connect(self._spell)

    def show_value(self, value: int, high: int | None = None) -> None:
        self.slider.show_value(value, high)
        self._spell(self.slider.value())

    def _spell(self, value: int) -> None:
        self.value.setText(self._spelt(value))
