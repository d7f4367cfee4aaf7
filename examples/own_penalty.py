"""A penalty of one's own against the paper's Θ₀ and Θ₁, on a photograph.

The penalty is Θ(x) = ‖x‖²/2β + ‖wDx‖₁. D is the cosine transform of each 8 × 8 block, and the weight w grows
with the frequency. D is orthogonal, so the proximal map is soft thresholding of the coefficients.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from skimage import data

import deblur_app

PSF, SIGMA = "motion:11,30", 0.01
WEIGHTS = np.hypot(*np.ogrid[:8, :8]).reshape(8, 1, 8, 1) / 4


def block_dct(v: NDArray[np.float64], t: float) -> NDArray[np.float64]:
    """Return argmin ½‖x − v‖² + t ‖wDx‖₁, for an H × W × 3 array whose sides are multiples of 8."""
    axes = 1, 3, 4  # the rows and the columns of a block, and the colours
    coefficients = fft.dctn(v.reshape(len(v) // 8, 8, -1, 8, 3), axes=axes, norm="ortho")
    coefficients -= coefficients.clip(-t * WEIGHTS, t * WEIGHTS)
    return fft.idctn(coefficients, axes=axes, norm="ortho").reshape(v.shape)


sharp = data.astronaut()[40:200, 150:310] / 255
blurred = deblur_app.blur_operator(PSF, sharp.shape).forward(sharp)
blurred += np.random.default_rng(0).normal(0, SIGMA, sharp.shape)

print("penalty   n   PSNR   SSIM")
for name, penalty in ("l2", "l2"), ("tv", "tv"), ("own", block_dct):
    result = deblur_app.restore(
        blurred, PSF, photograph=True, reference=sharp, preset="paper", penalty=penalty, sigma=SIGMA
    )
    print(f"{name:<8}{result.iterations:>3}{result.psnr:>7.2f}{result.ssim:>7.3f}")
