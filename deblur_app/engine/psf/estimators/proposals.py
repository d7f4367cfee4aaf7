"""The registry of estimators. Each proposes candidates, and none decides: that is left to the judge.

A test in an estimator only spares the time of a search that could not succeed.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, get_args

import numpy as np
from scipy import ndimage

from deblur_app.engine.photo.model.coding import srgb_to_linear
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.evidence.focus import Focus
from deblur_app.engine.psf.estimators.search import LEAST_SIDE, Candidate, EstimateOptions, Search
from deblur_app.engine.psf.estimators.uniform import lens, parametric, seeing, shake, streaks
from deblur_app.engine.psf.estimators.uniform.merit import CLEAR_MERIT, Merit
from deblur_app.engine.psf.estimators.varying import depth, roll
from deblur_app.engine.psf.models import FreeForm
from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.arrays import Array

_FREE_FORMS, _MODELS = 3, 2
"""The most candidates of each sort. Each costs a trial restoration."""
_LEAST_LENS = 4.0
"""The radius, at the scale of the search, of the smallest disk whose rim can be told."""
_BETTER_FIT = 0.003
"""A lens whose misfit is no lower by this much is the plain disk again."""
_TRAILS = 3
"""So many trails of light are refined by the networks."""
_LEAST_VARYING, _LEAST_TURNING = 128, 256
"""The shorter side of a picture that can show a variation, and a roll."""
_UNIFORM_MERIT = 0.27
"""One kernel does not reach this merit on a picture that rolled."""
_SOME, _MUCH, _LEAST_PART = 0.1, 0.3, 0.04
"""Shares of the picture's detail."""


def free_forms(search: Search) -> list[Candidate]:
    """The kernels that the search ended with and the tracks that it dropped, the best of them refined."""
    draft = search.draft
    dropped = [draft.runners_up[index] for index in shapes.distinct(draft.runners_up)[:_FREE_FORMS]]
    kernels = [
        *draft.kernels,
        *(shapes.trimmed(shapes.zoomed(one, draft.level.scale)) for one in dropped[1:]),
    ]
    merits = search.merit.of(kernels)
    order = np.argsort(merits, kind="stable")[::-1].tolist()
    best = order[0]
    if merits[best] >= CLEAR_MERIT:
        kernels[best] = shake.polished(kernels[best], draft, search.size)
    elif draft.by_network is not None:
        # Noise or crisp lights drown the fine scales, which the networks bear best.
        order.sort(key=lambda index: (index != best, kernels[index] is not draft.by_network))
    order = [order[place] for place in shapes.distinct(kernels[index] for index in order)[:_FREE_FORMS]]
    return [search.free_form(kernels[index], merits[index]) for index in order]


def models(search: Search) -> list[Candidate]:
    """The disk, straight motion or Gaussian that was asked for, or else those that fit the spectrum best.

    A wide disk that shows its rings is also refined into the free form of a real lens.
    """
    draft, spectrum = search.draft, search.merit.spectrum
    names: Any = [
        name for name in get_args(parametric.Name) if search.options.kind in ("auto", "uniform", name)
    ]
    names = ["disk"] if search.options.defocus else names
    rough, reach = min(draft.kernels, key=spectrum.misfit), search.size * draft.level.scale
    fitted = threads.each(lambda name: parametric.fit(name, spectrum, rough, reach), names)
    fitted = sorted(fitted, key=lambda model: spectrum.misfit(model.kernel()) - model.dip)[:_MODELS]
    merits = search.merit.of([model.kernel() for model in fitted])
    found = [
        Candidate(model.enlarged(1 / search.scale).blur(), draft.linear, merit, scale=search.options.scale)
        for model, merit in zip(fitted, merits, strict=True)
    ]
    if fitted[0].dip and fitted[0].extent >= _LEAST_LENS and search.options.kind != "disk":
        kernel = lens.fitted(spectrum, fitted[0].extent)
        if spectrum.misfit(kernel) < spectrum.misfit(fitted[0].kernel()) - _BETTER_FIT:
            found.append(search.free_form(kernel, search.merit.of([kernel])[0]))
    return found


def atmosphere(search: Search) -> list[Candidate]:
    """The Moffat profile of the seeing, from a planet's limb."""
    is_coded = search.options.coded and search.draft.linear
    light = srgb_to_linear(search.pixels) if is_coded else search.pixels
    blur = seeing.fitted(light, search.merit.spectrum, search.scale)
    return [Candidate(blur, search.draft.linear)]


def light_trails(search: Search) -> list[Candidate]:
    """The shape that small lights share, unless a kernel is clear already."""
    if (search.leader.merit or 0) >= CLEAR_MERIT:
        return []
    level = search.draft.level
    cut = [
        shapes.trimmed(shapes.zoomed(one, level.scale)) for one in streaks.streaks(search.scene, search.size)
    ]
    starts = [cut[index] for index in shapes.distinct(cut)[:_TRAILS]]
    kernels = threads.each(lambda start: shake.by_networks(start, level, search.size, 3), starts)
    if not kernels:
        return []
    merits = Merit(level, search.draft.linear, max(map(shapes.span, kernels))).of(kernels)
    return [search.free_form(kernels[int(np.argmax(merits))], max(merits))]


def other_coding(search: Search) -> list[Candidate]:
    """The first free-form kernel and the first model, in the coding that the search did not use."""
    if search.options.linear is not None:
        return []
    found = [one for one in search.candidates if not isinstance(one.blur, FreeForm)][:1]
    if isinstance((first := search.candidates[0]).blur, FreeForm):
        kernel = shapes.trimmed(shapes.zoomed(first.blur.kernel(), search.scale))
        found.insert(0, search.free_form(shake.recoded(kernel, search.draft, search.size), first.merit))
    return [replace(one, linear=not one.linear, recoded=True) for one in found]


def camera_roll(search: Search) -> list[Candidate]:
    """A shake in which the camera also turned."""
    leader, forced = search.leader, search.options.kind == "roll"
    merit, kernel = leader.merit or 0, leader.blur.kernel()
    if not forced:
        if min(search.pixels.shape[:2]) < _LEAST_TURNING or merit >= _UNIFORM_MERIT:
            return []
        if search.focus.sharp_share >= _MUCH or not (
            search.focus.moving_share > _LEAST_PART or shapes.is_trail(kernel)
        ):
            return []
    if not (found := roll.of_picture(search.pixels, search.scene, kernel)):
        return []
    linear = (
        search.options.lossy or search.draft.linear
        if search.options.linear is None
        else search.options.linear
    )
    return [Candidate(found[0], linear, merit + found[1], scale=search.options.scale)]


def moving_subject(search: Search) -> list[Candidate]:
    """For the part that looks as if it moved: the whole picture's kernel, and the part's own two."""
    if min(search.pixels.shape[:2]) < _LEAST_VARYING or (focus := search.focus).sharp_share < _SOME:
        return []
    if (mask := moving_part(focus, search.pixels.shape)) is None:
        return []
    found = [one for one in search.candidates[:1] if shapes.is_trail(one.blur.kernel())]
    box = ndimage.find_objects(mask.astype(np.uint8))[0]
    part = np.where(np.atleast_3d(mask[box]), np.atleast_3d(search.pixels[box]), np.nan)
    stands_out = focus.moving_share > focus.defocused_share
    if stands_out and min(part.shape[:2]) * search.options.scale >= LEAST_SIDE:
        own = Search(part, replace(search.options, kind="motion"))
        if not own.scene.is_featureless():
            deque(own.drafts(), 0)
            found += [free_forms(own)[0], *models(own)]
    return [replace(one, mask=mask) for one in found]


def missed_focus(search: Search) -> list[Candidate]:
    """A map of the defocus, if most of the picture is out of focus."""
    if min(search.pixels.shape[:2]) < _LEAST_VARYING or search.focus.defocused_share < 0.5:
        return []
    return [of_depth(search.focus, search.pixels.shape, search.options)]


def of_depth(focus: Focus, shape: tuple[int, ...], options: EstimateOptions) -> Candidate:
    """The map of the defocus for a picture of `shape`. A lens blurs in linear light."""
    return Candidate(depth.defocus_map(focus, shape), options.linear is not False)


Estimator = Callable[[Search], list[Candidate]]
ESTIMATORS: dict[Estimator, tuple[str, ...]] = {
    free_forms: ("auto", "uniform", "shake", "roll"),
    models: ("auto", "uniform", "disk", "motion", "gaussian"),
    atmosphere: ("moffat",),
    light_trails: ("auto", "uniform", "shake"),
    other_coding: ("auto", "uniform", "shake", "disk", "motion", "gaussian"),
    camera_roll: ("auto", "roll"),
    moving_subject: ("auto",),
    missed_focus: ("auto",),
}
"""In the order in which they run, each with the kinds of request that it serves."""


def proposals(search: Search) -> Iterator[float]:
    """Fill `search.candidates`, after its drafts. Yields the share done after each estimator."""
    serving = [propose for propose, kinds in ESTIMATORS.items() if search.options.kind in kinds]
    if search.options.defocus:
        serving = [propose for propose in serving if propose in (models, other_coding, missed_focus)]
    for done, propose in enumerate(serving, 1):
        search.candidates += propose(search)
        yield done / len(serving)


def moving_part(focus: Focus, shape: tuple[int, ...]) -> Array | None:
    """The mask of the larger connected areas that look as if they moved."""
    labels, _ = ndimage.label(ndimage.gaussian_filter(focus.motion, 1.0) > 0.5)
    areas = np.bincount(labels.ravel())[1:]
    cells = np.isin(
        labels, 1 + np.flatnonzero(areas > max(areas.max(initial=0) / 4, _LEAST_PART * labels.size))
    )
    return focus.enlarged(cells, shape) > 0.5 if cells.any() else None
