"""The PSF of a microscope or a telescope that only diffraction limits."""

from typing import Any

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QWidget

from deblur_app.engine.psf.models import Airy, Optics
from deblur_app.errors import DeblurError
from deblur_app.gui.dialogs.base import Dialog
from deblur_app.gui.widgets.basics import label, row
from deblur_app.gui.widgets.forms import Form
from deblur_app.gui.widgets.images import KernelView
from deblur_app.gui.widgets.numbers import number_text

_UNITS = {
    "microscope": "Give the wavelength in nm, the numerical aperture, and the specimen's µm per pixel.",
    "telescope": "Give the wavelength in nm, the f-number, and a pixel's size on the sensor in µm. "
    "From the ground, seeing usually blurs more than this.",
}
_USUAL = {
    "microscope": {"aperture": 1.4, "pixel_size": 0.065},
    "telescope": {"aperture": 20, "pixel_size": 3.76},
}
_NYQUIST_RADIUS = 2.44


class CalculatorDialog(Dialog):
    """Emits `chosen` with an Airy blur that fits a picture of `shape`."""

    chosen = Signal(object)

    def __init__(self, parent: QWidget, shape: tuple[int, ...]) -> None:
        super().__init__(parent, "Calculate the PSF", "Use this PSF")
        self._shape, self._optics = shape, Optics()
        self.form, self.picture = Form(Optics, Optics.model_fields), KernelView(110)
        self.form.edited.connect(self._edit)
        self.form.refused.connect(self._refuse)
        self._just_refused = QTimer(self, singleShot=True, interval=0)
        self._units, self.outcome = label(role="hint", wrap=True), label(wrap=True)
        for text in (self._units, self.outcome):
            text.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        self.lay_out(self._units, row(self.form, self.picture, spacing=14), self.outcome, None)
        self.setMinimumWidth(460)
        self._refresh()

    def confirm(self) -> None:
        if not self._just_refused.isActive():
            self.chosen.emit(self._blur())
            self.accept()

    def _refuse(self, message: str) -> None:
        """The Enter that committed a bad value must not close the dialog as well."""
        self.form.show_values(self._optics)
        self.complain(message)
        self._just_refused.start()

    def _blur(self) -> Airy:
        try:
            blur = Airy.of(self._optics)
            blur.check_fits(self._shape)
        except DeblurError as error:
            raise DeblurError(f"{error} Check the units.") from None
        return blur

    def _edit(self, name: str, value: Any) -> None:
        try:
            self._optics = self._optics.replace(
                **{name: value}, **_USUAL[value] if name == "instrument" else {}
            )
        except DeblurError as error:
            self._refuse(str(error))
        else:
            self._refresh()

    def _refresh(self) -> None:
        self.form.show_values(self._optics)
        self._units.setText(_UNITS[self._optics.instrument])
        try:
            blur = self._blur()
        except DeblurError as error:
            self.picture.show_kernel(None)
            self.outcome.clear()
            self.complain(str(error))
            return
        ring = f"The first dark ring has a radius of {number_text(blur.radius, 3)} pixels."
        coarse = " The pixels are too coarse for all the detail that the optics pass."
        self.picture.show_kernel(blur.kernel())
        self.outcome.setText(ring + coarse * (blur.radius < _NYQUIST_RADIUS))
        self.complain("")
