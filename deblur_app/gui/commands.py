"""Named actions, which menus and buttons share, each with the rule for when it applies."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QWidget

from deblur_app.errors import DeblurError
from deblur_app.gui import theme
from deblur_app.gui.widgets import icons
from deblur_app.gui.widgets.basics import tip
from deblur_app.gui.widgets.numbers import commit_typing

Rule = Callable[[], object]


@dataclass(frozen=True)
class Entry:
    """How the command `name` looks. `text` is for menus, and `short`, if there is one, for buttons.

    `plain` takes the place of `text` in Photo.
    """

    name: str
    text: str
    keys: str | QKeySequence.StandardKey = ""
    icon: str = ""
    short: str = ""
    plain: str = ""


@dataclass(frozen=True)
class Menu:
    """A menu that buttons can ask for by `name`. None among its `entries` is a separator."""

    name: str
    title: str
    entries: "Entries"


Entries = Sequence[Entry | Menu | str | None]
"""A string names a command or a menu that another menu has already made."""


@dataclass(frozen=True)
class Behaviour:
    """What a command does. It is enabled while `when()` is true."""

    do: Callable[[], object]
    when: Rule = lambda: True
    checked: Rule | None = None
    """With this, the command is a switch that shows the state that it returns."""
    reads_settings: bool = False
    """Whether a number that is still being typed is committed first."""


class Commands(QObject):
    """The window's actions by name. `refresh` enables and checks each by its rules, and emits `refreshed`.

    `refuse` takes the message of a `DeblurError` that an action raises.
    """

    refreshed = Signal()
    rename_asked = Signal()
    drawing_asked = Signal()
    _changed = Signal()

    def __init__(self, window: QWidget, refuse: Callable[[str], object]) -> None:
        super().__init__(window)
        self._window, self._refuse = window, refuse
        self._actions: dict[str, QAction] = {}
        self._meanings: dict[QAction, tuple[Entry, Behaviour]] = {}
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

    def add(self, entry: Entry, behaviour: Behaviour, explanation: str | None) -> None:
        """Make the action for `entry`, with `explanation` as its tooltip."""
        switch = behaviour.checked is not None
        action = self._actions[entry.name] = QAction(entry.text, self._window, checkable=switch)
        self._meanings[action] = entry, behaviour
        if isinstance(entry.keys, str):
            action.setShortcuts(QKeySequence.listFromString(entry.keys))
        else:
            action.setShortcuts(entry.keys)
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setIconText(entry.short or entry.text.replace("&", ""))
        action.setToolTip(tip((explanation or action.iconText()) + f" ({shortcut})" * bool(shortcut)))
        self._window.addAction(action)  # so that its keys work while its menu is not in the bar
        action.triggered.connect(lambda: self._perform(behaviour))
        if entry.icon:
            action.setIcon(icons.icon(entry.icon))
            action.setIconVisibleInMenu(not switch)

    def add_menu(self, menu: Menu, behaviours: Mapping[str, Behaviour], tooltips: Mapping[str, str]) -> QMenu:
        """Make and return `menu`, with its submenus and its actions."""
        made = self.menus[menu.name] = QMenu(menu.title, self._window)
        for entry in menu.entries:
            if entry is None:
                made.addSeparator()
            elif isinstance(entry, str):
                made.addAction(self._actions.get(entry) or self.menus[entry].menuAction())
            elif isinstance(entry, Menu):
                made.addMenu(self.add_menu(entry, behaviours, tooltips))
            else:
                self.add(entry, behaviours[entry.name], tooltips.get(entry.name))
                made.addAction(self[entry.name])
        return made

    def reword(self, *, plain: bool) -> None:
        """Give the commands their plain texts, or their usual ones."""
        for action, (entry, _) in self._meanings.items():
            if entry.plain:
                action.setText(entry.plain if plain else entry.text)

    def refresh(self) -> None:
        self._timer.stop()
        self._due = False
        for action, (_, behaviour) in self._meanings.items():
            action.setEnabled(bool(behaviour.when()))
            if behaviour.checked:
                action.setChecked(bool(behaviour.checked()))
        self.refreshed.emit()

    def refresh_once(self) -> None:
        """Refresh after the event in hand and before the next painting, however often this is called."""
        self._due = True
        self._changed.emit()

    def refresh_soon(self) -> None:
        """Refresh within a tenth of a second. It is for changes that come in streams."""
        if not self._timer.isActive():
            self._timer.start()

    def _refresh_if_due(self) -> None:
        if self._due:
            self.refresh()

    def _recolour(self) -> None:
        for action, (entry, _) in self._meanings.items():
            if entry.icon:
                action.setIcon(icons.icon(entry.icon))
        self.refresh()

    def _perform(self, behaviour: Behaviour) -> None:
        try:
            if behaviour.when():
                if behaviour.reads_settings:
                    commit_typing()
                behaviour.do()
        except DeblurError as error:
            self._refuse(str(error))
        self.refresh()
