"""Free-form kernels, from coarse to fine. Level n has the scale 2^(−n/2).

No one prior suits every picture, so several tracks climb the coarse levels, where they are cheap. The
evidence picks the one that goes on. At the fine levels it goes on in two ways, by the cartoon and by the
networks: the first is the more exact where edges are clear, and the second where lights and noise hide them.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from deblur_app.engine.psf.blind import coding, edges, learned, refinement, shapes
from deblur_app.engine.psf.blind.evidence import Evidence
from deblur_app.engine.psf.blind.level import Level
from deblur_app.engine.psf.blind.scene import Scene
from deblur_app.engine.runtime.arrays import Array

_TRACKS = ((edges.USUAL_WEIGHT, 12), (5e-3, 7), (5e-4, 14), (None, 26), (None, 64))
"""The cartoon's λ, or None for the networks; and what the largest allowed blur spans at the first level."""
_CHOOSING_LEVEL, _LEADERS = 2, 2
_WIDEST = 90
"""No finer level is used once the kernel spans more pixels than this."""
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
    """The tracks that lost, the likeliest first, at the picture's own scale."""


@dataclass(eq=False)
class _Track:
    weight: float | None
    kernel: Array


def drafts(scene: Scene, size: int, linear: bool | None) -> Iterator[Draft]:
    """For a blur of at most `size` pixels, in light or not, or in the likelier coding if `linear` is None."""
    for draft in _tracks(scene, size, scene.lossy if linear is None else linear):
        yield draft
    level, kernels = draft.level, draft.kernels
    kernels = _ranked(kernels, level, draft.linear, size)
    if linear is None:
        linear = coding.shows_light(level, kernels[0])
    others = tuple(shapes.zoomed(kernel, 1 / level.scale) for kernel in kernels[1:])
    for level, finalists, share in _finer(kernels[0], draft.level, linear, size):
        yield Draft(finalists, level, linear, _COARSE_SHARE + (1 - _COARSE_SHARE) * share, others)


def polished(kernel: Array, draft: Draft, size: int) -> Array:
    """The finalist that won, refined to the end. The networks' own won because refinement harms it."""
    return kernel if kernel is draft.kernels[-1] else _refined(kernel, draft.level, draft.linear, size, 14)


def _tracks(scene: Scene, size: int, linear: bool) -> Iterator[Draft]:
    firsts = [(weight, max(0, math.ceil(math.log(size / span, _STEP)))) for weight, span in _TRACKS]
    last = min(_CHOOSING_LEVEL, *(first for weight, first in firsts if weight))
    tracks: list[_Track] = []
    box = None
    for number in range(max(first for _, first in firsts), last - 1, -1):
        tracks = [_Track(track.weight, _finer_pixels(track.kernel)) for track in tracks]
        for weight in dict.fromkeys(weight for weight, first in firsts if max(first, last) == number):
            tracks.append(_Track(weight, shapes.identity(3) + 0.03 if weight else shapes.identity()))
        level = Level(scene, _STEP**-number, max(shapes.span(track.kernel) for track in tracks), box)
        for track in tracks:
            if track.weight:
                track.kernel = _cartoon(track.kernel, level, linear, size, track.weight)
            else:
                track.kernel = _learned(track.kernel, level, size, 5 if track.kernel.size == 1 else 2)
            yield Draft([tracks[0].kernel], level, linear, _COARSE_SHARE / 2 ** (number - last + 1))
        box = level.box
    drawn, taught = (
        [track.kernel for track in tracks if bool(track.weight) == kind] for kind in (True, False)
    )
    taught = _distinct(taught)
    drawn = _distinct([*drawn, *(_cartoon(kernel, level, linear, size) for kernel in taught)])
    yield Draft([*drawn, *taught], level, linear, 0.7 * _COARSE_SHARE)


def _ranked(kernels: list[Array], level: Level, linear: bool, size: int) -> list[Array]:
    """The likeliest first, once the leaders are refined. A mirror image is the usual trap, so it runs too."""
    evidence = Evidence(level, linear, max(map(shapes.span, kernels)))
    merits = evidence.merits(kernels)
    leaders = _distinct([kernels[index] for index in np.argsort(merits)[::-1]])[:_LEADERS]
    starts = _distinct([*leaders, _cartoon(leaders[0][::-1, ::-1], level, linear, size)])
    refined = [_refined(start, level, linear, size, 8) for start in starts]
    kernels, merits = kernels + refined, merits + evidence.merits(refined)
    return [kernels[index] for index in np.argsort(merits, kind="stable")[::-1]]


def _finer(
    kernel: Array, level: Level, linear: bool, size: int
) -> Iterator[tuple[Level, list[Array], float]]:
    """Each level's kernels, and the share of the work that is done. The last are the finalists."""
    drawn = taught = kernel
    while True:
        if level.scale < 1 and shapes.span(drawn) <= _WIDEST:
            drawn, taught = _finer_pixels(drawn), _finer_pixels(taught)
            level = Level(
                level.scene, 1.0 if level.scale > 0.7 else level.scale * _STEP, shapes.span(drawn), level.box
            )
            drawn, taught = _cartoon(drawn, level, linear, size), _learned(taught, level, size, 2)
        if level.scale == 1 or shapes.span(drawn) > _WIDEST:
            break
        drawn = _refined(drawn, level, linear, size, 6)
        yield level, [drawn], 0.2
    yield level, [drawn], 0.3
    drawn = _refined(drawn, level, linear, size, 8)
    yield level, [drawn], 0.6
    starts = _distinct([_learned(drawn, level, size, 1), taught]) if learned.fits(drawn) else [taught]
    finalists = [drawn, *(_refined(start, level, linear, size, 6) for start in starts), taught]
    yield level, finalists, 1.0


def _cartoon(
    kernel: Array, level: Level, linear: bool, size: int, weight: float = edges.USUAL_WEIGHT
) -> Array:
    return _last(edges.kernels(level.view(linear), kernel, _most(size, level), weight))


def _refined(kernel: Array, level: Level, linear: bool, size: int, rounds: int) -> Array:
    return _last(refinement.kernels(level.view(linear), kernel, _most(size, level), rounds))


def _learned(kernel: Array, level: Level, size: int, steps: int) -> Array:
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


def _last(kernels: Iterable[Array]) -> Array:
    return shapes.trimmed(deque(kernels, 1)[0])
