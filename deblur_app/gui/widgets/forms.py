"""Controls made from the fields of a settings class, where title, help and range are declared."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from deblur_app.engine.photo.method import BASELINES
from deblur_app.engine.psf.models import BLURS, CameraShake
from deblur_app.engine.psf.models.base import SliderRange
from deblur_app.engine.runtime.settings import Settings
from deblur_app.gui.widgets.basics import Choice, Slider, label, tip
from deblur_app.gui.widgets.circumflex import CIRCUMFLEX, CircumflexLabel
from deblur_app.gui.widgets.numbers import NumberField, number_text
from deblur_app.workflow.session.editing.sweep import number_type

_WORDS: dict[object, str] = (
    {kind: model.label for kind, model in BLURS.items()}
    | BASELINES
    | {
        "auto": "Automatic",
        "gaussian": "Gaussian",
        None: "Automatic",
        True: "On",
        False: "Off",
        "paper": "Paper's rule",
        "fixed": "Fixed count",
        "nonnegative": "Non-negative",
        "jin-lu": "Jin and Lu",
        "shake": "Camera shake",
        "uniform": "Same all over",
        "roll": CameraShake.label,
        "depth": "Depth of field",
    }
)
_LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def explanation(field: FieldInfo) -> str:
    """Return a field's help text, followed by its allowed range."""
    limits = [
        f"{words} {number_text(getattr(limit, name))}"
        for limit in field.metadata
        for name, words in _LIMITS.items()
        if hasattr(limit, name)
    ]
    return f"{field.description or ''}\n{', '.join(limits).capitalize()}".strip()


class Form(QWidget):
    """One row for each field of `model` in `names`, with a slider for those that have a range in `sliders`.

    It shows only what `show_values` gives it, and reports the user's changes through `edited`.
    """

    edited = Signal(str, object, object)
    """The field's name, its new value, and the drag that the change belongs to, if any."""
    refused = Signal(str)

    def __init__(
        self, model: type[Settings], names: Iterable[str], sliders: Mapping[str, SliderRange] | None = None
    ) -> None:
        super().__init__()
        self.controls: dict[str, Any] = {}
        self.sliders: dict[str, Slider] = {}
        self._ranges = sliders or {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnStretch(1, 1)
        for line, name in enumerate(names):
            self._add(line, name, model.model_fields[name])

    def show_values(self, settings: Settings) -> None:
        for name, control in self.controls.items():
            value = getattr(settings, name)
            (control.setChecked if isinstance(control, QCheckBox) else control.show_value)(value)
            if name in self.sliders:
                self.sliders[name].show_value(round(value / self._ranges[name][2]))

    def _add(self, line: int, name: str, field: FieldInfo) -> None:
        title, control = field.title or name, self._control(name, field)
        if control is None:
            return
        self.controls[name] = control
        control.setAccessibleName(title)
        control.setToolTip(tip(explanation(field)))
        if isinstance(control, QCheckBox):
            self._grid.addWidget(control, line, 0, 1, 3)
            return
        caption = CircumflexLabel(title) if CIRCUMFLEX in title else label(title)
        caption.setToolTip(control.toolTip())
        self._grid.addWidget(caption, line, 0)
        if isinstance(control, Choice):
            control.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 18))
            self._grid.addWidget(control, line, 1, 1, 2, Qt.AlignmentFlag.AlignRight)
            return
        if name in self._ranges:
            low, high, step = self._ranges[name]
            slider = self.sliders[name] = Slider(title, round(low / step), round(high / step))
            slider.moved.connect(lambda place: self.edited.emit(name, round(place * step, 9), slider.gesture))
            self._grid.addWidget(slider, line, 1)
        control.setFixedWidth(control.sizeHint().width())
        self._grid.addWidget(control, line, 2)

    def _control(self, name: str, field: FieldInfo) -> QWidget | None:
        def edited(value: Any) -> None:
            self.edited.emit(name, value, None)

        kinds = get_args(field.annotation)
        if field.annotation is bool:
            box = QCheckBox(field.title or name)
            box.clicked.connect(lambda: edited(box.isChecked()))
            return box
        if bool in kinds or get_origin(field.annotation) is Literal:
            values = (None, True, False) if bool in kinds else kinds
            choice = Choice({value: _WORDS.get(value, str(value).capitalize()) for value in values})
            choice.chosen.connect(edited)
            return choice
        if number_type(field) is None:
            return None
        number = NumberField(
            field.title or name,
            whole=number_type(field) is int,
            optional=type(None) in kinds,
            step=self._ranges[name][2] if name in self._ranges else 0,
        )
        if name == "photons":
            number.setPlaceholderText("none")
        number.committed.connect(edited)
        number.refused.connect(self.refused)
        return number
