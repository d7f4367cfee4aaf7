"""Nothing in a cropped export shows what was cut away."""

import base64
import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image

from deblur_app.files.metadata import iptc
from deblur_app.files.reading import read_picture
from tests.files.samples import CAPTION, RGB, chunk, exported_crop, jpeg, packet, png_with

THUMBNAIL = jpeg(RGB)
ENCODED = base64.b64encode(THUMBNAIL).decode()
TRACES = THUMBNAIL[-80:-8], RGB[:2].tobytes(), ENCODED[-80:-8].encode(), THUMBNAIL.hex()[-80:-8].encode()
RECORDS = CAPTION + b"\x1c\x02\xca" + len(THUMBNAIL).to_bytes(2) + THUMBNAIL
BOX = 2, 4, 8, 8


def exif(tags=(), notes=None):
    block = Image.Exif()
    block.update({315: "An artist", 0x8825: {1: "N"}, 0x8769: {36867: "2020:01:02 03:04:05"}, **dict(tags)})
    if notes:
        block[0x8769][37500] = notes
    return block.tobytes()


def with_second_directory(data, offset_tag, length_tag):
    main = struct.pack("<HHHI4sI", 1, 315, 2, 3, b"Me", 26)
    second = struct.pack("<HHHIIHHIII", 2, offset_tag, 4, 1, 56, length_tag, 4, 1, len(data), 0)
    return b"Exif\0\0II*\0\x08\0\0\0" + main + second + data


def as_tiff(path, *tags, **options):
    tifffile.imwrite(path, RGB[::-1], extratags=[(tag, 7, len(data), data) for tag, data in tags], **options)


def as_jpeg(*segments, **options):
    return lambda path: path.write_bytes(jpeg(RGB[::-1], *segments, **options))


def as_png(*chunks):
    return lambda path: path.write_bytes(png_with(RGB[::-1], *chunks))


def as_ome(path):
    tifffile.imwrite(path, RGB[::-1], ome=True)
    attached = f"<FileAnnotation><BinaryFile><BinData>{ENCODED[4:]}</BinData></BinaryFile></FileAnnotation>"
    more = (
        f"<StructuredAnnotations>{attached}<XMLAnnotation>{ENCODED}</XMLAnnotation></StructuredAnnotations>"
    )
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace("</OME>", more + "</OME>"))


RESOURCE = struct.pack(">4sHHI", b"8BIM", 0x040C, 0, len(THUMBNAIL)) + THUMBNAIL + bytes(len(THUMBNAIL) % 2)
HEXADECIMAL = b"\napp13\n999\n" + THUMBNAIL.hex().encode()
SOURCES = {
    "EXIF thumbnail": as_jpeg(exif=with_second_directory(THUMBNAIL, 513, 514)),
    "uncompressed thumbnail": as_jpeg(exif=with_second_directory(RGB.tobytes(), 273, 279)),
    "unlinked thumbnail": as_jpeg(exif=exif() + THUMBNAIL),
    "maker's notes": as_jpeg(exif=exif(notes=b"Nikon\0" + THUMBNAIL)),
    "uncompressed in maker's notes": as_jpeg(exif=exif(notes=b"KDK" + RGB.tobytes())),
    "private EXIF tag": as_jpeg(exif=exif({50000: THUMBNAIL})),
    "XMP thumbnail": as_jpeg(xmp=packet(f"<xmp:Thumbnails>{ENCODED}</xmp:Thumbnails>")),
    "XMP page": as_jpeg(
        xmp=packet(f"<xmp:PageInfo><rdf:Seq><rdf:li>{ENCODED}</rdf:li></rdf:Seq></xmp:PageInfo>")
    ),
    "XMP data URL": as_jpeg(xmp=packet(f"<dc:source>data:image/jpeg;base64,{ENCODED}</dc:source>")),
    "IPTC preview": as_jpeg((0xED, b"Photoshop 3.0\0" + iptc.wrapped(RECORDS))),
    "Photoshop thumbnail": as_jpeg((0xED, b"Photoshop 3.0\0" + RESOURCE + iptc.wrapped(CAPTION))),
    "JFIF thumbnail": as_jpeg((0xE0, b"JFXX\0\x10" + THUMBNAIL)),
    "comment": as_jpeg((0xFE, ENCODED.encode())),
    "appended image": lambda path: path.write_bytes(jpeg(RGB[::-1], xmp=packet()) + THUMBNAIL),
    "PNG EXIF": as_png(chunk(b"eXIf", with_second_directory(THUMBNAIL, 513, 514)[6:])),
    "PNG raw profile": as_png(chunk(b"tEXt", b"Raw profile type app13\0" + HEXADECIMAL)),
    "PNG text": as_png(chunk(b"tEXt", b"Preview\0" + ENCODED.encode())),
    "TIFF resources as IPTC": lambda path: as_tiff(path, (33723, RESOURCE + iptc.wrapped(CAPTION))),
    "OME attachment": as_ome,
}


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".webp"])
@pytest.mark.parametrize("source", SOURCES)
def test_no_preview_outlives_a_crop(tmp_path, source, suffix):
    SOURCES[source](path := tmp_path / "input")
    assert any(trace in path.read_bytes() for trace in TRACES)
    target, _ = exported_crop(path, suffix, BOX)
    data = target.read_bytes() + (read_picture(target).iptc or b"")
    assert not any(trace in data for trace in TRACES)


def test_compressed_text_is_looked_into(tmp_path):
    preview, remark = (
        chunk(b"zTXt", b"A\0\0" + zlib.compress(text)) for text in (ENCODED.encode(), b"Hello")
    )
    as_png(preview, remark)(path := tmp_path / "input")
    target, notes = exported_crop(path, ".png", BOX)
    assert (preview in target.read_bytes(), remark in target.read_bytes()) == (False, True)
    assert "uncropped picture" in notes


@pytest.mark.parametrize(("maker", "box"), [(b"Nikon", None), (b"Nikon", BOX), (b"Apple iOS", BOX)])
def test_the_rest_of_the_metadata_stays(tmp_path, maker, box):
    resources = 0xED, b"Photoshop 3.0\0" + iptc.wrapped(RECORDS)
    as_jpeg(resources, exif=exif(notes=maker + bytes(9)), xmp=packet())(path := tmp_path / "input")
    target, notes = exported_crop(path, ".jpg", box)
    with Image.open(target) as image:
        tags = image.getexif()
        assert (tags[315], tags.get_ifd(0x8825)) == ("An artist", {1: "N"})
        assert tags.get_ifd(0x8769)[36867] == "2020:01:02 03:04:05"
        assert "Zoë" in image.info["xmp"].decode()
        is_lost = (maker, box) == (b"Nikon", BOX)
        assert (37500 not in tags.get_ifd(0x8769), "maker's notes" in notes) == (is_lost, is_lost)
    assert read_picture(target).iptc == (CAPTION if box else RECORDS)
    assert np.shape(read_picture(target).pixels)[:2] == (box[2:] if box else RGB.shape[:2])
