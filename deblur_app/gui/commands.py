"""Named actions, which menus and buttons share, each with the rule for when it applies."""

from collections.abc import Callable, Iterator

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QWidget

from deblur_app.errors import DeblurError
from deblur_app.gui import theme
from deblur_app.gui.widgets import icons
from deblur_app.gui.widgets.basics import tip

Rule = Callable[[], object]


class Commands(QObject):
    """`refresh` applies the rules."""

    refreshed = Signal()
    refused = Signal(str)
    rename_asked = Signal()
    drawing_asked = Signal()
    _changed = Signal()

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        self._actions: dict[str, QAction] = {}
        self._rules: dict[QAction, tuple[Rule, Rule | None]] = {}
        self._icons: dict[QAction, str] = {}
        theme.notifier().changed.connect(self._recolour)
        self.menus: dict[str, QMenu] = {}
        self._timer = QTimer(self, singleShot=True, interval=100)
        self._timer.timeout.connect(self.refresh)
        self._due = False
        self._changed.connect(self._refresh_if_due, Qt.ConnectionType.QueuedConnection)

    def __getitem__(self, name: str) -> QAction:
        return self._actions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._actions)

    def add(
        self,
        name: str,
        text: str,
        do: Callable[[], object],
        when: Rule = lambda: True,
        *,
        keys: str | QKeySequence.StandardKey = "",
        short: str = "",
        explain: str = "",
        checked: Rule | None = None,
        icon: str = "",
    ) -> QAction:
        """`short` is the text on a button. With `checked`, the action is a switch that shows that state."""
        action = self._actions[name] = QAction(text, self._window, checkable=checked is not None)
        if isinstance(keys, str):
            action.setShortcuts(QKeySequence.listFromString(keys))
        else:
            action.setShortcuts(keys)
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setIconText(short or text.replace("&", ""))
        action.setToolTip(tip((explain or action.iconText()) + f" ({shortcut})" * bool(shortcut)))
        action.triggered.connect(lambda: self._perform(do, when))
        self._rules[action] = when, checked
        if icon:
            self._icons[action] = icon
            action.setIcon(icons.icon(icon))
            action.setIconVisibleInMenu(checked is None)
        return action

    def menu(self, name: str, title: str, *entries: QAction | QMenu | None) -> QMenu:
        """None is a separator."""
        menu = self.menus[name] = QMenu(title, self._window)
        for entry in entries:
            if entry is None:
                menu.addSeparator()
            elif isinstance(entry, QMenu):
                menu.addMenu(entry)
            else:
                menu.addAction(entry)
        return menu

    def refresh(self) -> None:
        self._timer.stop()
        self._due = False
        for action, (when, checked) in self._rules.items():
            action.setEnabled(bool(when()))
            if checked:
                action.setChecked(bool(checked()))
        self.refreshed.emit()

    def refresh_once(self) -> None:
        """After the event in hand and before the window is painted, however many changes that event makes."""
        self._due = True
        self._changed.emit()

    def refresh_soon(self) -> None:
        """For changes that come in streams."""
        if not self._timer.isActive():
            self._timer.start()

    def _refresh_if_due(self) -> None:
        if self._due:
            self.refresh()

    def _recolour(self) -> None:
        for action, name in self._icons.items():
            action.setIcon(icons.icon(name))
        self.refresh()

    def _perform(self, do: Callable[[], object], when: Rule) -> None:
        try:
            if when():
                do()
        except DeblurError as error:
            self.refused.emit(str(error))
        self.refresh()
