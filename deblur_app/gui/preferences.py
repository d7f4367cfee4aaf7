"""What the window remembers between starts."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import platformdirs

from deblur_app.errors import DeblurError
from deblur_app.files.atomic import atomic_write

VERSION = 1
_MOST_RECENT = 8


@dataclass(frozen=True)
class Places:
    """Where the window keeps its own files."""

    settings: Path
    recovery: Path
    log: Path

    @classmethod
    def of_user(cls) -> "Places":
        """Return the platform's usual places for the present user."""
        folders = platformdirs.PlatformDirs("deblur-app", appauthor=False)
        return cls.within(folders.user_config_path, folders.user_state_path)

    @classmethod
    def within(cls, config: Path, state: Path) -> "Places":
        """Return places in a folder for settings and one for everything else."""
        return cls(config / "settings.json", state / "recovery", state / "deblur-app.log")


class Preferences:
    """A JSON object of strings and lists of strings. Unknown keys are kept, and bad values are ignored."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._values: dict[str, Any] = {}
        with suppress(OSError, ValueError, TypeError):
            self._values = dict(json.loads(path.read_bytes()))

    def text(self, key: str, default: str = "") -> str:
        """Return the string stored under `key`, or `default`."""
        value = self._values.get(key)
        return value if isinstance(value, str) else default

    def update(self, **values: str | list[str]) -> None:
        """Set values by key. They are written only by `save`, so the window never waits for the disk."""
        self._values |= values

    def save(self) -> None:
        """Write the file. A failure is ignored, as it is no reason to keep the window open."""
        with suppress(OSError, DeblurError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(self._path, overwrite=True) as file:
                file.write(json.dumps({"version": VERSION} | self._values, indent=1).encode())

    @property
    def recent(self) -> list[Path]:
        names = self._values.get("recent")
        return [Path(name) for name in names if isinstance(name, str)] if isinstance(names, list) else []

    @property
    def folder(self) -> Path:
        """Where file choosers start."""
        return self.recent[0].parent if self.recent else Path.home()

    def remember(self, path: Path) -> None:
        """Put `path` first among the recent files."""
        paths = dict.fromkeys([path.absolute(), *self.recent])
        self.update(recent=[str(one) for one in paths][:_MOST_RECENT])
