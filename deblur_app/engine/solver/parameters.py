"""The numbers that steer Algorithm 1, each with its range, default and help."""

from typing import Self

from pydantic import Field, model_validator

from deblur_app.engine.runtime.settings import Settings, out_of_order


class Parameters(Settings):
    """The parameters of Algorithm 1. The defaults are those of the paper's deblurring experiments."""

    alpha0: float = Field(
        default=1.0,
        ge=1e-12,
        le=1e12,
        title="First damping α₀",
        description="Damping of the first step. Smaller values take bolder first steps.",
    )
    gamma0: float = Field(
        default=0.5,
        gt=0,
        le=1,
        title="Fast decay γ₀",
        description="Factor on α while the misfit ρ is above the switch level.",
    )
    gamma1: float = Field(
        default=0.99,
        gt=0,
        le=1,
        title="Slow decay γ₁",
        description="Factor on α once the misfit ρ is below the switch level. At least the fast decay.",
    )
    rho_hat: float = Field(
        default=2.5,
        gt=1,
        le=1e12,
        title="Switch level ρ̂",
        description="The misfit ρ at which α changes from fast to slow decay.",
    )
    tau: float = Field(
        default=1.001,
        gt=1,
        le=1e6,
        title="Noise margin τ",
        description="Safety factor on the noise bound δ. Larger values stop the paper's rule sooner.",
    )
    mu0: float = Field(
        default=0.4,
        gt=0,
        le=1e6,
        title="Step factor μ₀",
        description="Scales the step length. Values far above 1/β can diverge.",
    )
    mu1: float = Field(
        default=2.0, gt=0, le=1e6, title="Longest step μ₁", description="Upper limit of the step length."
    )
    max_iterations: int = Field(
        default=500,
        ge=0,
        le=100_000,
        title="Iteration cap",
        description="The most iterations of Algorithm 1; with the fixed rule, the exact count.",
    )

    @model_validator(mode="after")
    def _decays_are_ordered(self) -> Self:
        if self.gamma1 and self.gamma0 > self.gamma1:
            raise out_of_order("gamma0", "not exceed", "gamma1", self)
        return self
