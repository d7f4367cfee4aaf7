"""Choosing a picture's noise model, camera constants, penalty and constraint, if it is a measured frame."""

import math
import re
from typing import Any, Literal

import numpy as np

from deblur_app.engine.photo.analysis import photons, sampling, scene_statistics
from deblur_app.engine.photo.analysis.photons import Fit, PhotonNoise, Variances
from deblur_app.engine.runtime.arrays import Array
from deblur_app.errors import DeblurError
from deblur_app.files.export.sample_values import full_scale
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe

_CARDS = {
    "gain": ("EGAIN", "GAIN", "CCDGAIN", "ATODGAIN"),
    "offset": ("BLKLEVEL", "BIASLEV", "BIAS", "CCDBIAS"),
    "read_noise": ("RDNOISE", "READNOIS", "RON", "READNSE"),
}
"""The FITS keywords that may give each of the camera's constants, the preferred one first."""
_EXTREME = 1e280
"""Values of this size, or of its inverse, would need a gain that no float can hold."""


def count_of(picture: Picture) -> float:
    """Return the pixel value of one of the file's counts, such as 1/65535 for a 16-bit image."""
    return 1 / (full_scale(picture) or 1)


def with_measurement(picture: Picture, recipe: Recipe) -> Recipe:
    """Return `recipe` with `noise_model` and `penalty` decided for `picture`.

    Photon noise also brings the camera's constants and the sky constraint. `recipe.channels` must have been
    decided already.
    """
    if "auto" not in (recipe.noise_model, recipe.penalty) and recipe.noise_model != "photon":
        return recipe
    given = {name: getattr(recipe, name) for name in _CARDS if getattr(recipe, name) is not None}
    coded = picture.gamma_coded or picture.lossy or recipe.linearize or recipe.clean
    sparse = (
        not coded
        and "auto" in (recipe.noise_model, recipe.penalty)
        and scene_statistics.is_sparse(picture.pixels)
    )
    astronomical = sparse or (not coded and picture.fits_header is not None)
    model, together = recipe.noise_model, recipe.channels != "separate"
    if model == "auto" and (given or (sparse and 0 not in (recipe.sigma, recipe.delta))):
        model = "photon"  # a star field has too few bright pixels to prove it
    elif model == "auto":
        is_photograph = coded or (picture.pixels.ndim == 3 and together and not astronomical)
        model = "gaussian" if is_photograph or 0 in (recipe.sigma, recipe.delta) else "auto"
    chosen: dict[str, Any] = {}
    unit = 1.0 if model == "gaussian" else _unit(picture.pixels)
    model = model if 1 / _EXTREME < unit < _EXTREME else _without_photons(recipe, given, unit)
    if model == "auto" or (model == "photon" and together and len(given) < len(_CARDS)):
        planes = [picture.pixels] if together else _planes(picture.pixels)
        curves = [photons.variances(plane, unit) for plane in planes]
        cameras = [_camera(picture, curve, given, unit) for curve in curves]
        if model == "auto":
            kernel = None if astronomical else recipe.psf.kernel()
            # A microscope's pages are often too small or too flat to prove it.
            presumed = picture.pages > 1 and picture.depth != "8" and not astronomical
            shown = (
                curve and fit and (fit.is_evident(kernel) or (presumed and curve.allow(fit.noise)))
                for curve, (_, fit) in zip(curves, cameras, strict=True)
            )
            model = "photon" if any(shown) else "gaussian"
        chosen = cameras[0][0] if together and model == "photon" else {}
    if model == "photon":  # keep what the user turned on, so that the recipe's validation refuses it
        chosen |= {name: bool(getattr(recipe, name)) for name in ("linearize", "clean")}
    if recipe.penalty == "auto":
        chosen["penalty"] = "hessian" if model == "photon" or astronomical else "tv"
    if recipe.constraint == "auto" and (model == "photon" or (astronomical and recipe.penalty == "auto")):
        chosen["constraint"] = "sky"
    return recipe.replace(noise_model=model, **chosen)


def _unit(pixels: Array) -> float:
    """Return 1, or the size of the values if they are too large or small to be squared in float32."""
    values = np.abs(np.concatenate([pixels[at].ravel() for at in sampling.patches(pixels, 64, 8)]))
    size = float(values.max(where=np.isfinite(values), initial=0)) or 1.0
    return 1.0 if 1e-18 < size < 1e18 else size


def _without_photons(recipe: Recipe, given: dict[str, float], size: float) -> Literal["gaussian"]:
    """Return the noise model for values of an extreme `size`, or raise an error if photons were asked for."""
    if given or recipe.noise_model == "photon":
        raise DeblurError(f"The image's values reach {size:.3g}, which is no count of photons. Rescale them.")
    return "gaussian"


def _planes(pixels: Array) -> list[Array]:
    return [pixels[::2, ::2]] if pixels.ndim == 2 else [pixels[..., c] for c in range(pixels.shape[2])]


def _camera(
    picture: Picture, curve: Variances | None, given: dict[str, float], unit: float
) -> tuple[dict[str, float], Fit | None]:
    """Return gain, offset and read noise by name, and the fit to the variance `curve` that gave them.

    Values that are `given` are kept. So are the FITS header's, unless the measured variances contradict them,
    as they do in a stacked frame, or when GAIN is only the position of a dial on the camera. The curve and
    the fit are for pixel values divided by `unit`.
    """
    count, stated = count_of(picture) / unit, _stated(picture.fits_header)
    if curve is None:
        return {"gain": 1 / unit, "offset": 0.0, "read_noise": 0.0} | stated | given, None
    for known in (stated | given, given):
        quantum = count / known["gain"] if "gain" in known else None
        fit = curve.fit(quantum, PhotonNoise.of(count, **known).zero if len(known) == len(_CARDS) else None)
        if known == given or curve.agree_with(fit.noise):
            break
    gain, zero = known.get("gain", count / fit.noise.quantum), fit.noise.zero / count
    read = known.get("read_noise", math.sqrt(max(known.get("offset", 0) - zero, 0) * gain))
    found = {"gain": gain, "offset": zero + read**2 / gain, "read_noise": read}
    return {name: float(f"{value:.7g}") for name, value in found.items()} | known, fit


def _stated(header: str | None) -> dict[str, float]:
    """Return those of the camera's constants that a FITS `header` gives plausible values for."""
    cards = (
        re.match(r"(\w+) *= *([-+.\dEeDd]+) *(/|$)", card) for card in re.findall(".{1,80}", header or "")
    )
    values = {card[1]: card[2] for card in cards if card}
    stated = {}
    for name, keys in _CARDS.items():
        for key in (key for key in reversed(keys) if key in values):
            try:
                value = float(values[key].upper().replace("D", "E"))
            except ValueError:
                continue
            if (1e-9 if name == "gain" else 0) <= value < 1e9:
                stated[name] = value
    return stated
