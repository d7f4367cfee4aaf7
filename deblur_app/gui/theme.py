"""Light and dark colours for widgets and plots."""

from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from deblur_app.engine.runtime.resources import resource

CHOICES = ("system", "light", "dark")


@dataclass(frozen=True)
class Colours:
    """One theme, as "#rrggbb"."""

    window: str
    base: str
    """Behind fields, tables and plots."""
    surround: str
    """Behind images: a neutral grey."""
    button: str
    line: str
    text: str
    muted: str
    disabled: str
    accent: str
    tint: str
    """Behind what is selected."""
    danger: str
    series: tuple[str, ...]
    """After Okabe and Ito's set, which stays distinct under colour blindness."""

    def of_series(self, index: int) -> str:
        return self.series[index % len(self.series)]


LIGHT = Colours(
    *("#f4f5f7", "#ffffff", "#e2e2e2", "#fdfdfe", "#d0d4da", "#1b1f24", "#5a626d", "#a0a6ae"),
    *("#1f66d1", "#d9e6fa", "#b93a26"),
    ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555"),
)
DARK = Colours(
    *("#25282d", "#1b1d21", "#131313", "#363a41", "#454a53", "#e7e9ec", "#a3aab4", "#6a717b"),
    *("#3574dc", "#2b4166", "#e5705c"),
    ("#56b4e9", "#f0803c", "#1fc08f", "#e08fbd", "#f0e442", "#4f86e0", "#cccccc"),
)

_STYLE = """
QLabel[role="heading"] {{ font-weight: 600; }}
QLabel[role="hint"] {{ color: {muted}; }}
QLabel[role="error"] {{ color: {danger}; }}
QFrame[role="rule"] {{ background: {line}; max-height: 1px; min-height: 1px; border: none; }}
QFrame[role="edge"] {{ background: {line}; max-width: 1px; min-width: 1px; border: none; }}
QFrame[role="notice"] {{ background: {tint}; border: none; }}
QFrame[role="alarm"] {{ background: rgba(214, 69, 43, 20%); border: none; }}
QPushButton[role="primary"], QPushButton[role="stop"] {{
    background: {accent}; color: white; font-weight: 600; padding: 7px 14px;
    border: 2px solid transparent; border-radius: 6px; outline: none; }}
QPushButton[role="second"] {{
    background: {button}; padding: 8px 15px; border: 1px solid {line}; border-radius: 6px; outline: none; }}
QPushButton[role="second"]:hover, QPushButton[role="second"]:focus {{ border-color: {muted}; }}
QPushButton[role="stop"] {{ background: #b93a26; }}
QPushButton[role="primary"]:hover {{ background: #1a59b8; }}
QPushButton[role="primary"]:focus, QPushButton[role="stop"]:focus {{ border-color: {text}; }}
QPushButton[role="primary"]:disabled {{ background: {line}; color: {muted}; }}
QToolButton[role="flat"], QToolButton[role="segment"] {{
    border: 1px solid transparent; border-radius: 4px; padding: 3px 4px; background: transparent; }}
QToolButton[role="segment"] {{ border-color: {line}; background: {button}; }}
QToolButton[role="flat"]:hover, QToolButton[role="segment"]:hover {{ border-color: {disabled}; }}
QToolButton[role="flat"]:checked, QToolButton[role="segment"]:checked {{ background: {tint}; }}
QToolButton[role="segment"]:checked {{ border-color: {accent}; }}
QFrame[role="notice"] QToolButton[role="segment"]:checked {{ background: rgba(80, 145, 255, 50%); }}
QToolButton[role="flat"]:focus, QToolButton[role="segment"]:focus {{ border-color: {muted}; }}
QToolButton[role="flat"]::menu-indicator, QToolButton[role="segment"]::menu-indicator {{ image: none; }}
QTreeView {{ outline: none; }}
QTreeView::item {{ padding: 3px 4px; }}
QTreeView::item:selected {{ background: {tint}; color: {text}; }}
QHeaderView {{ background: {window}; }}
QHeaderView::section {{
    background: {window}; color: {muted}; padding: 7px 6px; border: none; border-bottom: 1px solid {line}; }}
QLineEdit {{ border: 1px solid {line}; border-radius: 3px; padding: 2px; background: {base}; }}
QLineEdit:focus {{ border-color: {accent}; }}
QLineEdit:disabled {{ background: {window}; }}
QAbstractSpinBox QLineEdit {{ border: none; padding: 0; }}
QCheckBox::indicator, QTreeView::indicator {{
    width: 13px; height: 13px; border: 1px solid {muted}; border-radius: 3px; background: {base}; }}
QCheckBox::indicator:checked, QTreeView::indicator:checked {{
    background: {accent}; border-color: {accent}; image: url("{tick}"); }}
QCheckBox::indicator:focus {{ border-color: {text}; }}
QCheckBox::indicator:disabled {{ background: {line}; border-color: {line}; }}
QListView[role="filmstrip"] {{ background: {window}; outline: none; }}
QListView[role="filmstrip"]::item {{ border: 2px solid transparent; border-radius: 5px; color: {text}; }}
QListView[role="filmstrip"]::item:selected {{ background: {tint}; border-color: {accent}; }}
QToolButton[role="candidate"] {{ border: 2px solid transparent; border-radius: 5px; padding: 0; }}
QToolButton[role="candidate"]:hover, QToolButton[role="candidate"]:focus {{ border-color: {muted}; }}
QToolButton[role="candidate"]:checked {{ border-color: {accent}; background: {tint}; }}
QProgressBar {{ border: none; border-radius: 4px; background: {line}; }}
QProgressBar::chunk {{ border-radius: 4px; background: {accent}; }}
QScrollBar {{ background: transparent; }}
QScrollBar:vertical {{ width: 10px; }}
QScrollBar:horizontal {{ height: 10px; }}
QScrollBar::handle {{ background: {disabled}; border-radius: 3px; margin: 2px; }}
QScrollBar::handle:vertical {{ min-height: 24px; }}
QScrollBar::handle:horizontal {{ min-width: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QSlider {{ min-height: 18px; }}
QSlider::groove {{ height: 4px; background: {line}; border-radius: 2px; }}
QSlider::sub-page {{ background: {accent}; border-radius: 2px; }}
QSlider::sub-page:disabled, QSlider[role="centred"]::sub-page {{ background: {line}; }}
QSlider::handle {{
    width: 10px; margin: -5px 0; border: 2px solid {accent}; border-radius: 7px; background: {base}; }}
QSlider::handle:focus {{ background: {accent}; }}
QSlider::handle:disabled {{ border-color: {line}; background: {window}; }}
QFileDialog #backButton {{ qproperty-arrowType: LeftArrow; }}
QFileDialog #forwardButton {{ qproperty-arrowType: RightArrow; }}
QFileDialog #toParentButton {{ qproperty-arrowType: UpArrow; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QLabel[role="group"] {{ color: {muted}; font-weight: 600; margin-top: 6px; qproperty-indent: 0; }}
QSplitter::handle {{ background: {line}; }}
QStatusBar {{ border-top: 1px solid {line}; }}
QStatusBar::item {{ border: none; }}
"""


class _State(QObject):
    changed = Signal()
    choice, colours, applied = "system", LIGHT, False


@cache
def notifier() -> _State:
    """Its `changed` signal follows every change of `colours()`. Connect methods of QObjects, not lambdas."""
    return _State()


def colours() -> Colours:
    """The theme in force."""
    return notifier().colours


def apply(choice: str = "system") -> None:
    """Style the application. A widget picks a style above by `setProperty("role", …)`."""
    state, application = notifier(), QApplication.instance()
    assert isinstance(application, QApplication)
    hints = application.styleHints()
    if not state.applied:
        application.setStyle("Fusion")
        hints.colorSchemeChanged.connect(lambda: apply(state.choice))
    dark = choice == "dark" or (choice != "light" and hints.colorScheme() == Qt.ColorScheme.Dark)
    state.choice, wanted = choice, DARK if dark else LIGHT
    if state.applied and wanted is state.colours:
        return
    state.colours, state.applied = wanted, True
    application.setPalette(_palette(wanted))
    application.setStyleSheet(
        _STYLE.format(tick=resource("icons/check-white.svg").as_posix(), **asdict(wanted))
    )
    state.changed.emit()


def style_plot(widget: Any, theme: Colours | None = None) -> None:
    """Colour a `pyqtgraph.PlotWidget`'s ground, axes and legend. Call it again when the theme changes."""
    theme, plot = theme or colours(), widget.getPlotItem()
    widget.setBackground(theme.base)
    for side in ("left", "bottom"):
        axis = plot.getAxis(side)
        axis.setPen(theme.disabled)
        axis.setTextPen(theme.muted)
    if plot.legend is not None:
        plot.legend.setLabelTextColor(theme.text)


def _palette(theme: Colours) -> QPalette:
    palette, role = QPalette(QColor(theme.button), QColor(theme.window)), QPalette.ColorRole
    texts = (role.WindowText, role.Text, role.ButtonText)
    for roles, colour in (
        ((*texts, role.ToolTipText), theme.text),
        ((role.Base, role.ToolTipBase), theme.base),
        ((role.AlternateBase,), theme.window),
        ((role.PlaceholderText,), theme.muted),
        ((role.Highlight, role.Accent), theme.accent),
        ((role.Link,), theme.series[0]),
        ((role.HighlightedText,), "#ffffff"),
    ):
        for one in roles:
            palette.setColor(one, QColor(colour))
    if theme is DARK:  # Fusion lightens dark buttons by itself
        palette.setColor(role.Button, QColor(theme.window))
    for one in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, one, QColor(theme.disabled))
    for one, colour in ((role.Base, theme.window), (role.Highlight, theme.line), (role.Accent, theme.line)):
        palette.setColor(QPalette.ColorGroup.Disabled, one, QColor(colour))
    return palette
