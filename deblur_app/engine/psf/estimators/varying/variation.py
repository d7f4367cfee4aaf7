"""Whether one kernel serves the whole frame, or the camera rolled, the focus varies, or a subject moved."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.evidence.focus import Focus
from deblur_app.engine.psf.estimators.evidence.spectrum import Spectrum
from deblur_app.engine.psf.estimators.options import LEAST_SIDE, EstimateOptions
from deblur_app.engine.psf.estimators.uniform.merit import VOUCHED, expected_gains
from deblur_app.engine.psf.estimators.uniform.parametric import FittedPsf
from deblur_app.engine.psf.estimators.uniform.search import RUNNERS_UP, Finding, kernel_of
from deblur_app.engine.psf.estimators.varying import roll
from deblur_app.engine.psf.estimators.views.level import Level
from deblur_app.engine.psf.estimators.views.scene import Scene, shrunk
from deblur_app.engine.psf.models import DefocusMap
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.runtime.bitmap import Bitmap

_BLURRED = "found", "doubtful"
"""The verdicts that come with a blur."""
_MOST_PIXELS = 1_500_000
"""A roll is looked for in a copy of this size at most."""
_SURELY = 0.7
"""A probability."""
_SHARP_BESIDE_DEFOCUS, _SHARP_BESIDE_MOTION = 0.1, 0.3
"""Shares of the detail. Thin streaks pass for sharp, so a shake needs more against it."""
_IN_FOCUS = 0.6
"""With this share of the detail sharp, a soft background is taken to be meant."""
_LEAST_PART = 0.04
"""Of the detail, or of the frame: a smaller blurred part is passed over."""
_LARGE_PART = 0.15
"""Of the detail. Streaks of light pass for sharp, but then little passes for moving."""
_DISTRUSTED, _PLAIN_GAIN = -0.7, 1.0
"""Gains in dB that the networks expect of a kernel that a pattern has faked, and of a true one."""
_ELONGATED = 1.5
_UNIFORM_MERIT = 0.27
"""No rolled picture in the simulations gave one kernel as much, and every moving subject did."""
_QUANTILE, _SMOOTHING = 0.55, 2.0
"""Of each cell's radii, and in cells."""

_WIDE_DEFOCUS = 3.0
"""A radius in the pixels that the network saw."""
_LEAST_VARYING, _LEAST_TURNING = 128, 300
"""The shorter side of a picture that can show a variation, and a roll."""


def findings(pixels: Array, options: EstimateOptions) -> Iterator[Finding]:
    """The blur as it forms. The last finding is the answer."""
    if min(pixels.shape[:2]) < LEAST_SIDE:
        yield Finding(shapes.identity(), "featureless")
        return
    if options.kind == "depth":
        yield _with_depth(pixels, Focus(pixels))
        return
    for finding in options.findings(scene := options.scene(pixels)):
        if finding.verdict == "forming":
            yield finding
    if options.kind == "roll":
        finding = _with_roll(pixels, finding, scene, forced=True) or finding
    elif (
        options.kind == "auto"
        and min(pixels.shape[:2]) >= _LEAST_VARYING
        and finding.verdict != "featureless"
    ):
        finding = _reconsidered(pixels, finding, options, scene)
    yield finding


def _reconsidered(pixels: Array, uniform: Finding, options: EstimateOptions, scene: Scene) -> Finding:
    """`uniform`, or a blur that varies if there is evidence for one. `scene` is that of `uniform`."""
    focus, kernel = Focus(pixels), kernel_of(uniform.shape)
    sharp, moving = focus.share(focus.sharp > _SURELY), focus.share(focus.motion > _SURELY)
    defocused = focus.share((focus.sharp < 1 - _SURELY) & (focus.motion < 0.5))
    shaken = uniform.verdict in _BLURRED and _is_elongated(kernel)
    may_turn = min(pixels.shape[:2]) >= _LEAST_TURNING and uniform.merit < _UNIFORM_MERIT
    may_turn &= sharp < _SHARP_BESIDE_MOTION and (shaken or moving > _LEAST_PART)
    if may_turn and (turning := _with_roll(pixels, uniform, scene, forced=False)):
        return turning
    mostly_defocused = defocused > max(0.5, 3 * moving)
    # A large subject gives the whole frame its kernel, which would wreck the sharp ground.
    usurped = shaken and sharp > _SHARP_BESIDE_DEFOCUS and moving > _LARGE_PART
    usurped = usurped and _is_refuted(kernel, pixels, focus)
    varies = sharp > _SHARP_BESIDE_DEFOCUS or mostly_defocused
    if not usurped and (not varies or _stands(uniform, pixels, focus, scene)):
        return uniform
    has_subject = usurped or (sharp > _SHARP_BESIDE_MOTION and moving > max(defocused, _LEAST_PART))
    if has_subject and (subject := _subject(pixels, focus, options, uniform if usurped else None)):
        return subject
    intended = kernel.size == 1 and sharp > _IN_FOCUS and defocused < sharp / 3
    if defocused > max(_LEAST_PART, moving / 3) and not intended:
        return _before(_with_depth(pixels, focus), uniform)
    return uniform if kernel.size == 1 else _before(Finding(shapes.identity(), "unfound"), uniform)


def _stands(uniform: Finding, pixels: Array, focus: Focus, scene: Scene) -> bool:
    """Whether one kernel is to be believed, although the picture looks partly sharp or out of focus."""
    if uniform.verdict not in _BLURRED:
        return False
    kernel, sharp = kernel_of(uniform.shape), focus.share(focus.sharp > _SURELY)
    # A model's nulls hold everywhere, and the networks take any soft or noisy trail for a defocus.
    trail = uniform.verdict == "found" and _is_elongated(kernel) and shapes.thickness(kernel) <= shapes.THIN
    plain = isinstance(uniform.shape, FittedPsf) or trail
    if plain and sharp < _SHARP_BESIDE_DEFOCUS:
        return True
    gain = _expected_gain(kernel, scene)
    if gain >= VOUCHED or gain < _DISTRUSTED:
        return gain >= VOUCHED
    if _is_elongated(kernel):
        return sharp < _SHARP_BESIDE_MOTION or not _is_refuted(kernel, pixels, focus)
    return sharp < _SHARP_BESIDE_DEFOCUS and uniform.verdict == "found"


def _expected_gain(kernel: Array, scene: Scene) -> float:
    return expected_gains(Level(scene, 1, shapes.span(kernel)), [kernel], kernel)[0]


def _with_roll(pixels: Array, uniform: Finding, scene: Scene, *, forced: bool) -> Finding | None:
    """The shake of a camera that turned, unless `uniform` does as well."""
    shape, scale = pixels.shape[:2], 1.0
    if scene.shape != shape:
        scale = min(1, math.sqrt(_MOST_PIXELS / math.prod(shape)))
        small = np.dstack([shrunk(plane, scale) for plane in np.moveaxis(np.atleast_3d(pixels), 2, 0)])
        scene = Scene(small.clip(0, 1), lossy=scene.lossy, coded=True)
    if not (found := roll.rolled(scene, shapes.zoomed(kernel_of(uniform.shape), scale), forced=forced)):
        return None
    shake, sure = found
    poses = (np.array(shake.poses) / [scale, scale, 1, 1]).round(5).tolist()
    shake = shake.replace(size=shape, box=(0, 0, *shape), poses=poses, softness=shake.softness / scale)
    return _before(Finding(shake, "found" if sure else "doubtful", scene.lossy or uniform.linear), uniform)


def _with_depth(pixels: Array, focus: Focus) -> Finding:
    """The map of the defocus. A lens blurs light."""
    shape = pixels.shape[0], pixels.shape[1]
    radii, unit = ndimage.gaussian_filter(focus.radii(_QUANTILE), _SMOOTHING), round(0.1 / focus.scale, 4)
    radii[focus.near_edge & (radii * focus.scale > _WIDE_DEFOCUS)] = 0
    radii = np.rint(focus.enlarged(radii, radii.shape) / unit)
    return Finding(
        DefocusMap(size=shape, box=(0, 0, *shape), radii=Bitmap.of(radii), unit=unit), "found", True
    )


def _subject(pixels: Array, focus: Focus, options: EstimateOptions, likely: Finding | None) -> Finding | None:
    """The blur of what moved, if that is beyond doubt: streaky scenes look as if they had moved.

    The `likely` blur is tried if the part's own estimate does not convince.
    """
    labels, _ = ndimage.label(ndimage.gaussian_filter(focus.motion, 1.0) > 0.5)
    areas = np.bincount(labels.ravel())[1:]
    cells = np.isin(
        labels, 1 + np.flatnonzero(areas > max(areas.max(initial=0) / 4, _LEAST_PART * labels.size))
    )
    if not cells.any():
        return None
    inside = focus.enlarged(cells, pixels.shape) > 0.5
    box = ndimage.find_objects(inside.astype(np.uint8))[0]
    part = np.where(np.atleast_3d(inside[box]), np.atleast_3d(pixels[box]), np.nan)
    if min(part.shape[:2]) < LEAST_SIDE:
        return None
    *_, found = options.findings(scene := options.scene(part))
    for one in filter(None, (found if found.merit >= _UNIFORM_MERIT else None, likely)):
        if _is_elongated(kernel := kernel_of(one.shape)) and _expected_gain(kernel, scene) >= _PLAIN_GAIN:
            return replace(one, mask=Bitmap.of(inside))
    return None


def _is_elongated(kernel: Array) -> bool:
    """As a motion is, and a defocus is not: long, or a thin trail round an empty middle."""
    long, short, _ = shapes.moments(kernel)
    return long > _ELONGATED * short or 2 * math.pi * long * short * np.square(kernel).sum() > 1


def _is_refuted(kernel: Array, pixels: Array, focus: Focus) -> bool:
    """Whether the spectrum of the sharp cells is better explained without `kernel`."""
    image = shrunk(np.atleast_3d(pixels).mean(axis=2), focus.scale)
    hidden = (focus.enlarged(focus.sharp, image.shape) < _SURELY) | np.isnan(image)
    spectrum = Spectrum(np.nan_to_num(image), 256, hidden)
    return spectrum.misfit(shapes.zoomed(kernel, focus.scale)) > spectrum.misfit(shapes.identity())


def _before(finding: Finding, uniform: Finding) -> Finding:
    """With the uniform blurs as its runners-up."""
    others = [uniform.shape] * (uniform.verdict in _BLURRED) + list(uniform.runners_up)
    return replace(finding, runners_up=tuple(others[:RUNNERS_UP]))
