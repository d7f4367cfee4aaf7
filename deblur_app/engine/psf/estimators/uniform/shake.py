"""Free-form kernels, from coarse to fine. Level n has the scale 2^(−n/2).

No one prior suits every picture, so several tracks climb the coarse levels, where they are cheap. The
evidence picks the one that goes on. At the fine levels it goes on in two ways, by the cartoon and by the
networks: the first is the more exact where edges are clear, and the second where lights and noise hide them.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.steps import edges, learned, refinement
from deblur_app.engine.psf.estimators.uniform import linearity
from deblur_app.engine.psf.estimators.uniform.merit import CLEAR_MERIT, Merit
from deblur_app.engine.psf.estimators.views.level import Level
from deblur_app.engine.psf.estimators.views.scene import Scene
from deblur_app.engine.runtime import threads
from deblur_app.engine.runtime.arrays import Array, norm

_TRACKS = ((edges.USUAL_WEIGHT, 12), (5e-3, 7), (None, 26), (None, 64), (5e-4, 14))
"""The cartoon's λ, or None for the networks; and what the largest allowed blur spans at the first level."""
_CHOOSING_LEVEL, _LEADERS = 2, 2
_AGREED, _HOPS = 0.88, 2
"""Kernels of this likeness agree. While the tracks disagree, ways out are tried at most so many times."""
_SMOOTH, _LONG = 0.75, 3.0
"""A thick trail keeps this share of its norm under a blur of one pixel, and has a σ of this many."""
_SMALL = 300
"""A scene with a shorter side has room only for short blurs, and goes without the last track and the hops."""
_WIDEST = 90
"""No finer level is used once the kernel spans more pixels than this."""
_POLISHING_SIDE = 860
"""The last refinement takes in more of the picture than the search did."""
_STEP = math.sqrt(2)
_COARSE_SHARE = 0.45
"""Of the progress."""


@dataclass(frozen=True, eq=False)
class Draft:
    """The kernels so far, at the scale of `level`. The first is the one to show."""

    kernels: list[Array]
    level: Level
    linear: bool
    progress: float
    runners_up: tuple[Array, ...] = ()
    """The kernels of the coarse tracks, the likeliest first, at the picture's own scale."""
    by_network: Array | None = None
    """Among the last `kernels`, the one that only the networks have made."""
    thick: bool = False
    """Whether the search ended early, on a trail so thick that finer levels hold nothing of it."""


@dataclass(eq=False)
class _Track:
    weight: float | None
    """As in `_TRACKS`."""
    kernel: Array


def drafts(scene: Scene, size: int, linear: bool | None) -> Iterator[Draft]:
    """For a blur of at most `size` pixels, in light or not, or in the likelier coding if `linear` is None."""
    for draft in _tracks(scene, size, scene.lossy if linear is None else linear):
        yield draft
    level, assumed = draft.level, draft.linear
    kernels, merit = _ranked(draft.kernels, level, assumed, size)
    if linear is None:
        unexplained = not assumed and merit < CLEAR_MERIT
        linear = linearity.shows_light(level, kernels[0], unexplained=unexplained)
        if linear and unexplained and scene.is_lit():
            kernels, merit = _ranked(draft.kernels, level, linear, size)
    others = tuple(shapes.zoomed(kernel, 1 / level.scale) for kernel in kernels)
    if merit >= CLEAR_MERIT and _is_thick(kernels[0]):
        finalists = [kernels[0], by_networks(kernels[0], level, size, 1)]
        yield Draft(finalists, level, linear, 1.0, others, finalists[-1], thick=True)
        return
    for level, finalists, share in _finer(kernels[0], draft.level, linear, size):
        progress = _COARSE_SHARE + (1 - _COARSE_SHARE) * share
        yield Draft(finalists, level, linear, progress, others, finalists[-1] if share == 1 else None)


def polished(kernel: Array, draft: Draft, size: int) -> Array:
    """The finalist that won, refined to the end, unless lamps or the networks' win show that to harm it."""
    if kernel is draft.by_network or draft.thick or (draft.linear and draft.level.scene.is_lit()):
        return kernel
    whole = Level(draft.level.scene, draft.level.scale, shapes.span(kernel), side=_POLISHING_SIDE)
    return _refined(kernel, whole, draft.linear, size, 12)


def recoded(kernel: Array, draft: Draft, size: int) -> Array:
    """`kernel`, refined in the coding that `draft` did not use. Lamps would mislead a refinement."""
    level, linear = draft.level, not draft.linear
    if level.scene.is_lit():
        return kernel
    return _refined(
        by_networks(_cartoon(kernel, level, linear, size), level, size, 1), level, linear, size, 10
    )


def _tracks(scene: Scene, size: int, linear: bool) -> Iterator[Draft]:
    wanted = _TRACKS[: -1 if min(scene.shape) < _SMALL else None]
    firsts = [(weight, max(0, math.ceil(math.log(size / span, _STEP)))) for weight, span in wanted]
    last = min(_CHOOSING_LEVEL, *(first for weight, first in firsts if weight))
    tracks: list[_Track] = []
    box = None
    for number in range(max(first for _, first in firsts), last - 1, -1):
        tracks = [_Track(track.weight, _finer_pixels(track.kernel)) for track in tracks]
        for weight in dict.fromkeys(weight for weight, first in firsts if max(first, last) == number):
            tracks.append(_Track(weight, shapes.identity(3) + 0.03 if weight else shapes.identity()))
        level = Level(scene, _STEP**-number, max(shapes.span(track.kernel) for track in tracks), box)
        threads.each(partial(_advance, level=level, linear=linear, size=size), tracks)
        yield Draft([tracks[0].kernel], level, linear, _COARSE_SHARE / 2 ** (number - last + 1))
        box = level.box
    by_cartoon, by_network = (
        [track.kernel for track in tracks if bool(track.weight) == kind] for kind in (True, False)
    )
    by_network = _distinct(by_network)
    by_cartoon = _distinct([*by_cartoon, *(_cartoon(kernel, level, linear, size) for kernel in by_network)])
    yield Draft([*by_cartoon, *by_network], level, linear, 0.7 * _COARSE_SHARE)


def _advance(track: _Track, level: Level, linear: bool, size: int) -> None:
    if track.weight:
        track.kernel = _cartoon(track.kernel, level, linear, size, track.weight)
    else:
        track.kernel = by_networks(track.kernel, level, size, 5 if track.kernel.size == 1 else 2)


def _ranked(kernels: list[Array], level: Level, linear: bool, size: int) -> tuple[list[Array], float]:
    """The likeliest first, and its merit. The first of `kernels` is a cartoon's, and the last the networks'.

    Where cartoon and networks disagree, the best hops out of the usual traps for as long as that helps.
    """
    merit = Merit(level, linear, max(map(shapes.span, kernels)))
    merits = merit.of(kernels)
    starts = _distinct([kernels[index] for index in np.argsort(merits)[::-1]])[:_LEADERS]
    best = starts[0]
    small = min(level.scene.shape) < _SMALL
    agreed = small or min(shapes.likeness(best, kernels[end]) for end in (0, -1)) > _AGREED
    for hop in range(_HOPS):
        freed = _side_by_side(_moves(best, level, linear, size)[: 2 if agreed else None])
        starts = _distinct(freed if hop else starts + freed)
        tried = [*threads.each(lambda start: _refined(start, level, linear, size, 8), starts), *freed[2:]]
        kernels, merits = kernels + tried, merits + merit.of(tried)
        before, best = best, kernels[int(np.argmax(merits))]
        if agreed or shapes.likeness(before, best) > _AGREED:
            break
    return [kernels[index] for index in np.argsort(merits, kind="stable")[::-1]], max(merits)


def _moves(kernel: Array, level: Level, linear: bool, size: int) -> list[Callable[[], Array]]:
    """New starts for a kernel that has too much weight in one spot, or is mirrored wholly or in part."""
    mirrored, centred = kernel[::-1, ::-1], shapes.centred(kernel)
    cartoon, network = (
        partial(_cartoon, level=level, linear=linear, size=size),
        partial(by_networks, level=level, size=size, steps=3),
    )
    return [
        partial(cartoon, np.sqrt(kernel)),
        partial(cartoon, mirrored),
        partial(network, mirrored),
        lambda: cartoon(network(shapes.trimmed(centred + centred[::-1, ::-1]))),
        partial(network, kernel),
    ]


def _is_thick(kernel: Array) -> bool:
    long, short, _ = shapes.moments(kernel)
    smooth = norm(ndimage.gaussian_filter(np.pad(kernel, 3), 1.0)) > _SMOOTH * norm(kernel)
    return smooth and long > max(_LONG, 1.5 * short)


def _finer(
    kernel: Array, level: Level, linear: bool, size: int
) -> Iterator[tuple[Level, list[Array], float]]:
    """Each level's kernels, and the share done. The last are the finalists, the unrefined one last."""
    by_cartoon = by_network = kernel
    while True:
        if level.scale < 1 and shapes.span(by_cartoon) <= _WIDEST:
            by_cartoon, by_network = _finer_pixels(by_cartoon), _finer_pixels(by_network)
            level = Level(
                level.scene,
                1.0 if level.scale > 0.7 else level.scale * _STEP,
                shapes.span(by_cartoon),
                level.box,
            )
            by_cartoon, by_network = _side_by_side(
                [
                    partial(_cartoon, by_cartoon, level, linear, size),
                    partial(by_networks, by_network, level, size, 2),
                ]
            )
        if level.scale == 1 or shapes.span(by_cartoon) > _WIDEST:
            break
        by_cartoon = _refined(by_cartoon, level, linear, size, 6)
        yield level, [by_cartoon], 0.2
    yield level, [by_cartoon], 0.3
    by_cartoon = _refined(by_cartoon, level, linear, size, 8)
    yield level, [by_cartoon], 0.6
    starts = (
        _distinct([by_networks(by_cartoon, level, size, 1), by_network])
        if learned.fits(by_cartoon)
        else [by_network]
    )
    finalists = [
        by_cartoon,
        *threads.each(lambda start: _refined(start, level, linear, size, 6), starts),
        by_network,
    ]
    yield level, finalists, 1.0


def _side_by_side(jobs: list[Callable[[], Array]]) -> list[Array]:
    return threads.each(lambda job: job(), jobs)


def _cartoon(
    kernel: Array, level: Level, linear: bool, size: int, weight: float = edges.USUAL_WEIGHT
) -> Array:
    return edges.improved(level.view(linear), kernel, _most(size, level), weight)


def _refined(kernel: Array, level: Level, linear: bool, size: int, rounds: int) -> Array:
    return refinement.refined(level.view(linear), kernel, _most(size, level), rounds)


def by_networks(kernel: Array, level: Level, size: int, steps: int) -> Array:
    """`kernel` after some `steps` of the networks, if it is small enough for them."""
    for _ in range(steps):
        if learned.fits(kernel):
            kernel = shapes.trimmed(learned.step(level.gradients, kernel)[0], most=_most(size, level))
    return kernel


def _most(size: int, level: Level) -> int:
    return (math.ceil(size * level.scale + 2) if level.scale < 1 else size - 1) | 1


def _finer_pixels(kernel: Array) -> Array:
    return shapes.trimmed(shapes.zoomed(kernel, _STEP))


def _distinct(kernels: list[Array]) -> list[Array]:
    return [kernels[index] for index in shapes.distinct(kernels)]
