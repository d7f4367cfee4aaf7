"""The public API. Import these names from `deblur_app`; each must keep working in every later release."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol, Self

from numpy.typing import ArrayLike, NDArray

from deblur_app.errors import DeblurError

if TYPE_CHECKING:
    from deblur_app.engine.operators.image_blur import ImageBlur
    from deblur_app.engine.photo.steps import Step
    from deblur_app.engine.solver import iteration, stopping


class Operator(Protocol):
    """A linear map A, for Algorithm 1. Inner products are plain sums over the arrays.

    It may also define `resolvent(alpha, r)`, returning (αI + AA*)⁻¹ r, to replace conjugate gradients.
    """

    def forward(self, x: NDArray[Any], /) -> ArrayLike:
        """A x, in the shape of the data."""
        ...

    def adjoint(self, y: NDArray[Any], /) -> ArrayLike:
        """A* y, in the shape of the unknown."""
        ...


class _LinearOperator(Protocol):
    @property
    def shape(self) -> Any: ...

    def matvec(self, x: Any, /) -> Any: ...

    def rmatvec(self, y: Any, /) -> Any: ...


class _SparseMatrix(Protocol):
    def tocsr(self) -> Any: ...


_Linear = Operator | _LinearOperator | _SparseMatrix | ArrayLike


class Model(Protocol):
    """A nonlinear map F, for Algorithm 2. It must have no `adjoint`, which marks a map as linear."""

    def forward(self, x: NDArray[Any], /) -> ArrayLike:
        """F(x), in the shape of the data."""
        ...

    def derivative(self, x: NDArray[Any], /) -> _Linear:
        """F′(x), as a matrix or any linear operator that `solve` takes."""
        ...


class Penalty(Protocol):
    """A strongly convex penalty Θ."""

    def minimiser(self, xi: NDArray[Any], /) -> ArrayLike:
        """argmin Θ(x) − ⟨ξ, x⟩. For Θ(x) = ‖x‖²/2β + R(x) it is the proximal map of βR at βξ."""
        ...


class _ProxOperator(Protocol):
    def prox(self, v: Any, t: float, /) -> Any: ...


_OwnPenalty = Penalty | _ProxOperator | Callable[[NDArray[Any], float], ArrayLike]
_Psf = ArrayLike | str | os.PathLike[str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Restored:
    """What `restore` returns."""

    image: NDArray[Any] = field(repr=False)
    """Floats in the input's shape or the crop's, not clipped to white."""
    psf: NDArray[Any] = field(repr=False)
    """The kernel that was used, given or estimated. It sums to 1."""
    sigma: float
    """The noise's standard deviation, given or estimated, in the units of `image`."""
    iterations: int
    stop_reason: str
    """Why the iteration ended, such as "auto", "cap" or "diverged"."""
    notes: tuple[str, ...]
    """Remarks for a person to read."""
    history: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """A row for each iterate: n, stage, alpha, rho, step, residual and, with a reference, psnr."""
    psnr: float | None = None
    """The PSNR of `image` in dB, if a reference was given."""
    ssim: float | None = None
    """The SSIM of `image`, if a reference was given and has at least 11 × 11 pixels."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Iterate:
    """Step n of a run. `x` and `xi` are the caller's to keep or change."""

    n: int
    x: NDArray[Any] = field(repr=False)
    xi: NDArray[Any] = field(repr=False)
    """ξₙ, the subgradient of the penalty at xₙ, as the penalty received it."""
    alpha: float
    """The damping αₙ."""
    rho: float
    """The misfit ρₙ. The paper's rule stops at ρₙ ≤ 1."""
    step: float
    """The length tₙ of the step from this iterate to the next."""
    residual: float
    """‖F(xₙ) − y‖."""


class Run:
    """What `solve` returns: an iterator over x₀, x₁, ….

    After a `break` or an exception such as that of Ctrl-C, another loop continues the run.
    """

    def __init__(self, _solve: "stopping.Solver", /) -> None:
        self._solve = _solve

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Iterate:
        if (it := self._advance()) is None:
            self.finish()  # a run without a single iterate is an error, and not an empty loop
            raise StopIteration
        return _public(it, it.x, it.xi)

    @property
    def stop_reason(self) -> str | None:
        """Why the run ended, or None until it has."""
        return None if self._solve.reason == "stopped" else self._solve.reason

    def finish(self) -> Iterate:
        """Run to the end, and return the last iterate or, after divergence, the best-fitting one."""
        while self._advance():
            pass
        if (kept := self._solve.kept) is None:
            raise DeblurError("The first iterate failed. Check the operator, and the scale of the data.")
        return _public(kept, kept.x, kept.xi)

    def _advance(self) -> "iteration.Iterate | None":
        if it := next(iter(self._solve), None):
            for warning in self._solve.warnings():
                warnings.warn(warning, RuntimeWarning, stacklevel=3)
        return it


def restore(
    image: ArrayLike,
    psf: _Psf | Sequence[Any],
    *,
    axes: str | None = None,
    photograph: bool = False,
    reference: ArrayLike | None = None,
    callback: Callable[[Iterate], object] | None = None,
    **settings: Any,
) -> Restored:
    """Deblur an H × W or H × W × C array, as `deblur-app restore` does a .npy file or a `photograph`'s PNG.

    Integers of up to 32 bits are divided by their type's maximum; other values keep their units. NaN marks
    a missing pixel. `psf` is a convolution kernel or anything that `--psf` takes, such as "gaussian:2" or
    "auto", or a list of those, one for each channel. `reference` is the sharp original, for PSNR and SSIM.
    `callback` receives each `Iterate`, whose x is the image so far, and returns True to end the run there.

    `axes` names the axes of any other array with letters of "TZCYX", such as "ZYX" for a z-stack. A PSF with
    three axes, in the order z, y, x, then restores each z-stack in 3-D, and `voxel` gives a voxel's sides in
    that order and in micrometres. Time points are restored one by one, and the figures are the first's.

    `settings` are the method's flags with underscores: preset, penalty, sigma, rho_hat and so on. `penalty`
    may also be your own, in any form that `solve` takes. `crop` is (top, left, height, width), and `mask` an
    H × W array that is true where the image is to change.
    """
    from deblur_app.workflow.restore.array_restoration import ArrayRestoration

    if not (callback is None or callable(callback)):
        raise DeblurError("callback must be a function that takes an Iterate.")
    run = ArrayRestoration(image, psf, settings, axes=axes, photograph=photograph, reference=reference)
    pixels = run.restored(callback and (lambda step, x, xi: callback(_public(step, x, xi))))
    first, (psnr, ssim) = run.results[0], run.scores()
    return Restored(
        image=pixels,
        psf=run.kernel(),
        sigma=float(first.sigma),
        iterations=first.iterations,
        stop_reason=first.stop_reason,
        notes=run.notes,
        history=[{k: v for k, v in asdict(step).items() if v is not None} for step in first.history],
        psnr=psnr,
        ssim=ssim,
    )


def solve(
    operator: _Linear | Model,
    data: ArrayLike,
    *,
    delta: float,
    penalty: str | _OwnPenalty = "l2",
    shape: Sequence[int] | None = None,
    xi0: ArrayLike = 0.0,
    **settings: Any,
) -> Run:
    """Solve F(x) = `data` for a real x by Algorithm 1, or by Algorithm 2 if `operator` is a `Model`.

    `operator` is a dense or sparse matrix, a SciPy or PyLops LinearOperator, an `Operator` or a `Model`.
    `delta` ≥ 0 is the Euclidean norm of the noise; with 0 the run ends at a tolerance or the cap.
    `penalty` is "l2", "l1", "tv", "tgv", "wavelet", a `Penalty`, a PyProximal operator, or a function
    prox(v, t) that returns argmin ½‖x − v‖² + tR(x). The last two stand for Θ(x) = ‖x‖²/2β + R(x).

    `shape` is that of x, where the operator does not tell it, and `xi0` is ξ₀. `settings` are beta, lower,
    upper, stop, tolerance, tv_gap, max_iterations and the paper's alpha0, gamma0, gamma1, rho_hat, tau, mu0
    and mu1. `alphas`, any decreasing sequence, replaces the paper's rule for αₙ.
    """
    from deblur_app.workflow.paper.equation import solve_for

    return Run(solve_for(operator, data, penalty, shape, xi0, {**settings, "delta": delta}))


def blur_operator(
    psf: _Psf, shape: Sequence[int], boundary: Literal["periodic", "open"] = "periodic"
) -> "ImageBlur":
    """Return the `Operator` that blurs by `psf`, with its resolvent, for blurred images of `shape`.

    `psf` is a kernel, a PSF file or a model such as "gaussian:2", and `shape` is (H, W) or (H, W, C). With
    an open `boundary` the unknown is larger than the image: it has the shape `dims`, and `x[A.observed]` is
    the part that the image shows. `shape`, `dtype`, `matvec` and `rmatvec` serve SciPy and PyLops.
    """
    from deblur_app.workflow.restore.arrays import operator_of

    return operator_of(psf, shape, boundary)


def _public(it: "iteration.Iterate | Step", x: NDArray[Any], xi: NDArray[Any]) -> Iterate:
    figures = {name: getattr(it, name) for name in ("n", "alpha", "rho", "step", "residual")}
    return Iterate(x=x.copy(), xi=xi.copy(), **figures)
