"""Arithmetic on spectra (2 × N), each operation in one pass over memory."""

from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.compiled import kernel, summing


@kernel
def multiply(spectrum: Array, factor: Array, sign: float) -> None:
    """Multiply `spectrum` in place by `factor`, or by its conjugate if `sign` is −1 and not 1.

    `sign` must have the arrays' precision.
    """
    re, im, a, b = spectrum[0], spectrum[1], factor[0], factor[1]
    for i in range(re.size):
        re[i], im[i] = re[i] * a[i] - sign * im[i] * b[i], im[i] * a[i] + sign * re[i] * b[i]


@kernel
def multiply_less(spectrum: Array, factor: Array, target: Array) -> None:
    """Set `spectrum` to `spectrum` · `factor` − `target`, in place."""
    re, im, a, b, c, d = spectrum[0], spectrum[1], factor[0], factor[1], target[0], target[1]
    for i in range(re.size):
        re[i], im[i] = re[i] * a[i] - im[i] * b[i] - c[i], im[i] * a[i] + re[i] * b[i] - d[i]


@summing
def energy(spectrum: Array, weights: Array | None) -> float:
    """Return Σ `weights` · |`spectrum`|², where None stands for weights of 1."""
    re, im, total = spectrum[0], spectrum[1], 0.0
    for i in range(re.size):
        power = re[i] * re[i] + im[i] * im[i]
        total += power if weights is None else weights[i] * power
    return total


@summing
def damped_adjoint(r: Array, gain: Array, factor: Array, out: Array) -> float:
    """With v = gain · r, write v times the conjugate of `factor` to `out`, and return ⟨v, r⟩."""
    re, im, a, b, real, imaginary, total = r[0], r[1], factor[0], factor[1], out[0], out[1], 0.0
    for i in range(re.size):
        u, v = gain[i] * re[i], gain[i] * im[i]
        total += u * re[i] + v * im[i]
        real[i], imaginary[i] = u * a[i] + v * b[i], v * a[i] - u * b[i]
    return total


@kernel
def move(change: Array, share: float, giver: Array, taker: Array) -> None:
    """Subtract `share` · `change` from `giver` and add it to `taker`. `share` has the arrays' precision."""
    for part in range(2):
        moved, less, more = change[part], giver[part], taker[part]
        for i in range(moved.size):
            less[i] -= share * moved[i]
            more[i] += share * moved[i]
