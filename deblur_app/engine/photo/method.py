"""Every setting of an image restoration but the PSF, each with its range, default and help."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.runtime.settings import out_of_order
from deblur_app.engine.solver.parameters import Parameters

if TYPE_CHECKING:
    PenaltyName = str
else:
    PenaltyName = Literal[tuple(REGULARISERS)]

BASELINES = {"richardson-lucy": "Richardson–Lucy", "wiener": "Wiener filter"}
"""The label of each algorithm that is there to compare with."""
LEAST_SCALE = 0.02
"""The smallest working scale."""


class Method(Parameters):
    """How to restore an image. The defaults are the paper's deblurring method, exactly."""

    gamma1: float | None = Field(  # type: ignore[assignment]
        default=0.99,
        gt=0,
        le=1,
        title="Slow decay γ₁",
        description=f"{Parameters.model_fields['gamma1'].description} When unset, 0.85. Before a finishing "
        "stage it is squared above half a megapixel, and cubed above two.",
    )
    mu1: float | None = Field(  # type: ignore[assignment]
        default=2.0,
        gt=0,
        le=1e6,
        title="Longest step μ₁",
        description=f"{Parameters.model_fields['mu1'].description} When unset, 2, or 1.5 under photon noise "
        "or the Hessian penalty.",
    )
    algorithm: Literal["jin-lu", "richardson-lucy", "wiener"] = Field(
        default="jin-lu",
        title="Algorithm",
        description="Jin and Lu's method, or a classical baseline to compare it with.",
    )
    penalty: PenaltyName = Field(
        default="tv",
        title="Penalty",
        description="What a plausible sharp image looks like. Auto is hessian for measured frames, and tv "
        "for the rest. Texture is tv followed, under every preset, by "
        "non-local Bayes denoising (Lebrun, Buades and Morel, 2013), which is no part of the paper's method.",
    )
    beta: float = Field(
        default=1.0,
        ge=1e-6,
        le=1e6,
        title="Penalty weight β",
        description="Weight of TV or L1 against the squared norm. Lower μ₀ when raising it.",
    )
    boundary: Literal["open", "periodic"] = Field(
        default="periodic",
        title="Edges",
        description="Open: the scene goes on beyond the frame. Periodic: it wraps round, as in the paper.",
    )
    stop: Literal["auto", "paper", "discrepancy", "fixed"] = Field(
        default="paper",
        title="Stopping rule",
        description="Auto aims at the best iterate. The paper's rule stops at ρ ≤ 1, the discrepancy "
        "principle at a residual of τδ, and fixed at the iteration cap.",
    )
    sigma: float | None = Field(
        default=None,
        ge=0,
        title="Noise σ",
        description="Standard deviation of the noise, in the image's units. Estimated when unset.",
    )
    delta: float | None = Field(
        default=None,
        ge=0,
        title="Noise bound δ",
        description="Norm of all the noise: σ × √(number of values). 0 means exact data.",
    )
    noise_model: Literal["auto", "gaussian", "photon"] = Field(
        default="gaussian",
        title="Kind of noise",
        description="Photon noise grows with the light, and the data are weighted by it. Auto chooses it "
        "when a measured frame shows it, or when a gain, offset or read noise is given.",
    )
    gain: float | None = Field(
        default=None,
        ge=1e-300,
        le=1e300,
        title="Gain",
        description="Electrons per count of the file. From the FITS header or the frame when unset.",
    )
    offset: float | None = Field(
        default=None,
        ge=-1e300,
        le=1e300,
        title="Offset",
        description="The count that no light gives. From the FITS header or the frame when unset.",
    )
    read_noise: float | None = Field(
        default=None,
        ge=0,
        le=1e50,
        title="Read noise",
        description="Its standard deviation in electrons. From the FITS header or the frame when unset.",
    )
    tolerance: float = Field(
        default=1e-5,
        ge=1e-7,
        lt=1,
        title="Exact-data tolerance",
        description="With no noise, stop when the residual is this share of the data's norm.",
    )
    psf_error: float | None = Field(
        default=0.0,
        ge=0,
        le=10,
        title="PSF allowance",
        description="The most extra noise to assume for an inexact PSF, as a share of the mean gradient, in "
        "the automatic stop and the finishing stage. 0 trusts the PSF. When unset, 0.17, or the estimate's.",
    )
    sharpness: float = Field(
        default=0.0,
        ge=-1,
        le=1,
        title="Sharpness",
        description="From −1, smoother, as if the noise were four times stronger, to 1, sharper.",
    )
    finish: bool = Field(
        default=False,
        title="Finishing stage",
        description="After the automatic stop, step toward the Tikhonov solution. Texture always does.",
    )
    clean: bool | None = Field(
        default=False,
        title="Clean up ripples and grain",
        description="End with a small trained network, which is no part of the paper's method. When unset, "
        "photographs get it after the finishing stage of tv, texture, tgv or wavelet. Measured data do not.",
    )
    constraint: Literal["auto", "none", "nonnegative", "sky", "box"] = Field(
        default="none",
        title="Constraint",
        description="Allowed pixel values. Sky is no less than the estimated background. Auto is sky for "
        "measured frames, and else non-negative unless the image has clearly negative values.",
    )
    lower: float = Field(
        default=0.0, title="Box minimum", description="Least value under the box constraint."
    )
    upper: float = Field(
        default=1.0, title="Box maximum", description="Greatest value under the box constraint."
    )
    linearize: bool | None = Field(
        default=False,
        title="Deblur in linear light",
        description="Undo the sRGB curve before deblurring and apply it again afterwards. When unset, "
        "the picture's own evidence decides.",
    )
    repair: bool = Field(
        default=False,
        title="Ignore clipped and hot pixels",
        description="Treat clipped highlights, hot or dead pixels, and with open edges, bars and captions "
        "that the blur never touched, as missing data. NaN always is.",
    )
    whiten: bool = Field(
        default=False,
        title="Allow for uneven noise",
        description="Weigh the data by the noise's spectrum and, in linear light, by its growth with "
        "brightness. A noise level that is given counts as white.",
    )
    guard: bool = Field(
        default=False,
        title="Check the result",
        description="After the automatic stop, fade the result back to the input wherever it does harm.",
    )
    channels: Literal["auto", "together", "separate"] = Field(
        default="together",
        title="Channels",
        description="A photograph's colours share their edges. Other channels, and the four sites of a Bayer "
        "mosaic, are restored separately. Auto tells which they are.",
    )
    rescale: bool = Field(
        default=False,
        title="Rescale intensities",
        description="Solve in units set by the image's contrast and noise, so its scale is immaterial.",
    )
    chroma: float = Field(
        default=1.0,
        ge=1,
        le=10,
        title="Colour smoothing",
        description="How much more TV counts a change of colour than a change of brightness.",
    )
    tiles: bool = Field(
        default=False,
        title="Tile large images",
        description="With open edges, restore images above 2 megapixels in overlapping tiles.",
    )
    working_scale: float | None = Field(
        default=1.0,
        ge=LEAST_SCALE,
        le=1,
        title="Working scale",
        description="Restore the image at this share of its width and height, and enlarge the result. When "
        "unset, a photograph with a wide blur is reduced as far as that loses no detail.",
    )
    tv_gap: float = Field(
        default=4e-4,
        ge=1e-7,
        le=1,
        title="TV step tolerance",
        description="The TV step ends when its duality gap per pixel, over β, is below this.",
    )
    tv_steps: int = Field(
        default=4000,
        ge=1,
        le=1_000_000,
        title="TV step cap",
        description="The most inner iterations of one TV step. A finishing stage may take 16.",
    )
    resolvent_steps: int = Field(
        default=50,
        ge=1,
        le=10_000,
        title="Resolvent cap",
        description="The most conjugate-gradient steps per iteration, for open edges and missing pixels. "
        "A few more are allowed once α is below 0.0003.",
    )

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        if self.sigma is not None and self.delta is not None:
            raise ValueError("sigma and delta both give the noise level; set only one.")
        if self.noise_model == "photon" and (self.linearize or self.clean):
            raise ValueError(
                "Photon noise is for values in proportion to light; turn linearize and clean off."
            )
        if (self.working_scale or 1) < 1 and (self.boundary == "periodic" or self.noise_model == "photon"):
            raise ValueError("A working scale under 1 needs open edges, and does not suit photon noise.")
        if self.constraint == "box" and self.lower >= self.upper:
            raise out_of_order("lower", "be less than", "upper", self)
        return self
