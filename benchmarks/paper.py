"""The paper's cameraman run beside a plain NumPy transcription, and the TV step beside scikit-image's.

Each side has one core.
"""

from pathlib import Path

import numpy as np
from skimage import data
from skimage.restoration import denoise_tv_chambolle

from benchmarks.common import Row, fastest, mosaic, one_core
from deblur_app.engine.penalties.tv import TotalVariation
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.psf.models import Motion
from deblur_app.engine.runtime.arrays import Array
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.degrade import Degradation, degrade
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.restoration import Restoration


def fista(f: Array, steps: int = 200) -> Array:
    """TV denoising with weight 1, from a cold start, as the paper does it."""

    def primal(down: Array, right: Array) -> Array:
        return f + np.diff(down, axis=0, prepend=0) + np.diff(right, axis=1, prepend=0)

    p = q = r = s = np.zeros_like(f)
    t = 1.0
    for _ in range(steps):
        x = primal(r, s)
        down = r + np.diff(x, axis=0, append=x[-1:]) / 8
        right = s + np.diff(x, axis=1, append=x[:, -1:]) / 8
        size = np.maximum(1, np.sqrt(down**2 + right**2))
        down, right, t_next = down / size, right / size, (1 + np.sqrt(1 + 4 * t**2)) / 2
        r, s = down + (t - 1) / t_next * (down - p), right + (t - 1) / t_next * (right - q)
        p, q, t = down, right, t_next
    return primal(p, q)


def transcription(y: Array, kernel: Array, delta: float) -> tuple[Array, int]:
    """Algorithm 1 with Θ₁ and the paper's parameters, in float64. Returns xₙ and n."""
    padded = np.pad(kernel, [(0, n - k) for n, k in zip(y.shape, kernel.shape, strict=True)])
    h = np.fft.fft2(np.roll(padded, [-(k // 2) for k in kernel.shape], (0, 1)))
    x, xi, alpha, n = np.zeros_like(y), np.zeros_like(y), 1.0, 0
    while True:
        r = np.fft.ifft2(h * np.fft.fft2(x)).real - y
        v = np.fft.ifft2(np.fft.fft2(r) / (alpha + np.abs(h) ** 2)).real
        rho = np.sqrt(alpha * np.sum(v * r)) / (1.001 * delta)
        if rho <= 1:
            return x, n
        direction = np.fft.ifft2(h.conj() * np.fft.fft2(v)).real
        xi = xi - min(0.4 * np.sum(v * r) / np.sum(direction**2), 2) * direction
        x, alpha, n = fista(xi), alpha * (0.5 if rho > 2.5 else 0.99), n + 1


def cameraman() -> Row:
    """On scikit-image's cameraman at 256², which stands in for the paper's."""
    sharp, blur = data.camera().reshape(256, 2, 256, 2).mean(axis=(1, 3)) / 255, Motion(length=30, angle=40)
    spoiled = degrade(Picture(sharp), blur.kernel(), Degradation(noise=0.002, boundary="periodic"))
    recipe, plain = Recipe(psf=blur, preset="paper", delta=spoiled.delta), []
    ours = Restoration(spoiled.picture, recipe).run()
    pixels, fast_times, slow_times = spoiled.picture.pixels, [], []
    for _ in range(5):  # in turns, since a shared machine's speed drifts
        fast_times += [fastest(lambda: Restoration(spoiled.picture, recipe).run(), 1) for _ in range(10)]
        slow_times.append(
            fastest(lambda: plain.append(transcription(pixels, blur.kernel(), spoiled.delta)), 1)
        )
    fast, slow = float(np.median(fast_times)), float(np.median(slow_times))
    x, n = plain[0]
    return (
        "Cameraman Θ₁: NumPy transcription ÷ ours",
        slow / fast,
        f"{slow:.2f} s (n = {n}, {psnr(x, sharp):.2f} dB) and "
        f"{fast:.3f} s (n = {ours.iterations}, {psnr(ours.pixels, sharp):.2f} dB)",
    )


def tv_step() -> Row:
    """Both in float32, for as many steps, with set-up included."""
    image, steps = mosaic(2048, 2048, colour=False), 20
    ours = fastest(lambda: TotalVariation(gap=1e-7, steps=steps).minimiser(image)) / steps
    peer = fastest(lambda: denoise_tv_chambolle(image, 1, eps=0, max_num_iter=steps)) / steps
    each = f"{1e9 * peer / image.size:.1f} and {1e9 * ours / image.size:.2f} ns per pixel and iteration"
    return "TV step at 2048²: `denoise_tv_chambolle` ÷ ours", peer / ours, each


def measure(_: Path | None) -> list[Row]:
    with one_core():
        return [cameraman(), tv_step()]
