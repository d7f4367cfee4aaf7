"""Opening a file with Pillow under this program's limit on size, and not under Pillow's.

Pillow's limit, `Image.MAX_IMAGE_PIXELS`, is lower than ours and is shared by the whole process. `Image.open`
enforces it, so the plug-in for each format is called directly, and the caller checks the size.
"""

import struct
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO, TypeVar

from deblur_app.errors import DeblurError
from deblur_app.files.failures import damaged
from deblur_app.files.formats.source import MAX_PIXELS, Source, too_large

_FORMATS = ("JPEG", "PNG", "WEBP", "GIF", "BMP", "AVIF", "JPEG2000", "QOI", "TGA")
"""Only these are tried, because some of Pillow's other plug-ins start external programs."""
_SIGNATURES = (b"\xff\xd8\xff", b"\x89PNG", b"GIF8", b"BM", b"qoif", b"\xff\x4f\xff\x51", b"\0\0\0\x0cjP")
_LIMIT_LOCK = threading.Lock()

Result = TypeVar("Result")


def with_image(source: Source, use: Callable[[Any], Result]) -> Result:
    """Call `use` with the file as a Pillow image that is not beyond the wanted frame, and return its result.

    Pillow also enforces its limit inside the plug-ins for WebP and for animation frames, with no way to turn
    it off for one image. Only if it refuses such a file is the limit raised, until `use` has run once more.
    """
    from PIL import Image

    with suppress(Image.DecompressionBombError):
        if source.once(_identified).tell() > source.page:  # frames build on those before them
            del source.parsed[_identified]
        return use(source.once(_identified))
    source.parsed.pop(_identified, None)
    with _LIMIT_LOCK:
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, MAX_PIXELS
        try:
            return use(source.once(_identified))
        except Image.DecompressionBombError:
            raise too_large() from None
        finally:
            Image.MAX_IMAGE_PIXELS = limit


def _opened(source: Source) -> BinaryIO:
    return source.resources.enter_context(source.path.open("rb"))


def _identified(source: Source) -> Any:
    """Return the image from the first plug-in that recognises the file."""
    from PIL import Image

    file = source.once(_opened)
    Image.preinit()  # loads the common plug-ins, which is quicker than loading them all
    file.seek(0)
    head = file.read(16)
    for name in _FORMATS:
        if name not in Image.OPEN:
            Image.init()
        factory, accepts = Image.OPEN[name]
        with suppress(SyntaxError, IndexError, TypeError, struct.error):  # how a plug-in declines a file
            if accepts is None or accepts(head) is True:
                file.seek(0)
                return factory(file, "")
    if head.startswith(_SIGNATURES) or head[8:12] in (b"WEBP", b"avif", b"avis"):
        raise damaged("its header cannot be read, or is of a rare kind that is not supported")
    raise DeblurError("It is not an image in a known format. Save it as PNG, TIFF or JPEG.")
