"""What each experiment is, and the values that the paper prints for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, eq=False)
class Experiment:
    """One experiment of the paper's section 3."""

    name: str
    title: str
    description: str
    penalty: str
    """The penalty that runs beside Θ₀."""
    printed: Mapping[str, Any]
    """The paper's settings, by the names of `ExperimentSettings`."""
    dimensions: int = 1
    psf: str | None = None
    """The blur, in the experiments on images."""
    departures: Mapping[str, Any] = field(default_factory=dict)
    """Defaults that replace printed values."""
    why: str = ""
    """The reason for the departures."""


_LEVELS = (1e-2, 1e-3, 1e-4)
_OUR_TRUTH = "The true solution is ours, of the kind that the paper describes."


def _printed(levels: tuple[float, ...], *values: float, relative: bool = False) -> dict[str, Any]:
    names = "alpha0", "gamma0", "gamma1", "rho_hat", "tau", "mu0", "mu1", "beta"
    return {"levels": levels, "relative": relative, **dict(zip(names, values, strict=True))}


_ALL = (
    Experiment(
        "integral-sparse",
        "Integral equation, sparse solution",
        f"Section 3.1: three spikes from an integral equation of the first kind. {_OUR_TRUTH}",
        "l1",
        _printed(_LEVELS, 0.01, 0.6, 0.99, 2.5, 1.01, 0.1, 1, 10),
    ),
    Experiment(
        "integral-steps",
        "Integral equation, steps",
        f"Section 3.1: a step function from an integral equation of the first kind. {_OUR_TRUTH}",
        "tv",
        _printed(_LEVELS, 0.01, 0.6, 0.99, 2.5, 1.01, 0.01, 1, 100),
        departures={"mu0": 0.004},
        why="μ₀ is 0.4/β, as in the paper's other TV experiments: the printed 1/β is unstable.",
    ),
    Experiment(
        "poisson",
        "Poisson source",
        f"Section 3.2: the source term of Poisson's equation, from its solution. {_OUR_TRUTH}",
        "tv",
        _printed((1e-3,), 0.001, 0.5, 0.95, 2, 1.01, 0.02, 2, 20),
        dimensions=2,
    ),
    Experiment(
        "phantom",
        "Shepp-Logan phantom",
        "Section 3.3: the phantom under a 15 × 15 Gaussian blur with σ = 30.",
        "tv",
        _printed((0.0125,), 1, 0.5, 0.99, 2.5, 1.001, 0.4, 2, 1, relative=True),
        dimensions=2,
        psf="gaussian:30,15",
    ),
    Experiment(
        "cameraman",
        "Cameraman (stand-in)",
        "Section 3.3: a photograph under a motion blur of 30 pixels at 40°.",
        "tv",
        _printed((0.002,), 1, 0.5, 0.99, 2.5, 1.001, 0.4, 2, 1, relative=True),
        dimensions=2,
        psf="motion:30,40",
    ),
    Experiment(
        "autoconvolution",
        "De-autoconvolution",
        f"Section 3.4: a step function from its convolution with itself, by Algorithm 2. {_OUR_TRUTH}",
        "tv",
        _printed(_LEVELS, 1, 0.5, 0.99, 3, 1.01, 0.02, 1, 20),
    ),
)

EXPERIMENTS: Mapping[str, Experiment] = {experiment.name: experiment for experiment in _ALL}
