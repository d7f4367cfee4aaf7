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
    edits: Path

    @classmethod
    def of_user(cls) -> "Places":
        """Return the platform's usual places for the present user."""
        folders = platformdirs.PlatformDirs("deblur-app", appauthor=False)
        return cls.within(folders.user_config_path, folders.user_state_path, folders.user_data_path)

    @classmethod
    def within(cls, config: Path, state: Path, data: Path | None = None) -> "Places":
        """Return places in a folder for settings, one for the user's `data`, and one for everything else."""
        return cls(
            config / "settings.json", state / "recovery", state / "deblur-app.log", (data or state) / "edits"
        )


class Preferences:
    """A JSON object of strings and lists of strings. Unknown keys are kept, and bad values are ignored."""

    def __init__(self, path: Path) -> None:
        self._path, self._values = path, _read(path)
        self._changes: dict[str, Any] = {}

    def text(self, key: str, default: str = "") -> str:
        """Return the string stored under `key`, or `default`."""
        value = self._values.get(key)
        return value if isinstance(value, str) else default

    def update(self, **values: str | list[str]) -> None:
        """Set values by key. They are written only by `save`, so the window never waits for the disk."""
        self._values |= values
        self._changes |= values

    def save(self) -> None:
        """Write this window's changes over what the file now holds.

        A failure is ignored, as it is no reason to keep the window open.
        """
        with suppress(OSError, DeblurError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_write(self._path, overwrite=True) as file:
                file.write(
                    json.dumps({"version": VERSION} | _read(self._path) | self._changes, indent=1).encode()
                )

    @property
    def recent(self) -> list[Path]:
        names = self._values.get("recent")
        return [Path(name) for name in names if isinstance(name, str)] if isinstance(names, list) else []

    @property
    def folder(self) -> Path:
        """Where file choosers start."""
        return self.recent[0].parent if self.recent else Path.home()

    @property
    def export_quality(self) -> int:
        """The quality of the last export, for JPEG and WebP."""
        return next((quality for quality in range(1, 101) if str(quality) == self.text("export_quality")), 95)

    def remember(self, path: Path) -> None:
        """Put `path` first among the recent files."""
        paths = dict.fromkeys([path.absolute(), *self.recent])
        self.update(recent=[str(one) for one in paths][:_MOST_RECENT])


def _read(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(path.read_bytes()))
    return {}
