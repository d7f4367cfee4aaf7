"""The button for one of the blurs that "Not right?" offers."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSizePolicy, QToolButton

from deblur_app.engine.runtime.arrays import Array
from deblur_app.gui.widgets.basics import ElidedLabel, column, row
from deblur_app.gui.widgets.images import KernelView


class CandidateButton(QToolButton):
    """A picture of a blur, with a caption and a remark."""

    def __init__(self) -> None:
        super().__init__()
        self._kernel, self.caption, self.remark = KernelView(34), ElidedLabel(), ElidedLabel("hint")
        for part in (self._kernel, self.caption, self.remark):
            part.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        layout = row(self._kernel, column(self.caption, self.remark, spacing=0), margin=4, spacing=8)
        self.setLayout(layout)
        self.setProperty("role", "candidate")
        self.setCheckable(True)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(layout.sizeHint().height())

    def show_blur(self, kernel: Array, caption: str, remark: str) -> None:
        self._kernel.show_kernel(kernel)
        self.caption.setText(caption)
        self.remark.setText(remark)
        self.setAccessibleName(f"{caption}. {remark}")
        self.setToolTip(self.caption.toolTip())
