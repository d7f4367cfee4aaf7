"""Settling what a recipe leaves to a z-stack: its PSF, its noise and the automatic settings."""

from typing import Any

import numpy as np

from deblur_app.engine.photo.method import BASELINES
from deblur_app.engine.photo.regularisers import REGULARISERS
from deblur_app.engine.psf.models import Blur, PerChannel, VolumePsf
from deblur_app.engine.runtime.arrays import Array
from deblur_app.engine.volume import constants
from deblur_app.engine.volume.acquisition import Acquisition
from deblur_app.engine.volume.levels import local_means
from deblur_app.errors import DeblurError
from deblur_app.files.picture import Picture
from deblur_app.workflow.restore.recipes.recipe import Recipe

PENALTIES = "hessian", "tv", "l1", "l2"
"""The penalties that take three axes."""
ALGORITHMS = "jin-lu", "richardson-lucy"
_ONLY_FLAT: dict[str, tuple[Any, ...]] = {
    "mask": (None,),
    "regions": ((),),
    "clean": (None, False),
    "linearize": (None, False),
    "working_scale": (None, 1),
    "psf_error": (None, 0),
    "channels": ("auto", "separate"),
    "chroma": (),
    "whiten": (False,),
    "guard": (False,),
}
"""The settings that act only on single images, with the values that ask for nothing, as the preset's do."""
FLAT_SETTINGS = frozenset(_ONLY_FLAT)
USUAL_SPACING = 2.5, 1.0, 1.0
"""The shape of a voxel whose size is unknown. Most stacks have planes two or three pixels apart."""


def is_volumetric(blur: Blur) -> bool:
    """Tell whether `blur` has three axes, for every channel or for any."""
    return any(isinstance(one, VolumePsf) for one in (blur.blurs if isinstance(blur, PerChannel) else [blur]))


def channel_psf(blur: Blur, channel: int, channels: int) -> VolumePsf:
    """Return the PSF that `blur` has for one of so many `channels`."""
    if isinstance(blur, PerChannel):
        blur.check_channels(channels)
        blur = blur.blurs[channel]
    if not isinstance(blur, VolumePsf):
        raise DeblurError(
            f"The PSF of channel {channel + 1} has only two axes. Give every channel a 3-D PSF."
        )
    return blur


def stack_psf(blur: Blur, picture: Picture) -> VolumePsf:
    """Return the PSF that `blur` has for the channel of the z-stack `picture`."""
    return channel_psf(blur, *(picture.acquisition or Acquisition()).channel)


def with_voxel_size(blur: Blur, voxel: Any) -> Blur:
    """Return `blur` for a stack whose voxels have these three sides, whatever its file says, or None."""
    if not is_volumetric(blur):
        raise DeblurError("A voxel size is only for a PSF with three axes. Give one, or leave the size out.")
    if voxel is not None and np.shape(voxel) != (3,):
        raise DeblurError("Give the voxel size as three numbers: Z, Y and X in micrometres.")
    if isinstance(blur, PerChannel):
        return PerChannel.of([with_voxel_size(one, voxel) for one in blur.blurs])
    return blur.replace(voxel=None if voxel is None else tuple(voxel))


def check_suits_volumes(recipe: Recipe) -> None:
    """Raise a `DeblurError` if `recipe` asks for something that is only for single images."""
    if recipe.algorithm not in ALGORITHMS:
        raise DeblurError(f"The {BASELINES[recipe.algorithm]} is not offered in 3-D. Use Richardson–Lucy.")
    if recipe.penalty not in ("auto", *PENALTIES):
        label = REGULARISERS[recipe.penalty].label
        raise DeblurError(f"The penalty {label} is not offered in 3-D. Use {', '.join(PENALTIES)} or auto.")
    if unusable := unusable_settings(recipe):
        names = " or ".join(name.replace("_", " ") for name in unusable)
        those = "those settings" if unusable[1:] else "that setting"
        raise DeblurError(f"A z-stack is restored in 3-D without {names}. Leave {those} out.")


def unusable_settings(recipe: Recipe) -> list[str]:
    """Return the names of the settings in `FLAT_SETTINGS` by which `recipe` asks for something."""
    return [name for name, value in recipe.changes().items() if value not in _ONLY_FLAT.get(name, (value,))]


def settled(recipe: Recipe, voxels: int) -> Recipe:
    """Return `recipe` with the automatic settings for a stack of so many `voxels`, apart from its noise."""
    chosen: dict[str, Any] = {"clean": False, "linearize": False, "guard": False}
    chosen |= {"penalty": "hessian"} if recipe.penalty == "auto" else {}
    chosen |= {"gamma1": max(recipe.gamma0, constants.SLOW_DECAY)} if recipe.gamma1 is None else {}
    chosen |= {"mu1": constants.LONGEST_STEP} if recipe.mu1 is None else {}
    if recipe.algorithm in BASELINES:
        chosen["constraint"] = "none"
    elif recipe.constraint == "auto":
        chosen["constraint"] = "sky"
    return recipe.replace(**chosen).per_value(voxels)


def spacing_of(psf: VolumePsf) -> tuple[float, ...]:
    """Return the sides of a voxel along z, y and x, over the last."""
    voxel = psf.voxel or getattr(psf, "spacing", None) or USUAL_SPACING
    return tuple(float(np.clip(side / voxel[2], 0.5, 20)) for side in voxel)


def voxel_notes(psf: VolumePsf, acquisition: Acquisition) -> list[str]:
    """Return notes on a voxel size that was given and may be a mistake."""
    used, stated, notes = psf.voxel, acquisition.voxel, []
    if used and stated and not np.allclose(used, stated, rtol=0.01):
        notes.append(
            f"The file states voxels of {_sides(stated)}, but the given {_sides(used)} were used instead."
        )
    if used and used != stated and used[0] == used[1] < used[2]:
        notes.append(f"Voxels of {_sides(used)} are longest along x. Check that their order is z, y, x.")
    return notes


def _sides(voxel: tuple[float, ...]) -> str:
    return " × ".join(f"{side:.4g}" for side in voxel) + " µm"


def check_has_data(planes: Array) -> None:
    """Raise a `DeblurError` if the stack is empty, or has too few voxels left to be measured."""
    if not any(np.isfinite(plane).any() for plane in planes):
        raise DeblurError("Every voxel of the stack is NaN or infinite, so there is nothing to restore.")
    if not np.isfinite(local_means(planes)).any():
        raise DeblurError(
            "Three quarters or more of every part of the stack are NaN or infinite. Too little is left."
        )
