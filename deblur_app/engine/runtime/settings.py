"""The base of every record of settings."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from deblur_app.errors import SettingError, SettingName


class Settings(BaseModel):
    """A frozen record that is validated when it is made. A bad value raises a one-line `SettingError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _explained(error.errors()[0]) from None

    def __setstate__(self, state: dict[Any, Any]) -> None:
        type(self).model_rebuild()  # in another process, none of this class may have been made yet
        super().__setstate__(state)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with `changes`."""
        return type(self)(**{**dict(self), **changes})


def out_of_order(low: str, relation: str, high: str, values: Settings) -> SettingError:
    """Make the error "`low` must `relation` `high`" for two settings of `values`, with their numbers."""
    first, second = (f" ({getattr(values, name):g})" for name in (low, high))
    return SettingError(SettingName(low), f"{first} must {relation} ", SettingName(high), f"{second}.")


def _explained(problem: Mapping[str, Any]) -> SettingError:
    """One of pydantic's validation problems as a sentence."""
    name = SettingName(problem["loc"][0]) if problem["loc"] else "The value"
    if problem["type"] == "value_error":
        cause = problem["ctx"]["error"]
        return cause if isinstance(cause, SettingError) else SettingError(str(cause))
    if problem["type"] == "extra_forbidden":
        return SettingError(f"There is no setting called {name!r}; check its spelling.")
    if problem["type"] == "missing":
        return SettingError(name, " is missing; give it a value.")
    rule = problem["msg"].replace("Input should", "must")
    given = "an array" if getattr(problem["input"], "ndim", 0) else repr(problem["input"])[:40]
    return SettingError(name, f" {rule}, not {given}.")
