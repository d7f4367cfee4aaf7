"""Camera RAW, developed plainly."""

from deblur_app.errors import DeblurError
from deblur_app.files import exif, profiles
from deblur_app.files.failures import optional
from deblur_app.files.formats.decoded import Decoded
from deblur_app.files.formats.source import Source

SUFFIXES = (
    *(".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".iiq", ".kdc", ".mef", ".mos"),
    *(".mrw", ".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw"),
)


def read(source: Source) -> Decoded:
    """16-bit sRGB with the camera's white balance: no brightening, denoising or sharpening."""
    rawpy = optional("rawpy", "raw", "Camera RAW files")
    source.check_page(1)
    try:
        with source.path.open("rb") as file, rawpy.RawPy() as raw:
            raw.open_buffer(file)
            source.check_size(raw.sizes.raw_height, raw.sizes.raw_width)
            samples = raw.postprocess(
                output_bps=16,
                use_camera_wb=True,
                no_auto_bright=True,
                adjust_maximum_thr=0,
                output_color=rawpy.ColorSpace.sRGB,
                gamma=(2.4, 12.92),
            )
    except rawpy.LibRawFileUnsupportedError:
        raise DeblurError(
            "The RAW file is damaged or its camera is not supported. Convert it to DNG or TIFF."
        ) from None
    return Decoded(samples, orientation=1, icc_profile=profiles.srgb(), exif=exif.from_tiff(source.path))
