"""The fields for the size of a z-stack's voxel."""

from PySide6.QtWidgets import QWidget

from deblur_app.engine.psf.models import VolumePsf
from deblur_app.gui.widgets.basics import label, row, tip
from deblur_app.gui.widgets.numbers import NumberField, number_text
from deblur_app.workflow.restore.volume.choices import is_volumetric, with_voxel_size
from deblur_app.workflow.session.model.state import SessionState


class VoxelRow(QWidget):
    """An empty field shows what the file says. The size is set once all three sides are known."""

    def __init__(self, state: SessionState) -> None:
        super().__init__()
        self._state, self._shown = state, object()
        self.fields = [NumberField(f"Voxel along {axis}", optional=True) for axis in "zyx"]
        for field in self.fields:
            field.committed.connect(self._edit)
            field.refused.connect(state.complain)
            field.setMinimumWidth(1)
        caption = label("Voxel, µm")
        self.setToolTip(tip(str(VolumePsf.model_fields["voxel"].description)))
        self.setLayout(row(caption, *self.fields, spacing=4))
        state.setup_changed.connect(self._refresh)
        self._refresh()

    def _stated(self) -> tuple[float | None, ...]:
        return (self._state.source.picture.acquisition or (None,) * 3)[:3]

    def _edit(self) -> None:
        typed = [field.value for field in self.fields]
        sides = [stated if side is None else side for side, stated in zip(typed, self._stated(), strict=True)]
        if typed == [None] * 3 or None not in sides:
            voxel = None if typed == [None] * 3 else sides
            self._shown = object()
            self._state.change(lambda setup: setup.edited(psf=with_voxel_size(setup.recipe.psf, voxel)))

    def _refresh(self) -> None:
        blur = self._state.setup.recipe.psf
        self.setVisible(is_volumetric(blur))
        voxel = getattr(getattr(blur, "blurs", [blur])[0], "voxel", None)
        if self._shown == (now := (voxel, self._state.source)):
            return  # a size that is only partly typed stays
        self._shown = now
        for field, side, stated, axis in zip(
            self.fields, voxel or (None,) * 3, self._stated(), "zyx", strict=True
        ):
            field.show_value(side)
            field.setPlaceholderText(number_text(stated, 4) if stated else axis)
