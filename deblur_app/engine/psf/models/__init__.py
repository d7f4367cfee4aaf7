"""The registry of PSF models. The command line, recipes and the window offer what it lists."""

from deblur_app.engine.psf.models.base import Blur, KnownBlur
from deblur_app.engine.psf.models.disk import Disk
from deblur_app.engine.psf.models.freeform import FreeForm
from deblur_app.engine.psf.models.gaussian import Gaussian
from deblur_app.engine.psf.models.motion import Motion
from deblur_app.engine.psf.models.unknown import Unknown

__all__ = ["BLURS", "Blur", "Disk", "FreeForm", "Gaussian", "KnownBlur", "Motion", "Unknown"]

BLURS: dict[str, type[Blur]] = {
    model.model_fields["kind"].default: model for model in (Unknown, Disk, Motion, Gaussian, FreeForm)
}
