"""The deblurring results of Jin and Lu's section 3.3, beside the figures that the paper prints.

The pictures are scikit-image's, so they are close to the paper's but not the same.
"""

import numpy as np
from skimage import data

import deblur_app

PHANTOM = data.shepp_logan_phantom()[::2, ::2]
CAMERAMAN = data.camera().reshape(256, 2, 256, 2).mean(axis=(1, 3)) / 255
CASES = [
    ("phantom", PHANTOM, "gaussian:30,15", 0.0125, {"l2": 21.35, "tv": 24.87}),
    ("cameraman", CAMERAMAN, "motion:30,40", 0.002, {"l2": 26.92, "tv": 29.88}),
]

print("picture    penalty   n   PSNR  printed")
for name, sharp, psf, relative_noise, printed in CASES:
    exact = deblur_app.blur_operator(psf, sharp.shape, "periodic").forward(sharp)
    delta = relative_noise * np.linalg.norm(exact)
    noise = np.random.default_rng(0).standard_normal(sharp.shape)
    noisy = exact + delta * noise / np.linalg.norm(noise)
    for penalty in ("l2", "tv"):
        result = deblur_app.restore(noisy, psf, preset="paper", penalty=penalty, delta=delta, reference=sharp)
        print(f"{name:<11}{penalty:<8}{result.iterations:>3}{result.psnr:>7.2f}{printed[penalty]:>9.2f}")
