"""The Blur section: the PSF's model, its numbers and its picture."""

from typing import Any

from PySide6.QtWidgets import QWidget

from deblur_app.engine.psf.models import BLURS, Blur, Unknown, VolumePsf
from deblur_app.errors import DeblurError
from deblur_app.gui.controllers import Controllers
from deblur_app.gui.panels.lab.voxel import VoxelRow
from deblur_app.gui.widgets.basics import Choice, column, label, menu_button, row, tool_button
from deblur_app.gui.widgets.forms import Form
from deblur_app.gui.widgets.images import KernelView
from deblur_app.gui.widgets.numbers import number_text

_OFFERED = {kind: model for kind, model in BLURS.items() if model.syntax or kind == "freeform"}
_BY_HAND = {kind: model.label for kind, model in _OFFERED.items() if not issubclass(model, VolumePsf)}
_IN_3D = {kind: model.label for kind, model in _OFFERED.items() if kind not in _BY_HAND}
_FROM_THE_FILE = {"na": "na", "wavelength": "wavelength", "index": "immersion", "excitation": "excitation"}
"""For the settings of a microscope that a file may state, their names in its acquisition."""


def _form(kind: str) -> Form:
    model, hidden = BLURS[kind], ("kind", "model") if kind == "stars" else ("kind",)
    return Form(model, [name for name in model.model_fields if name not in hidden], model.sliders)


class BlurPanel(QWidget):
    """Each model keeps its values while another is tried."""

    def __init__(self, app: Controllers) -> None:
        super().__init__()
        self._app, state = app, app.state
        self._state = state
        self._last: dict[str, Blur] = {}
        self._pictured: Blur | None = None
        self.picture, self.facts = KernelView(84), label(role="hint")
        self.kind = Choice(_BY_HAND)
        self.kind.setAccessibleName("Kind of blur")
        self.kind.chosen.connect(self._choose)
        self.forms = {kind: _form(kind) for kind, model in BLURS.items() if model.syntax}
        for form in self.forms.values():
            form.edited.connect(self._edit)
            form.refused.connect(state.complain)
        self.voxel = VoxelRow(state)
        self._estimate = menu_button("Estimate blur", app.commands.menus["estimate"])
        self._calculator = tool_button(app.commands["calculator"], wide=True)
        files = menu_button("File", app.commands.menus["psf"])
        by_hand = row(tool_button(app.commands["draw"], wide=True), files, spacing=4)
        self.setLayout(
            column(
                row(label("Blur", "heading"), None, self.facts),
                row(self.picture, column(self.kind, self._estimate, by_hand, spacing=4), spacing=8),
                self.voxel,
                *self.forms.values(),
                self._calculator,
            )
        )
        state.source_changed.connect(self._last.clear)
        state.setup_changed.connect(self._refresh)
        app.estimator.progressed.connect(self._show_forming)
        state.phase_changed.connect(self._refresh)
        self._refresh()

    def _choose(self, kind: str) -> None:
        if issubclass(BLURS[kind], Unknown) and self._state.setup.simulation:
            self._state.complain(
                "A simulation needs a known blur. Switch to “Restore blurred” to estimate one."
            )
        elif kind in self._last or kind in self.forms:
            blur = self._last.get(kind) or BLURS[kind]()
            if isinstance(blur, VolumePsf):  # the voxel belongs to the stack
                blur = blur.replace(voxel=getattr(self._state.setup.recipe.psf, "voxel", None))
            self._state.edit("psf", blur)
        else:
            self._app.commands["draw"].trigger()
        self._refresh()

    def _edit(self, name: str, value: Any, gesture: object) -> None:
        self._state.change(lambda setup: setup.edited(psf=setup.recipe.psf.replace(**{name: value})), gesture)

    def _refresh(self) -> None:
        blur = self._state.setup.recipe.psf
        self._last[blur.kind] = blur
        self._estimate.setEnabled(self._state.setup.simulation is None)
        self._estimate.setVisible(not self._state.has_volume)
        offered = (_IN_3D if self._state.has_volume else _BY_HAND) | {blur.kind: blur.label}
        if self.kind.count() != len(offered) or self.kind.findData(blur.kind) < 0:
            self.kind.offer(offered)  # a blur that varies is listed while it is in use
        self.kind.show_value(blur.kind)
        for kind, form in self.forms.items():
            form.setVisible(kind == blur.kind)
        self._calculator.setVisible(blur.kind == "airy")
        if blur.kind in self.forms:
            self.forms[blur.kind].show_values(blur)
            self._show_stated(self.forms[blur.kind])
        if blur is not self._pictured:
            try:
                kernel = blur.kernel()
            except DeblurError:
                kernel = None
            self._pictured, in_3d = blur, isinstance(blur, VolumePsf)
            self.picture.show_kernel(kernel)
            self.picture.setVisible(not in_3d)
            facts = "Run estimates it" if kernel is None else "PSF {1} × {0}".format(*kernel.shape)
            self.facts.setText("in 3-D" if in_3d else facts)

    def _show_stated(self, form: Form) -> None:
        """An empty field of a microscope shows what the stack's file says."""
        for name in _FROM_THE_FILE.keys() & form.controls.keys():
            stated = getattr(self._state.source.picture.acquisition, _FROM_THE_FILE[name], None)
            unknown = "needed" if name in ("na", "wavelength") else "automatic"
            form.controls[name].setPlaceholderText(number_text(stated, 4) if stated else unknown)

    def _show_forming(self) -> None:
        self._pictured = None
        self.picture.show_kernel(self._app.estimator.kernel)
        self.facts.setText("estimating…")
