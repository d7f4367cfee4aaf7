"""Finding a picture's blur, as a stream of updates that the caller may abandon."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from deblur_app.engine.photo import tiling
from deblur_app.engine.photo.tiling import Region
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.evidence.focus import Focus
from deblur_app.engine.psf.estimators.extent import after_a_look
from deblur_app.engine.psf.estimators.proposals import of_depth, proposals
from deblur_app.engine.psf.estimators.search import LEAST_SIDE, Candidate, EstimateOptions, Search
from deblur_app.engine.psf.estimators.views import regions
from deblur_app.engine.psf.estimators.views.regions import Box
from deblur_app.engine.psf.judge import choice, trial
from deblur_app.engine.psf.models import (
    CameraShake,
    DefocusMap,
    FreeForm,
    KnownBlur,
    Stars,
    Unknown,
    VaryingPsf,
)
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.engine.runtime.bitmap import Bitmap
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.notes import MARK_A_PART
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.stages import choices
from deblur_app.workflow.restore.stages.findings import findings_of
from deblur_app.workflow.restore.stages.scene_pixels import ScenePixels
from deblur_app.workflow.restore.stages.stars import blur_of_stars
from deblur_app.workflow.restore.stages.verdicts import verdict_on

_DOUBT, _UNFINISHED = 0.1, 0.2
"""The allowance to add for a blur that is in doubt, and for one that has not finished forming."""
_RUNNERS_UP = 3
_DRAFTS, _PROPOSALS, _FIRST_SEARCH = 0.6, 0.9, 0.85
"""The progress of a search at which its drafts and proposals are done, and the first search's share."""
_SUBJECT = "Only a part of the picture moved. That part was restored, and the rest was left as it is."
_VARYING = {
    "camera": "The camera turned as it shook, so the blur varies across the frame.",
    "depth": "The focus varies across the frame, so what is out of focus was sharpened gently. "
    f"For more, mark a part that is evenly blurred, {MARK_A_PART}.",
}
_NOTES = {
    "found": "",
    "doubtful": "The gain from this blur is small or unsure. Check the result. If only a part is blurred, "
    f"mark it {MARK_A_PART}. Or crop to a part with clear edges.",
    "forming": "The estimate was stopped before its end, so the kernel is rough.",
    "unimproved": "The picture may be blurred, but no blur that was tried could improve it, so it is left "
    f"as it is. Mark the blurred part {MARK_A_PART}, crop to a part with clear edges, or draw the blur.",
    "sharp": "No blur was found: the picture looks sharp, so it is left as it is. "
    f"If part of it is blurred, mark that part {MARK_A_PART}.",
    "soft ground": "The subject looks sharp, so the picture is left as it is. To sharpen what is out of "
    "focus, choose that kind of blur in Photo (on the command line, give --psf auto:depth).",
    "featureless": "The image has too little detail to show a blur, so the kernel leaves it as it is.",
}
_SHARP = "sharp", "soft ground"
_SOFT_GROUND = 0.1
"""With this share of the detail out of focus, the note offers to sharpen it."""
_LEAST_STARS = 5
"""Fewer may be knots or craters."""


@dataclass(frozen=True)
class Estimate:
    """A blur found from a picture, or as much of it as has formed."""

    blur: KnownBlur
    notes: tuple[str, ...]
    """Sentences for the user."""
    progress: float
    """From 0 to 1."""
    runners_up: tuple[KnownBlur, ...] = ()
    """Other blurs that were weighed, the likeliest first."""


def estimates(picture: Picture, recipe: Recipe) -> Iterator[Estimate]:
    """Ever better estimates of the unknown blur of `recipe`, and of its coding if that is open."""
    if isinstance(recipe.psf, Stars):
        yield Estimate(*blur_of_stars(picture, recipe, recipe.psf), 1.0)
        return
    request, scene = recipe.psf, ScenePixels(picture, recipe)
    assert isinstance(request, Unknown)
    options, pixels = _options(scene, request, masked=recipe.mask is not None), scene.picture.pixels
    pixels = regions.cut(pixels, _inside(request.region, scene.region)) if request.region else pixels
    scale = recipe.working_scale or (None if options.coded and not recipe.keeps_full_size else 1.0)
    verdicts: dict[Candidate, choice.Verdict] = {}

    def known(candidate: Candidate, doubt: float, *, chosen: bool = False) -> KnownBlur:
        findings = findings_of(candidate, doubt, scene.picture, scale, chosen=chosen)
        findings = findings.replace(verdict=verdicts.get(candidate))
        return _in_picture(candidate, findings, scene.region, picture.pixels.shape)

    def unfinished(candidate: Candidate, progress: float) -> Estimate:
        findings = FoundSettings(
            psf_error=trial.allowance(candidate.blur) + _UNFINISHED, linearize=candidate.linear
        )
        blur = _in_picture(candidate, findings, scene.region, picture.pixels.shape)
        return Estimate(blur, (_NOTES["forming"],), progress)

    def nothing(verdict: str, others: Sequence[Candidate] = ()) -> Estimate:
        blur = FreeForm.nothing("sharp" if verdict in _SHARP else "unimproved")
        left_alone = Estimate(blur, (_NOTES[verdict],), 1.0, tuple(known(one, _DOUBT) for one in others))
        return _from_stars(picture, recipe, request) or left_alone

    if min(pixels.shape[:2]) < LEAST_SIDE:
        yield nothing("featureless")
    elif options.kind == "depth":
        depth = of_depth(Focus(pixels), pixels.shape, options)
        yield Estimate(known(depth, 0), (_VARYING["depth"],), 1.0)
    elif (search := Search(pixels, after_a_look(pixels, options, scale or 0))).scene.is_featureless():
        yield nothing("featureless")
    else:
        ranked = yield from _judged(search, unfinished)
        verdicts.update((one.candidate, verdict_on(one, ranked[0])) for one in ranked)
        verdict, best, others = _decided(search, ranked)
        if best is None:
            yield nothing(verdict, others)
            return
        blur = known(best, _DOUBT * (verdict == "doubtful"), chosen=True)
        notes = _VARYING.get(blur.kind, "") if best.mask is None else _SUBJECT, _NOTES[verdict]
        yield Estimate(blur, tuple(filter(None, notes)), 1.0, tuple(known(one, _DOUBT) for one in others))


def _judged(
    search: Search, shown: Callable[[Candidate, float], Estimate]
) -> Generator[Estimate, None, list[choice.Judged]]:
    """Return the judged candidates. Meanwhile, yield the likeliest so far as it is `shown` with the progress.

    There is a second search if the first, which a quick look had narrowed, gains little. There is one too if
    the judge doubts the coding, since a search in the wrong coding finds a poor kernel.
    """
    options, pixels = search.options, search.pixels
    for forming, done in _forming(search):
        yield shown(forming, _FIRST_SEARCH * done)
    ranked = choice.ranked(pixels, search.candidates, lossy=options.lossy)
    again = replace(options, kind="uniform" if options.kind == "auto" else options.kind)
    if (options.scale < 1 or options.defocus) and ranked[0].verdict != "found":
        second = Search(pixels, replace(again, scale=1.0, defocus=0.0))
    elif choice.doubts_coding(ranked) and not options.defocus:
        second = Search(pixels, replace(again, linear=not search.draft.linear))
    else:
        return ranked
    for _, done in _forming(second):
        yield shown(ranked[0].candidate, _FIRST_SEARCH + (1 - _FIRST_SEARCH) * done)
    ranked += choice.ranked(pixels, second.candidates, lossy=options.lossy)
    return sorted(ranked, key=lambda one: -one.worth)


def _forming(search: Search) -> Iterator[tuple[Candidate, float]]:
    """Run the estimators. Yields the likeliest candidate so far, and the progress."""
    for draft, done in search.drafts():
        yield draft, _DRAFTS * done
    for done in proposals(search):
        yield search.leader, _DRAFTS + (_PROPOSALS - _DRAFTS) * done


def _decided(search: Search, ranked: list[choice.Judged]) -> tuple[str, Candidate | None, list[Candidate]]:
    """The key of a note, the winner (None leaves the picture alone), and the candidates to offer next."""
    if search.options.kind == "roll":
        ranked.sort(
            key=lambda one: one.worth <= choice.LEAST_WORTH or not isinstance(one.candidate.blur, CameraShake)
        )
    verdict: str = ranked[0].verdict
    candidates = [one.candidate for one in ranked]
    if verdict in ("found", "doubtful"):
        return verdict, candidates[0], _others(candidates[1:], candidates[0])
    if verdict == "sharp" and search.options.kind == "auto" and search.focus.defocused_share > _SOFT_GROUND:
        rest = [one for one in candidates if not isinstance(one.blur, DefocusMap)]
        verdict, candidates = (
            "soft ground",
            [of_depth(search.focus, search.pixels.shape, search.options), *rest],
        )
    return verdict, None, _others(candidates, None)


def _others(candidates: list[Candidate], winner: Candidate | None) -> list[Candidate]:
    """The first few that differ from the `winner`, from no blur, and from each other by more than coding."""
    uniform = [
        one
        for one in (winner, *candidates)
        if one and one.mask is None and not isinstance(one.blur, VaryingPsf)
    ]
    places = shapes.distinct([shapes.identity(), *(one.blur.kernel() for one in uniform)])
    repeats = [one for place, one in enumerate(uniform, 1) if place not in places]
    return [one for one in candidates if one not in repeats][:_RUNNERS_UP]


def _in_picture(
    candidate: Candidate, findings: FoundSettings, region: Region, shape: tuple[int, ...]
) -> KnownBlur:
    """The blur of a `candidate` for a `region`, with its `findings`, placed in the picture of `shape`."""
    blur, mask = candidate.blur, None
    if isinstance(blur, VaryingPsf):
        blur = blur.moved(region[0].start, region[1].start, shape)
    if candidate.mask is not None:
        whole = np.zeros(shape[:2], bool)
        whole[region] = candidate.mask
        mask = Bitmap.of(whole)
    return blur.model_copy(update={"findings": findings.replace(mask=mask)})


def _from_stars(picture: Picture, recipe: Recipe, request: Unknown) -> Estimate | None:
    """The sky has few edges to show a blur by, but its stars are pictures of the PSF."""
    if picture.fits_header and not picture.gamma_coded and request.model == "auto":
        with suppress(DeblurError):
            stars = Stars(size=request.size, region=request.region)
            return Estimate(*blur_of_stars(picture, recipe, stars, least=_LEAST_STARS), 1.0)
    return None


def _options(scene: ScenePixels, request: Unknown, *, masked: bool) -> EstimateOptions:
    picture, recipe = scene.picture, scene.recipe
    coded = bool(recipe.linearize) or choices.with_channels(picture, recipe).takes_as_photograph(picture)
    may_vary = coded and recipe.boundary == "open" and not request.region
    if request.model in ("roll", "depth") and not may_vary:
        raise DeblurError(
            "A blur that varies is found only in the whole of a photograph, with open edges. "
            "Choose another kind of blur."
        )
    kind = "uniform" if request.model == "auto" and (masked or not may_vary) else request.model
    return EstimateOptions(kind, request.size, recipe.linearize if coded else False, picture.lossy, coded)


def _inside(region: Box, extent: Region) -> Box:
    """The part of `region` that lies in `extent`, from the corner of that."""
    top, left, height, width = region
    rows, columns = tiling.overlap(extent, np.s_[top : top + height, left : left + width])
    if any(
        part.stop - part.start < min(LEAST_SIDE, whole.stop - whole.start)
        for part, whole in zip((rows, columns), extent, strict=True)
    ):
        raise DeblurError(
            f"The region must cover {LEAST_SIDE} × {LEAST_SIDE} pixels of the image. Draw a larger box."
        )
    top, left = rows.start - extent[0].start, columns.start - extent[1].start
    return top, left, rows.stop - rows.start, columns.stop - columns.start
