"""What "Not right?" offers: the estimate's other blurs, and the ways to help it."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QIcon, QImage, QPainter, QPixmap
from PySide6.QtWidgets import QGridLayout, QToolButton, QWidget

from deblur_app.engine.psf.models import KnownBlur
from deblur_app.gui.commands import Commands
from deblur_app.gui.control.candidates import MOST_OFFERED
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.widgets.basics import column, label, row, tip, tool_button
from deblur_app.gui.widgets.images import kernel_image
from deblur_app.workflow.session.plain import described

_SIDE = 110
_ADVICE = {
    True: "Pick the one that looks best.",
    False: "There is no other likely blur to offer.",
}


class Remedies(QWidget):
    def __init__(self, controllers: Controllers, commands: Commands) -> None:
        super().__init__()
        self._controllers = controllers
        self.choices: list[QToolButton] = []
        self._advice, self._grid = label(role="hint", wrap=True), QGridLayout()
        self._grid.setSpacing(0)
        self._again = tool_button(commands["look again"], wide=True)
        helps = [
            tool_button(commands[name], wide=True) for name in ("crop", "mask", "draw", "estimate point")
        ]
        advice = label("Or help to find the blur:", "hint", wrap=True)
        self.setLayout(
            column(self._advice, self._grid, self._again, advice, row(*helps[:2]), row(*helps[2:]))
        )
        controllers.candidates.changed.connect(self._show_thumbnails)
        controllers.state.setup_changed.connect(self._mark)

    def _show_thumbnails(self) -> None:
        blurs, thumbnails = self._controllers.finder.candidates, self._controllers.candidates.thumbnails
        offered = [at for at in range(len(blurs)) if at >= len(thumbnails) or thumbnails[at] is not None]
        del offered[MOST_OFFERED:]
        self._advice.setText(_ADVICE[len(offered) > 1])
        self._again.setVisible(len(offered) < 2)
        for index in range(len(self.choices), len(blurs)):
            button = tool_button(None, "candidate")
            button.setCheckable(True)
            button.setIconSize(QSize(_SIDE, _SIDE))
            button.clicked.connect(lambda _=False, index=index: self._pick(index))
            self.choices.append(button)
        for index, button in enumerate(self.choices):
            self._grid.removeWidget(button)
            if index in offered:
                self._grid.addWidget(button, *divmod(offered.index(index), 2))
                button.setAccessibleName(f"Choice {offered.index(index) + 1}: {described(blurs[index])}")
                button.setToolTip(tip(described(blurs[index])))
                button.setIcon(
                    self._pictured(blurs[index], thumbnails[index] if index < len(thumbnails) else None)
                )
            button.setVisible(index in offered)
        self._mark()

    def _pictured(self, blur: KnownBlur, thumbnail: QImage | None) -> QIcon:
        """The restored detail, with the blur in its corner."""
        side = round(_SIDE * self.devicePixelRatioF())
        pixmap, corner = QPixmap(side, side), side // 4
        pixmap.fill(Qt.GlobalColor.gray)
        with QPainter(pixmap) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            if thumbnail is not None:
                painter.drawImage(pixmap.rect(), thumbnail)
            painter.fillRect(0, side - corner, corner, corner, "black")
            kernel = kernel_image(blur.kernel())
            scale = (corner - 2) / max(kernel.width(), kernel.height(), 15)
            painter.translate(corner / 2, side - corner / 2)
            painter.scale(scale, scale)
            painter.drawImage(-kernel.width() // 2, -kernel.height() // 2, kernel)
        return QIcon(pixmap)

    def _pick(self, index: int) -> None:
        self._controllers.state.edit("psf", self._controllers.finder.candidates[index])
        self._mark()

    def _mark(self) -> None:
        for button, blur in zip(self.choices, self._controllers.finder.candidates, strict=False):
            button.setChecked(blur == self._controllers.state.setup.blur)
