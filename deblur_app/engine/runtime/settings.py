"""The base of every record of settings."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from deblur_app.errors import DeblurError


class Settings(BaseModel):
    """A frozen record that is validated when it is made. A bad value raises a one-line `DeblurError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise DeblurError(_sentence(error.errors()[0])) from None

    def __setstate__(self, state: dict[Any, Any]) -> None:
        type(self).model_rebuild()  # in another process, none of this class may have been made yet
        super().__setstate__(state)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with `changes`."""
        return type(self)(**{**dict(self), **changes})


def _sentence(problem: Mapping[str, Any]) -> str:
    name = str(problem["loc"][0]) if problem["loc"] else "The value"
    if problem["type"] == "value_error":
        return str(problem["ctx"]["error"])
    if problem["type"] == "extra_forbidden":
        return f"There is no setting called {name!r}; check its spelling."
    if problem["type"] == "missing":
        return f"{name} is missing; give it a value."
    rule = problem["msg"].replace("Input should", "must")
    return f"{name} {rule}, not {repr(problem['input'])[:40]}."
