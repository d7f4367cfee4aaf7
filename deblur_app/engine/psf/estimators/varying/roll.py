"""A shake in which the camera also turns, so that the kernel differs from place to place.

The networks find the kernel of each of some windows across the picture, and one motion of the camera is
fitted to them all. Its kernels are the next start, so windows with little detail learn from the others.
"""

import itertools
import math

import numpy as np
from scipy import ndimage

from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.evidence.spectrum import Spectrum
from deblur_app.engine.psf.estimators.steps import learned
from deblur_app.engine.psf.estimators.uniform.merit import NETWORK_WEIGHT
from deblur_app.engine.psf.estimators.varying.poses import SOFTNESS, Poses
from deblur_app.engine.psf.estimators.views.gradients import Gradients
from deblur_app.engine.psf.estimators.views.padded import gradient
from deblur_app.engine.psf.estimators.views.scene import Scene
from deblur_app.engine.psf.models import CameraShake
from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.arrays import Array

_LEAST_SIDE = 200
"""Of a first level that can show a roll, in pixels."""
_LEAST_ROLL, _LEAST_MERIT, _SURE_GAIN = 1.0, 0.015, 1.0
"""The first is a standard deviation at the corners of the first level, in pixels."""
_FIRST_SIDE, _FIRST_SPAN, _LAST_SPAN = 380, 20, 36
"""The first level has the area of a square of that side, or less if the blur would span more pixels."""
_WINDOW, _MOST_WINDOWS, _OVERLAP = 112, 5, 1.1
_FIRST_STEPS, _STEPS, _ROUNDS, _STARTS = 6, 2, 2, 3
_MOST_ZOOM = 1.7
_FIRST_SPOT, _SPOT = 2.0, 0.7
"""In pixels: how far a fit looks for the part of a kernel that a pose stands for."""


class Windows:
    """Up to 5 × 5 of them, spread over the scene at `scale`."""

    def __init__(self, scene: Scene, scale: float) -> None:
        layers, spans, self.scale = scene.layers(scale, scene.box), [], scale
        for size in layers.shape[1:]:
            side = min(_WINDOW, size * 2 // 3)
            count = int(np.clip(math.ceil(_OVERLAP * size / side), 2, _MOST_WINDOWS))
            spans.append([slice(int(at), int(at) + side) for at in np.linspace(0, size - side, count)])
        regions = list(itertools.product(*spans))
        self._parts = [layers[:, *region] for region in regions]
        self._gradients = threads.each(Gradients, self._parts)
        centres = np.array([[span.start + span.stop for span in region] for region in regions]) / 2
        self.places = centres - np.array(scene.shape) * scale / 2
        """From the middle of the scene."""
        detail = np.array([_detail(part[0]) * (1 - part[3].mean()) ** 4 for part in self._parts]) + 1e-9
        self.trust = np.sqrt(np.minimum(detail / np.median(detail), 2))

    def improved(self, kernels: list[Array], steps: int) -> tuple[list[Array], Array]:
        """Each window's after steps of the networks, and the gain that they expected of the last start."""

        def improve(pair: tuple[Gradients, Array]) -> tuple[Array, float]:
            gradients, kernel = pair
            for _ in range(steps):
                kernel, judgement = learned.step(gradients, kernel)
            return kernel, judgement.gain

        better, gains = zip(
            *threads.each(improve, list(zip(self._gradients, kernels, strict=True))), strict=True
        )
        return list(better), np.array(gains)

    def advantage(self, poses: Poses, uniform: Array) -> tuple[float, float]:
        """The merit of `poses` over the `uniform` kernel, and their gain in dB by the networks."""
        local, weights = poses.kernels(self.places), self.trust / self.trust.sum()
        ours, theirs = (weights @ self.improved(kernels, 1)[1] for kernels in (local, [uniform] * len(local)))

        def better_fit(index: int) -> float:
            spectrum = Spectrum(self._parts[index][0], _WINDOW)
            return spectrum.misfit(uniform, 4) - spectrum.misfit(local[index], 4)

        fits = np.nan_to_num(threads.each(better_fit, range(len(local)))).clip(-1, 1)
        return float(weights @ fits + NETWORK_WEIGHT * (ours - theirs)), float(ours)


def rolled(scene: Scene, uniform: Array, *, forced: bool) -> tuple[CameraShake, bool] | None:
    """The camera's motion and whether it is sure, if it explains `scene` better than the `uniform` kernel."""
    span, diagonal = shapes.span(shapes.cleaned(uniform, 0.05, 0.05)), math.hypot(*scene.shape)
    scale = min(1, _FIRST_SIDE / math.sqrt(math.prod(scene.shape)), _FIRST_SPAN / span)
    if min(scene.shape) * scale < (_WINDOW / 2 if forced else _LEAST_SIDE):
        return None
    windows = Windows(scene, scale)
    kernels, gains = windows.improved([shapes.identity()] * len(windows.places), _FIRST_STEPS)
    trust = windows.trust * np.exp(np.clip(gains - np.median(gains), -3, 1.5) / 2)
    leaders = np.argsort(-trust, kind="stable")[:_STARTS]
    starts = [Poses.of(kernels[index], 1 / (scale * diagonal)) for index in leaders]
    fits = threads.each(lambda start: start.fitted(kernels, windows.places, trust, _FIRST_SPOT), starts)
    poses = min(fits, key=lambda fit: fit[1])[0]
    if poses.roll() * scale * diagonal / 2 < _LEAST_ROLL and not forced:
        return None
    poses = _refitted(poses, windows)
    merit, gain = windows.advantage(poses, shapes.zoomed(uniform, scale))
    return (_finished(scene, poses, windows), gain > _SURE_GAIN) if forced or merit > _LEAST_MERIT else None


def _refitted(poses: Poses, windows: Windows) -> Poses:
    for _ in range(_ROUNDS):
        kernels = windows.improved(poses.kernels(windows.places), _STEPS)[0]
        poses = poses.fitted(kernels, windows.places, windows.trust, _SPOT)[0]
    return poses


def _finished(scene: Scene, poses: Poses, windows: Windows) -> CameraShake:
    """`poses` taken on to the finest scale at which the networks know such a blur."""
    while True:
        room = _LAST_SPAN / max(map(shapes.span, poses.kernels(windows.places)))
        scale = min(1, windows.scale * min(_MOST_ZOOM, room))
        if scale < 1.1 * windows.scale:
            break
        poses, windows = poses.zoomed(scale / windows.scale), Windows(scene, scale)
        poses = _refitted(poses, windows)
    values = np.c_[poses.zoomed(1 / windows.scale).values, np.ones(len(poses.values))]
    return CameraShake(
        size=scene.shape,
        box=scene.box,
        poses=values.round(5).tolist(),
        softness=round(SOFTNESS / windows.scale, 3),
    )


def _detail(image: Array) -> float:
    """The geometric mean of its gradients along and across their main direction."""
    slopes = gradient(ndimage.uniform_filter(image, 3))[:, 2:-2, 2:-2].reshape(2, -1)
    return max(float(np.linalg.det(np.cov(slopes))), 0) ** 0.25
