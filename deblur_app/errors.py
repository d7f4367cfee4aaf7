"""The exceptions that users are meant to read."""

from collections.abc import Mapping


class DeblurError(ValueError):
    """Bad input. The message is one line that names the cause and, where there is one, the remedy."""


class SettingName(str):
    """The name of a setting, as one of the parts of a `SettingError`'s message."""


class SettingError(DeblurError):
    """A bad value of a setting. The message is the `parts` joined, and each `SettingName` among them is kept
    apart, so that a front can point at the control or call it by its own title.
    """

    def __init__(self, *parts: str) -> None:
        super().__init__("".join(parts))
        self.parts = parts

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the settings at fault."""
        return tuple(str(part) for part in self.parts if isinstance(part, SettingName))

    def titled(self, titles: Mapping[str, str]) -> str:
        """The message, with each setting's name replaced by its entry in `titles` if it has one."""
        return "".join(
            titles.get(part, part) if isinstance(part, SettingName) else part for part in self.parts
        )
