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
from deblur_app.engine.psf.estimators.views.scene import Scene, shrunk
from deblur_app.engine.psf.models import CameraShake
from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.arrays import Array

_MOST_PIXELS = 1_500_000
"""A larger picture is reduced to this size."""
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

    def advantage(self, poses: Poses, uniform: Array) -> float:
        """The merit of `poses` over the `uniform` kernel."""
        local, weights = poses.kernels(self.places), self.trust / self.trust.sum()
        ours, theirs = (weights @ self.improved(kernels, 1)[1] for kernels in (local, [uniform] * len(local)))

        def better_fit(index: int) -> float:
            spectrum = Spectrum(self._parts[index][0], _WINDOW)
            return spectrum.misfit(uniform, 4) - spectrum.misfit(local[index], 4)

        fits = np.nan_to_num(threads.each(better_fit, range(len(local)))).clip(-1, 1)
        return float(weights @ fits + NETWORK_WEIGHT * (ours - theirs))


def of_picture(pixels: Array, scene: Scene, uniform: Array) -> tuple[CameraShake, float] | None:
    """The camera's motion, and its merit over the `uniform` kernel that was found in `scene`.

    Returns None if the picture is too small for that kernel.
    """
    shape, scale = pixels.shape[:2], 1.0
    if scene.shape != shape:
        scale = min(1, math.sqrt(_MOST_PIXELS / math.prod(shape)))
        small = np.dstack([shrunk(plane, scale) for plane in np.moveaxis(np.atleast_3d(pixels), 2, 0)])
        scene = Scene(small.clip(0, 1), lossy=scene.lossy, coded=True)
    if not (found := _of_scene(scene, shapes.zoomed(uniform, scale))):
        return None
    shake, merit = found
    poses = (np.array(shake.poses) / [scale, scale, 1, 1]).round(5).tolist()
    return shake.replace(size=shape, box=(0, 0, *shape), poses=poses, softness=shake.softness / scale), merit


def _of_scene(scene: Scene, uniform: Array) -> tuple[CameraShake, float] | None:
    span, diagonal = shapes.core_span(uniform), math.hypot(*scene.shape)
    scale = min(1, _FIRST_SIDE / math.sqrt(math.prod(scene.shape)), _FIRST_SPAN / span)
    if min(scene.shape) * scale < _WINDOW / 2:
        return None
    windows = Windows(scene, scale)
    kernels, gains = windows.improved([shapes.identity()] * len(windows.places), _FIRST_STEPS)
    trust = windows.trust * np.exp(np.clip(gains - np.median(gains), -3, 1.5) / 2)
    leaders = np.argsort(-trust, kind="stable")[:_STARTS]
    starts = [Poses.of(kernels[index], 1 / (scale * diagonal)) for index in leaders]
    fits = threads.each(lambda start: start.fitted(kernels, windows.places, trust, _FIRST_SPOT), starts)
    poses = _refitted(min(fits, key=lambda fit: fit[1])[0], windows)
    merit = windows.advantage(poses, shapes.zoomed(uniform, scale))
    return _finished(scene, poses, windows), merit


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
