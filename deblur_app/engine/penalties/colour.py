"""How the penalties on differences count colour against brightness."""

from deblur_app.engine.runtime.arrays import Array


def colour_weighted(planes: Array, chroma: float) -> Array:
    """Multiply each pixel's departure from its mean over the channels, the first axis, by `chroma`.

    The map is its own adjoint, and its norm is `chroma` if that is at least 1.
    """
    return planes if len(planes) == 1 else chroma * planes - (chroma - 1) * planes.mean(axis=0)
