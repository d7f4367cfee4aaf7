"""A caller's own sequence αₙ for `deblur_app.solve`."""

import math
from collections.abc import Iterator, Sized
from itertools import count, islice
from numbers import Real
from typing import Any

from deblur_app.errors import DeblurError


class Alphas:
    """The `given` values, which must be positive and never rise.

    A list or an array is checked at once. Any other iterable may be endless, and is checked as it is read.
    """

    def __init__(self, given: Any) -> None:
        try:
            self._unread = iter(given)
        except TypeError:
            raise DeblurError("alphas must be a list, an array or a generator of numbers.") from None
        self._values: list[Any] = list(self._unread) if isinstance(given, Sized) else []
        if self._at(0) is None:
            raise DeblurError("alphas is empty; give at least one value.")
        for n in range(len(self._values)):
            self._at(n)

    def starting(self, first: int) -> Iterator[float]:
        """Yield αₙ from n = `first` on."""
        for n in count(first):
            if (alpha := self._at(n)) is None:
                return
            yield alpha

    def _at(self, n: int) -> float | None:
        self._values.extend(islice(self._unread, max(n + 1 - len(self._values), 0)))
        if n >= len(self._values):
            return None
        alpha = self._values[n]
        if not (isinstance(alpha, Real) and 0 < float(alpha) < math.inf):
            raise DeblurError(f"alphas must be positive numbers, but alphas[{n}] is {alpha!s:.40}.")
        if n and alpha > self._values[n - 1]:
            raise DeblurError(f"alphas must not rise, but alphas[{n}] is greater than the one before.")
        return float(alpha)
