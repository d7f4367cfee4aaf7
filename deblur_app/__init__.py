"""Image deblurring by Jin and Lu's nonstationary iterative method.

The names in `__all__` are the public API. Every submodule is internal and may change.
"""

from deblur_app.errors import DeblurError

__version__ = "0.1.0"
__all__ = ["DeblurError", "__version__"]
