"""An HDR JPEG keeps its gain map."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image, ImageOps

from deblur_app.files.formats import gain_map
from tests.files.samples import RGB, exported_crop, jpeg, packet

Y, X = np.mgrid[:64, :96]
MAP = (2 * X[::4, ::4] + Y[::4, ::4]).astype(np.uint8)
GREY = np.full((64, 96, 3), 128, np.uint8)
DESCRIPTION = packet('<g:GainMapMax xmlns:g="http://ns.adobe.com/hdr-gain-map/1.0/">2.5</g:GainMapMax>')
ISO = b"urn:iso:std:iso:ts:21496:-1\0" + bytes(4)


def appended(path):
    """The image that the MPF index points to, found as a viewer would."""
    data = path.read_bytes()
    header = data.index(b"MPF\0MM") + 4
    entries = header + int.from_bytes(data[data.index(b"\xb0\x02\0\x07", header) + 8 :][:4])
    first, second, offset = struct.unpack_from(">4xI12xII", data, entries)
    start = header + offset
    assert (first, start + second) == (start, len(data))
    return data[start:]


@pytest.mark.skipif(not imagecodecs.ULTRAHDR.available, reason="imagecodecs lacks libultrahdr")
@pytest.mark.parametrize("box", [None, (8, 16, 40, 64), (5, 13, 41, 50)])
def test_googles_decoder_sees_the_same_light(tmp_path, box):
    light = np.dstack([*[0.3 + 5 * np.exp(-((X - 50) ** 2 + (Y - 30) ** 2) / 600)] * 3, np.ones(X.shape)])
    (path := tmp_path / "input").write_bytes(imagecodecs.ultrahdr_encode(light.astype("f2"), 98, scale=4))
    target, notes = exported_crop(path, ".jpg", box)
    top, left, rows, columns = box or (0, 0, 64, 96)
    before, after = (imagecodecs.ultrahdr_decode(one.read_bytes()).astype(float) for one in (path, target))
    assert before.max() > 3
    part = np.s_[top : top + rows, left : left + columns]
    assert np.abs(after / light[part] - 1).mean() < np.abs(before / light - 1)[part].mean() + 0.01
    assert not notes


@pytest.mark.parametrize("turn", range(1, 9))
def test_the_map_is_turned_and_cropped_with_the_picture(tmp_path, turn):
    exif = Image.Exif()
    exif[274] = turn
    attached = jpeg(MAP, (0xE0, b"JFXX\0\x10" + jpeg(RGB)), xmp=DESCRIPTION, quality=100)
    (path := tmp_path / "input").write_bytes(jpeg(GREY, xmp=DESCRIPTION, exif=exif) + attached + b"a video")
    target, notes = exported_crop(path, ".jpg", (8, 16, 40, 32))
    upright = np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(jpeg(MAP, exif=exif, quality=100)))))
    data = appended(target)
    assert_allclose(np.asarray(Image.open(io.BytesIO(data)), float), upright[2:12, 4:12], atol=3)
    assert (b">2.5<" in data, b"JFXX" in data, notes) == (True, False, "")
    with Image.open(target) as image:
        text = image.info["xmp"].decode()
    assert all(part in text for part in ('hdrgm:Version="1.0"', f'Item:Length="{len(data)}"', "Zoë"))


@pytest.mark.parametrize(
    "attached",
    [
        jpeg(MAP, (0xE2, ISO + b"parameters")),
        jpeg(MAP, xmp=packet("<dc:type>urn:com:apple:photo:2020:aux:hdrgainmap</dc:type>")),
    ],
    ids=["ISO 21496-1", "Apple"],
)
def test_other_descriptions_pass_unchanged(tmp_path, attached):
    (path := tmp_path / "input").write_bytes(jpeg(GREY, xmp=packet()) + jpeg(RGB) + attached)
    target, _ = exported_crop(path, ".jpg", None)
    assert appended(target) == attached
    assert (ISO in next(gain_map.jpegs(target.read_bytes()))[0]) == (ISO in attached)
    assert "gain map" in exported_crop(path, ".png", None)[1]


def test_notes_name_only_what_is_lost(tmp_path):
    items = "".join(f'<rdf:li c:Semantic="{kind}"/>' for kind in ("Primary", "GainMap", "MotionPhoto"))
    space = 'xmlns:c="http://ns.google.com/photos/1.0/container/"'
    primary = jpeg(GREY, xmp=packet(f"<c:Directory {space}><rdf:Seq>{items}</rdf:Seq></c:Directory>"))
    (path := tmp_path / "input").write_bytes(primary + jpeg(MAP, xmp=DESCRIPTION))
    assert exported_crop(path, ".jpg", None)[1].endswith("this picture's video.")
    path.write_bytes(path.read_bytes()[:-30])
    assert exported_crop(path, ".jpg", None)[1].endswith("this picture's gain map or video.")
