"""The registry of PSF models. The command line, recipes and the window offer what it lists."""

from deblur_app.engine.psf.models.airy import Airy, Optics
from deblur_app.engine.psf.models.base import Blur, KnownBlur
from deblur_app.engine.psf.models.camera_shake import CameraShake
from deblur_app.engine.psf.models.defocus_map import DefocusMap
from deblur_app.engine.psf.models.disk import Disk
from deblur_app.engine.psf.models.freeform import FreeForm
from deblur_app.engine.psf.models.gaussian import Gaussian
from deblur_app.engine.psf.models.microscope import Confocal, Widefield
from deblur_app.engine.psf.models.moffat import Moffat
from deblur_app.engine.psf.models.motion import Motion
from deblur_app.engine.psf.models.per_channel import PerChannel
from deblur_app.engine.psf.models.stars import Stars
from deblur_app.engine.psf.models.unknown import Unknown
from deblur_app.engine.psf.models.varying import VaryingPsf
from deblur_app.engine.psf.models.volume import Beads, MeasuredVolume, VolumePsf

__all__ = [
    "BLURS",
    "Airy",
    "Beads",
    "Blur",
    "CameraShake",
    "Confocal",
    "DefocusMap",
    "Disk",
    "FreeForm",
    "Gaussian",
    "KnownBlur",
    "MeasuredVolume",
    "Moffat",
    "Motion",
    "Optics",
    "PerChannel",
    "Stars",
    "Unknown",
    "VaryingPsf",
    "VolumePsf",
    "Widefield",
]

BLURS: dict[str, type[Blur]] = {
    model.model_fields["kind"].default: model
    for model in (
        Unknown,
        Disk,
        Motion,
        Gaussian,
        Moffat,
        Airy,
        Stars,
        FreeForm,
        PerChannel,
        CameraShake,
        DefocusMap,
        Widefield,
        Confocal,
        Beads,
        MeasuredVolume,
    )
}
