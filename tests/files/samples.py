"""Pieces of image files, for tests."""

import io
import zlib

import imagecodecs
import numpy as np
from PIL import Image

from deblur_app.files.cropping import cropped
from deblur_app.files.export.writing import write_picture
from deblur_app.files.reading import read_picture

RGB = np.random.default_rng(0).integers(0, 256, (12, 20, 3), np.uint8)
STACK = np.random.default_rng(2).integers(0, 65536, (2, 3, 12, 20), np.uint16)
CAPTION = b"\x1c\x02\x78\x00\x0bA grey wolf"


def chunk(kind, body):
    return len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)


def png_with(samples, *chunks):
    data = bytes(imagecodecs.png_encode(samples, out=1 << 16))
    return data[:33] + b"".join(chunks) + data[33:]


def packet(more=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description rdf:about="" xmlns:xmp="http://ns.adobe.com/xap/1.0/"'
        ' xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:tiff="http://ns.adobe.com/tiff/1.0/"'
        f' xmp:Rating="4" tiff:Orientation="6"><dc:rights>© Zoë</dc:rights>{more}'
        "</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def jpeg(samples, *segments, **options):
    """A JPEG with further `segments`, each a marker and a body."""
    extra = b"".join(bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body for marker, body in segments)
    Image.fromarray(samples).save(file := io.BytesIO(), "JPEG", extra=extra, **options)
    return file.getvalue()


def exported_crop(path, suffix, box, page=0, **options):
    """Export the part `box` of a file beside it, and return the new file and the notes."""
    target = path.with_name("output" + suffix)
    notes = write_picture(target, cropped(read_picture(path, page), box), overwrite=True, **options)
    return target, " ".join(notes)
