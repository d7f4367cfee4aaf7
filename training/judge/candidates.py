"""Candidates to learn from: the product's own, and quicker ones that are right or wrong in like ways."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks import kernels
from benchmarks.everyday.kinds import Case
from benchmarks.scenes import Generator
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators import proposals
from deblur_app.engine.psf.estimators.evidence.focus import Focus
from deblur_app.engine.psf.estimators.evidence.spectrum import Spectrum
from deblur_app.engine.psf.estimators.search import Candidate, EstimateOptions, Search
from deblur_app.engine.psf.estimators.steps import edges, learned, refinement
from deblur_app.engine.psf.estimators.uniform import parametric
from deblur_app.engine.psf.estimators.varying import roll
from deblur_app.engine.psf.estimators.varying.depth import defocus_map
from deblur_app.engine.psf.estimators.views.level import Level
from deblur_app.engine.psf.estimators.views.scene import Scene
from deblur_app.engine.psf.models import CameraShake, Disk, FreeForm, Gaussian, KnownBlur, Motion
from deblur_app.engine.runtime.arrays import Array
from training.cleaning.kernel_errors import disturbed


def proposed(pixels: Array, case: Case) -> list[Candidate]:
    """What the estimators propose for `pixels`, the scene of `case`."""
    search = Search(pixels, EstimateOptions("auto", None, None, case.picture.lossy, coded=True))
    for _ in (*search.drafts(), *proposals.proposals(search)):
        pass
    return search.candidates


def imitated(pixels: Array, case: Case, rng: Generator) -> list[Candidate]:
    """A short search, which a pattern misleads as it does the long one, and variations on the true blur."""
    linear = case.picture.lossy or rng.random() < 0.3 if case.is_meant else case.linear ^ (rng.random() < 0.1)
    found = [Candidate(blur, linear) for blur in _short_search(pixels, case, linear, rng)]
    if case.blur:
        found = [Candidate(_near(case.blur, rng), case.linear), *found]
        found.append(replace(found[0], linear=not case.linear))
    found.append(Candidate(_wrong(found[0].blur, rng), linear))
    if case.subject:  # with no mask, it is right for one part and wrong for the rest
        found.append(Candidate(_near(case.subject, rng), True))
    if isinstance(case.blur, CameraShake) or rng.random() < 0.15:
        scene = Scene(pixels, lossy=case.picture.lossy, coded=True)
        if turning := roll.of_picture(pixels, scene, found[0].blur.kernel()):
            found.append(Candidate(turning[0], linear))
    if min(pixels.shape[:2]) > 128 and case.blur is None:
        focus = Focus(pixels)
        if focus.defocused_share > 0.15:
            found.append(Candidate(defocus_map(focus, pixels.shape), True))
        if (mask := proposals.moving_part(focus, pixels.shape)) is not None:
            part = np.where(mask[..., None], pixels, np.nan)
            found.append(Candidate(_short_search(part, case, linear, rng)[0], linear, mask=mask))
            if case.subject:
                blurs = _near(case.subject, rng), _near(case.subject, rng), _wrong(case.subject, rng)
                found += [Candidate(blur, linear ^ (rng.random() < 0.2), mask=mask) for blur in blurs]
    return [one for one in found if all(np.less_equal(one.blur.kernel().shape, pixels.shape[:2]))]


def _short_search(pixels: Array, case: Case, linear: bool, rng: Generator) -> list[KnownBlur]:
    """One track of the networks, perhaps improved by the cartoon, and one fitted model."""
    search = Search(pixels, EstimateOptions("auto", None, None, case.picture.lossy, coded=True))
    scale, kernel = min(1, max(rng.uniform(0.3, 0.6), 48 / min(pixels.shape[:2]))), shapes.identity()
    for steps in (4, 2):
        level = Level(search.scene, scale, shapes.span(kernel))
        most = int(search.size * scale + 2) | 1
        for _ in range(steps):
            kernel = shapes.trimmed(learned.step(level.gradients, kernel)[0], most=most)
        if steps > 2:
            finer = min(1, 2.2 * scale, 36 * scale / shapes.span(kernel))
            kernel, scale = shapes.trimmed(shapes.zoomed(kernel, finer / scale)), finer
    view = level.view(linear)
    if rng.random() < 0.6:
        kernel = refinement.refined(view, edges.improved(view, kernel, most, edges.USUAL_WEIGHT), most, 4)
    name: Any = rng.choice(["disk", "motion", "gaussian"])
    model = parametric.fit(name, Spectrum(view.image, 192, view.missing), kernel, min(most, 40))
    kernel = kernel if scale == 1 else shapes.zoomed(kernel, 1 / scale)
    return [FreeForm.of(shapes.centred(kernel.astype(float))), model.enlarged(1 / scale).blur()]


def _near(blur: KnownBlur, rng: Generator) -> KnownBlur:
    """The true `blur`, exact or as far off as a good estimate is."""
    if isinstance(blur, CameraShake):
        poses = np.array(blur.poses)
        poses[:, :2] += rng.uniform(0, 0.5) * kernels.hand_path(2, len(poses), rng).T.clip(-2, 2)
        poses[:, :2] -= poses[:, :2].mean(axis=0)
        poses[:, 2] *= rng.normal(1, 0.1)
        return blur.replace(poses=poses.tolist())
    if rng.random() < 0.35:
        return blur
    return FreeForm.of(disturbed(np.pad(blur.kernel(), 6), rng.uniform(0.3, 1.8), None, rng).given)


def _wrong(blur: KnownBlur, rng: Generator) -> KnownBlur:
    """`blur` mirrored, turned or of another size, or a model that a user might guess."""
    kernel, draw = blur.kernel(), rng.random()
    if draw < 0.25:
        return FreeForm.of(np.rot90(kernel, rng.choice([1, 2, 2])))
    if draw < 0.6:
        return FreeForm.of(shapes.centred(shapes.zoomed(kernel, float(np.exp(rng.normal(0, 0.3))))))
    width = (shapes.moments(kernel)[0] + 0.7) * float(np.exp(rng.normal(0, 0.4)))
    guesses = (
        Disk(radius=1.7 * width),
        Gaussian(sigma=0.7 * width),
        Motion(length=1 + 3.4 * width, angle=rng.uniform(0, 180)),
    )
    return guesses[int(rng.integers(3))]
