"""Image deblurring by Jin and Lu's nonstationary iterative method.

The names in `__all__` are the public API. Every submodule is internal and may change.
"""

from typing import TYPE_CHECKING

from deblur_app.errors import DeblurError

__version__ = "0.1.0"
__all__ = [
    "DeblurError",
    "Iterate",
    "Model",
    "Operator",
    "Penalty",
    "Restored",
    "Run",
    "__version__",
    "blur_operator",
    "restore",
    "solve",
]

if TYPE_CHECKING:
    from deblur_app.api import Iterate, Model, Operator, Penalty, Restored, Run, blur_operator, restore, solve
else:

    def __getattr__(name: str) -> object:
        """Load the API, and NumPy with it, on first use, so that importing the package costs nothing."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from deblur_app import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
