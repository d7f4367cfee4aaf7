"""The settings that go with an estimated blur: its working scale, and its allowance for being inexact."""

import numpy as np

from deblur_app.engine.photo.method import Method
from deblur_app.engine.photo.model.preparation import prepare
from deblur_app.engine.photo.resampling import reduced
from deblur_app.engine.psf import shapes
from deblur_app.engine.psf.estimators.search import Candidate
from deblur_app.engine.psf.judge import trial
from deblur_app.engine.psf.models import VaryingPsf
from deblur_app.engine.psf.models.base import FoundSettings
from deblur_app.engine.psf.models.reduced import Reduced
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.stages import choices

_UNEVENNESS = (300, 800), (0, 0.1)
"""The allowance to add at these shorter sides: the wider a picture, the less one kernel fits all of it."""


def findings_of(
    candidate: Candidate, doubt: float, picture: Picture, scale: float | None, *, chosen: bool
) -> FoundSettings:
    """The settings for a `candidate` on `picture`, with `doubt` added to its allowance.

    The working `scale` is chosen if it is None. A thick kernel needs more allowance, unless the spectrum
    shows it to be exact. That takes time to measure, which only the `chosen` candidate is given.
    """
    blur, error = candidate.blur, trial.allowance(candidate.blur) + doubt
    if scale is None:
        scale = choices.working_scale(picture, blur, candidate.scale)
    if not isinstance(blur, VaryingPsf):
        small = Reduced(blur, scale)
        unevenness = float(np.interp(min(picture.pixels.shape[:2]) * scale, *_UNEVENNESS))
        extra = (error + unevenness) * max(shapes.thickness(small.kernel()) / shapes.THIN, 1) - error
        if extra and chosen:
            method = Method(linearize=candidate.linear, repair=True, rescale=True)
            extra *= prepare(reduced(picture.pixels, scale), small, method, lossy=picture.lossy).filled_nulls
        error += extra
    return FoundSettings(psf_error=round(min(error, 10), 3), linearize=candidate.linear, working_scale=scale)
