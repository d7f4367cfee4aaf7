"""Free-form kernels, from coarse to fine. Level n has the scale 2^(−n/2).

No one prior suits every picture, so several tracks climb the coarse levels, where they are cheap. The
evidence picks the one that goes on. At the fine levels it goes on in two ways, by the cartoon and by the
networks: the first is the more exact where edges are clear, and the second where lights and noise hide them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from deblur_app.engine.psf.blind import edges, learned, linearity, refinement, shapes
from deblur_app.engine.psf.blind.evidence import CLEAR_MERIT, Evidence
from deblur_app.engine.psf.blind.level import Level
from deblur_app.engine.psf.blind.scene import Scene
from deblur_app.engine.runtime import threads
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
    coarse_merit: float = 0.0
    """That of the track that won."""


@dataclass(eq=False)
class _Track:
    weight: float | None
    """As in `_TRACKS`."""
    kernel: Array


def drafts(scene: Scene, size: int, linear: bool | None) -> Iterator[Draft]:
    """For a blur of at most `size` pixels, in light or not, or in the likelier coding if `linear` is None."""
    for draft in _tracks(scene, size, scene.lossy if linear is None else linear):
        yield draft
    level, kernels = draft.level, draft.kernels
    kernels, merit = _ranked(kernels, level, draft.linear, size)
    if linear is None:
        # Lamps that a blur of the file's values cannot explain were brighter than white.
        hidden = not draft.linear and merit < CLEAR_MERIT and scene.is_lit()
        linear = hidden or linearity.shows_light(level, kernels[0])
        if hidden:
            kernels, merit = _ranked(draft.kernels, level, linear, size)
    others = tuple(shapes.zoomed(kernel, 1 / level.scale) for kernel in kernels[1:])
    for level, finalists, share in _finer(kernels[0], draft.level, linear, size):
        yield Draft(finalists, level, linear, _COARSE_SHARE + (1 - _COARSE_SHARE) * share, others, merit)


def polished(kernel: Array, draft: Draft, size: int) -> Array:
    """The finalist that won, refined to the end, unless lamps or the networks' win show that to harm it."""
    if kernel is draft.kernels[-1] or (draft.linear and draft.level.scene.is_lit()):
        return kernel
    return _refined(kernel, draft.level, draft.linear, size, 14)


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
        track.kernel = _learned(track.kernel, level, size, 5 if track.kernel.size == 1 else 2)


def _ranked(kernels: list[Array], level: Level, linear: bool, size: int) -> tuple[list[Array], float]:
    """The likeliest first, and its merit, after the usual traps: a mirror image, and a heavy head."""
    evidence = Evidence(level, linear, max(map(shapes.span, kernels)))
    merits = evidence.merits(kernels)
    leaders = _distinct([kernels[index] for index in np.argsort(merits)[::-1]])[:_LEADERS]
    traps = leaders[0][::-1, ::-1], np.sqrt(leaders[0])
    starts = _distinct(leaders + threads.each(lambda trap: _cartoon(trap, level, linear, size), traps))
    refined = threads.each(lambda start: _refined(start, level, linear, size, 8), starts)
    kernels, merits = kernels + refined, merits + evidence.merits(refined)
    return [kernels[index] for index in np.argsort(merits, kind="stable")[::-1]], max(merits)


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
            by_cartoon, by_network = (
                _cartoon(by_cartoon, level, linear, size),
                _learned(by_network, level, size, 2),
            )
        if level.scale == 1 or shapes.span(by_cartoon) > _WIDEST:
            break
        by_cartoon = _refined(by_cartoon, level, linear, size, 6)
        yield level, [by_cartoon], 0.2
    yield level, [by_cartoon], 0.3
    by_cartoon = _refined(by_cartoon, level, linear, size, 8)
    yield level, [by_cartoon], 0.6
    starts = (
        _distinct([_learned(by_cartoon, level, size, 1), by_network])
        if learned.fits(by_cartoon)
        else [by_network]
    )
    finalists = [
        by_cartoon,
        *threads.each(lambda start: _refined(start, level, linear, size, 6), starts),
        by_network,
    ]
    yield level, finalists, 1.0


def _cartoon(
    kernel: Array, level: Level, linear: bool, size: int, weight: float = edges.USUAL_WEIGHT
) -> Array:
    return edges.improved(level.view(linear), kernel, _most(size, level), weight)


def _refined(kernel: Array, level: Level, linear: bool, size: int, rounds: int) -> Array:
    return refinement.refined(level.view(linear), kernel, _most(size, level), rounds)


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
