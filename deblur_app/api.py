"""The public API. Import these names from `deblur_app`; each must keep working in every later release."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from deblur_app.errors import DeblurError

if TYPE_CHECKING:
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


@dataclass(frozen=True, eq=False, kw_only=True)
class Iterate:
    """Step n of a solve. `x` is the caller's to keep or change."""

    n: int
    x: NDArray[Any] = field(repr=False)
    alpha: float
    """The damping αₙ."""
    rho: float
    """The misfit ρₙ. The paper's rule stops at ρₙ ≤ 1."""
    step: float
    """The length tₙ of the step from this iterate to the next."""
    residual: float
    """‖F(xₙ) − y‖."""


class Run:
    """What `solve` returns: an iterator over x₀, x₁, …. After a `break`, another loop continues the run."""

    def __init__(self, _solve: "stopping.Solver", /) -> None:
        self._solve, self._iterates = _solve, iter(_solve)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Iterate:
        try:
            return _public(next(self._iterates))
        except StopIteration:
            self.finish()  # a run without a single iterate is an error, and not an empty loop
            raise

    @property
    def stop_reason(self) -> str | None:
        """Why the run ended, or None until it has."""
        return None if self._solve.reason == "stopped" else self._solve.reason

    def finish(self) -> Iterate:
        """Run to the end, and return the last iterate or, after divergence, the best-fitting one."""
        for _ in self._iterates:
            pass
        if self._solve.kept is None:
            raise DeblurError("The first iterate failed. Check the operator, and the scale of the data.")
        return _public(self._solve.kept)


def restore(
    image: ArrayLike, psf: ArrayLike | str | os.PathLike[str] | Sequence[Any], **settings: Any
) -> Restored:
    """Deblur an H × W or H × W × C array, as `deblur-app restore` does a .npy file.

    Integers of up to 32 bits are divided by their type's maximum; other values keep their units. NaN marks
    a missing pixel. `psf` is a convolution kernel or anything that `--psf` takes, such as "gaussian:2" or
    "auto", or a list of those, one for each channel.
    `settings` are the method's flags with underscores: preset, penalty, sigma, rho_hat and so on.
    `crop` is (top, left, height, width), and `mask` an H × W array that is true where the image is to change.
    """
    from deblur_app.files.cropping import crop_region
    from deblur_app.files.formats.decoded import Decoded, to_picture
    from deblur_app.workflow.restore.recipes.blurs import blur_from
    from deblur_app.workflow.restore.recipes.masks import mask_from
    from deblur_app.workflow.restore.recipes.recipe import Recipe, layered
    from deblur_app.workflow.restore.recipes.spelling import respelt
    from deblur_app.workflow.restore.restoration import Restoration

    samples = _samples(image)
    if np.isscalar(psf) and not isinstance(psf, str):
        raise DeblurError('A single value is no PSF. Give a kernel, or a model such as "gaussian:2".')
    picture = to_picture(Decoded(samples, measured=True), 0)
    notes: list[str] = []
    blur = blur_from(psf, picture, notes.append)
    settings = respelt(settings, Recipe.model_fields) | {"psf": blur}
    if settings.get("mask") is not None:
        settings["mask"] = mask_from(settings["mask"], picture)
    result = Restoration(picture, layered({}, settings)).run()
    pixels = result.pixels[crop_region(picture, result.recipe.crop)]
    pixels = pixels.copy() if np.may_share_memory(pixels, samples) else pixels  # nothing needed restoring
    return Restored(
        image=pixels.reshape(*pixels.shape[:2], *samples.shape[2:]),
        psf=result.recipe.psf.kernel().copy(),
        sigma=float(result.sigma),
        iterations=result.iterations,
        stop_reason=result.stop_reason,
        notes=(*notes, *result.notes),
    )


def solve(
    operator: _Linear | Model,
    data: ArrayLike,
    *,
    delta: float,
    penalty: str | Penalty = "l2",
    shape: Sequence[int] | None = None,
    xi0: ArrayLike = 0.0,
    **settings: Any,
) -> Run:
    """Solve F(x) = `data` for a real x by Algorithm 1, or by Algorithm 2 if `operator` is a `Model`.

    `operator` is a dense or sparse matrix, a SciPy or PyLops LinearOperator, an `Operator` or a `Model`.
    `delta` ≥ 0 is the Euclidean norm of the noise; with 0 the run ends at a tolerance or the cap.
    `penalty` is "l2", "l1", "tv" or a `Penalty`. `shape` is that of x, where the operator does not tell it,
    and `xi0` is ξ₀. `settings` are beta, lower, upper, stop, tolerance, tv_gap, max_iterations and the
    paper's alpha0, gamma0, gamma1, rho_hat, tau, mu0 and mu1.
    """
    from deblur_app.workflow.paper.equation import solve_for

    return Run(solve_for(operator, data, penalty, shape, xi0, {**settings, "delta": delta}))


def _public(it: "iteration.Iterate") -> Iterate:
    return Iterate(n=it.n, x=it.x.copy(), alpha=it.alpha, rho=it.rho, step=it.step, residual=it.residual)


def _samples(image: ArrayLike) -> NDArray[Any]:
    try:
        samples = np.asarray(image)
    except (TypeError, ValueError):
        samples = np.asarray(None)
    if samples.dtype.kind not in "buif":
        raise DeblurError("The image must be an array of real numbers.")
    if samples.ndim not in (2, 3) or not samples.size:
        raise DeblurError(
            f"The image has the shape {samples.shape}; give rows × columns, or rows × columns × channels."
        )
    return samples
