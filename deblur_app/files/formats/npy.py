"""NumPy's .npy, never unpickled."""

import io
import math
from typing import BinaryIO

import numpy as np

from deblur_app.errors import DeblurError
from deblur_app.files.bands import bands
from deblur_app.files.failures import damaged
from deblur_app.files.formats.decoded import Decoded
from deblur_app.files.formats.encoded import Encoded
from deblur_app.files.formats.source import Source


def read(source: Source) -> Decoded:
    """Read an H × W or H × W × C array. A PSF may also be a single row, or have further axes of length 1."""
    source.check_page(1)
    with source.path.open("rb") as file:
        head = io.BytesIO(file.read(1 << 16))  # NumPy would reserve whatever length the header claims
        old = np.lib.format.read_magic(head) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = header(head)
        if dtype.kind not in "buif":
            content = (
                "Python objects, which are unsafe to load" if dtype.hasobject else f"{dtype.name} values"
            )
            raise DeblurError(f"It holds {content}. Save a plain array of real numbers.")
        if source.is_psf and len(shape) != 2:
            shape = tuple(length for length in shape if length != 1)
            shape = (1,) * (2 - len(shape)) + shape
        if len(shape) not in (2, 3) or not all(shape):
            raise DeblurError(
                f"Its array has the shape {shape}; save rows × columns, or rows × columns × channels."
            )
        source.check_size(*shape)
        if source.path.stat().st_size - head.tell() < math.prod(shape) * dtype.itemsize:
            raise damaged("it ends too soon")
        file.seek(0)
        return Decoded(np.lib.format.read_array(file, allow_pickle=False).reshape(shape), measured=True)


def write(file: BinaryIO, image: Encoded) -> None:
    """Write the array through `file.write`, because NumPy's own writer does not say why it failed."""
    np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(image.samples))
    for rows in bands(image.samples):
        file.write(image.samples[rows].tobytes())
