"""A free-form kernel, from coarse to fine.

No one setting of the bold stage suits every picture, so several tracks climb the coarse scales, where
they are cheap. The evidence picks the one that goes on.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from deblur_app.engine.psf.blind import edges, refinement, shapes
from deblur_app.engine.psf.blind.evidence import Evidence
from deblur_app.engine.psf.blind.scene import Scene, View
from deblur_app.engine.runtime.arrays import Array

_TRACKS = ((edges.USUAL_WEIGHT, 12), (5e-3, 7), (5e-4, 14))
"""The cartoon's λ, and the most pixels that the largest allowed blur spans at the track's first scale."""
_WIDEST = 90
"""No finer scale is used once the kernel spans more pixels than this."""
_CHOOSING_LEVEL = 2
_ROUNDS = (6, 16)
"""Of refinement, at the last scale but one and at the last."""
_STEP = math.sqrt(2)


@dataclass(frozen=True, eq=False)
class Draft:
    """The kernel so far, at the scale of `view`."""

    kernel: Array
    view: View
    progress: float


@dataclass(eq=False)
class _Track:
    weight: float
    first_level: int
    kernel: Array


def drafts(scene: Scene, size: int, *, refine: bool = True) -> Iterator[Draft]:
    """The kernel as it forms, for a blur of at most `size` pixels. Level n has the scale 2^(−n/2)."""
    waiting = [
        _Track(weight, max(0, math.ceil(math.log(size / span, _STEP))), shapes.identity(3) + 0.03)
        for weight, span in _TRACKS
    ]
    top = max(track.first_level for track in waiting)
    choosing = min(_CHOOSING_LEVEL, *(track.first_level for track in waiting))
    tracks, box = waiting, None
    for level in range(top, -1, -1):
        scale, progress = 2 ** (-level / 2), 0.6 * (1 - level / (top + 1)) ** 2
        running = [track for track in tracks if track.first_level >= level]
        view = scene.view(scale, _span(running), box)
        most, box = (math.ceil(size * scale + 2) if level else size - 1) | 1, view.box
        for track in running:
            for kernel in edges.kernels(view, track.kernel, most, track.weight):
                track.kernel = kernel
                if track is running[0]:
                    yield Draft(kernel, view, progress)
        if len(tracks) > 1 and (level == choosing or _span(running) > _WIDEST):
            tracks = running = [_best(running, view, most)]
        last = not level or _span(running) > _WIDEST
        if refine and len(tracks) == 1 and (last or level == 1):
            rounds = _ROUNDS[last]
            for done, kernel in enumerate(refinement.kernels(view, tracks[0].kernel, most, rounds), 1):
                tracks[0].kernel = kernel
                yield Draft(kernel, view, progress + last * (1 - progress) * done / rounds)
        if last:
            yield Draft(tracks[0].kernel, view, 1.0)
            return
        for track in running:
            track.kernel = shapes.trimmed(shapes.zoomed(track.kernel, _STEP))


def _span(tracks: list[_Track]) -> int:
    return max(max(shapes.trimmed(track.kernel).shape) for track in tracks)


def _best(tracks: list[_Track], view: View, most: int) -> _Track:
    """The likeliest track, once it has faced the two usual traps: a mirror image, and a heavy head."""
    evidence = Evidence(view, _span(tracks))
    costs = {track: evidence.cost(shapes.trimmed(track.kernel)) for track in tracks}
    best = min(costs, key=costs.__getitem__)
    for start in (best.kernel[::-1, ::-1], np.sqrt(best.kernel)):
        *_, kernel = edges.kernels(view, start, most, best.weight)
        costs[replace(best, kernel=kernel)] = evidence.cost(shapes.trimmed(kernel))
    return min(costs, key=costs.__getitem__)
