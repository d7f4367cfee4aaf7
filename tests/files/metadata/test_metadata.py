"""Coordinates, pixel sizes, colour codings and captions are kept, or named as lost."""

import io
import struct
import zlib
from dataclasses import replace
from xml.etree import ElementTree

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from deblur_app.files.export.writing import embedded_recipe, losses, write_picture
from deblur_app.files.metadata import iptc, profiles
from deblur_app.files.reading import read_picture
from tests.files.samples import CAPTION, RGB, STACK, chunk, packet, png_with

fits = pytest.importorskip("astropy.io.fits")
GREY = STACK[0, 0]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "input"


def exported(path, suffix, page=0, **options):
    target = path.with_name("output" + suffix)
    notes = write_picture(target, read_picture(path, page), overwrite=True, recipe="{}", **options)
    assert embedded_recipe(target) == "{}"
    return target, " ".join(notes)


def lost(path, suffix):
    return " ".join(losses(read_picture(path), suffix))


@pytest.mark.parametrize(("inherit", "primary"), [(True, None), (False, None), (True, GREY[0])])
def test_an_extension_inherits_the_primary_header(path, inherit, primary):
    first = fits.PrimaryHDU(
        primary, fits.Header({"EXPTIME": 30.0, "FILTER": "R", "CD1_1": 9.0, "NEXTEND": 2})
    )
    image = fits.ImageHDU(GREY, fits.Header({"INHERIT": inherit, "FILTER": "V", "CDELT1": 2.0}), name="SCI")
    fits.HDUList([first, image, fits.ImageHDU(GREY, name="ERR")]).writeto(path)
    target, notes = exported(path, ".fits")
    with fits.open(target) as hdus:
        hdus.verify("exception")
        assert [hdus[0].header.get(key) for key in ("EXPTIME", "FILTER", "CD1_1", "NEXTEND")] == [
            30,
            "V",
            None,
            None,
        ]
    assert "other FITS extensions (ERR)" in notes
    assert "page 1 of 2" in notes


def test_the_header_of_another_image_is_not_inherited(path):
    fits.HDUList([fits.PrimaryHDU(GREY, fits.Header({"EXPTIME": 30.0})), fits.ImageHDU(GREY)]).writeto(path)
    target, notes = exported(path, ".fits", page=1)
    assert "EXPTIME" not in fits.getheader(target)
    assert "primary FITS header" in notes


@pytest.mark.filterwarnings("ignore")
def test_distortion_tables_travel_with_their_coordinates(path):
    from astropy.wcs import WCS, DistortionLookupTable

    sky = WCS(naxis=2)
    sky.cpdis1 = sky.cpdis2 = DistortionLookupTable(np.full((4, 4), 0.5, "f4"), (1, 1), (1, 1), (9, 9))
    sky.det2im1 = sky.det2im2 = DistortionLookupTable(np.full((4, 4), 0.25, "f4"), (1, 1), (1, 1), (9, 9))
    hdus = sky.to_fits()
    hdus[0].data = GREY
    hdus.writeto(path)
    target, notes = exported(path, ".fits")
    with fits.open(target) as hdus:
        assert_allclose(WCS(hdus[0].header, hdus).all_pix2world([[3, 4]], 1), [[3.75, 4.75]])
    assert (read_picture(target).pages, notes) == (1, "")


def test_a_plane_of_a_cube_keeps_its_wavelength(path):
    cards = {"CRPIX3": 2.0, "CRVAL3": 500.0, "CDELT3": 10.0, "CRVAL3A": 7.0, "CRVAL4": 1.0}
    fits.writeto(path, STACK, fits.Header(cards))
    header = fits.getheader(exported(path, ".fits", page=5)[0])
    assert (header["CRPIX3"], header["CRPIX3A"], header["CRPIX4"]) == (0, -2, -1)


@pytest.mark.parametrize(
    ("cards", "mosaic"),
    [
        ({"BAYERPAT": "GBRG"}, True),
        ({"COLORTYP": 2}, True),
        ({"COLORTYP": "RGGB"}, True),
        ({"COLORTYP": 0, "BAYERPAT": "NONE", "MOSAIC": True}, False),
        ({"BAYERPAT": "GGRGGB" * 6}, False),
    ],
)
def test_fits_mosaics_and_composites(path, cards, mosaic):
    fits.HDUList(
        [fits.PrimaryHDU(header=fits.Header(cards)), fits.ImageHDU(GREY), fits.ImageHDU(STACK[0])]
    ).writeto(path)
    assert [(p.mosaic, p.composite) for p in (read_picture(path), read_picture(path, 1))] == [
        (mosaic, False),
        (False, True),
    ]


@pytest.mark.parametrize("model", ["cfa", "minisblack"])
def test_a_tiff_mosaic_stays_one(path, model):
    tags = [(271, "s", 0, "Maker"), (33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2))]
    tifffile.imwrite(path, GREY, photometric=model, extratags=tags)
    target, _ = exported(path, ".tif")
    assert read_picture(path).mosaic
    assert read_picture(target).mosaic
    assert_array_equal(tifffile.imread(target), GREY)


@pytest.mark.parametrize(("model", "composite"), [("minisblack", True), ("rgb", False)])
def test_tiff_samples_stay_measurements(path, model, composite):
    tifffile.imwrite(path, RGB, photometric=model, planarconfig="contig")
    for picture in (read_picture(path), read_picture(exported(path, ".tif")[0])):
        assert (picture.composite, picture.gamma_coded) == (composite, not composite)


@pytest.mark.parametrize("truncate", [False, True])
def test_imagej_calibration(path, truncate):
    facts = {"unit": "um", "spacing": 0.5, "cf": 0, "c0": -100, "c1": 2}
    tifffile.imwrite(path, STACK, imagej=True, resolution=(8, 4), metadata=facts, truncate=truncate)
    target, notes = exported(path, ".tif", page=4)
    with tifffile.TiffFile(target) as tiff:
        assert_array_equal(tiff.asarray(), STACK[1, 1])
        assert tiff.imagej_metadata == {"ImageJ": "1.11a", **facts}
        assert (tiff.pages[0].resolution, tiff.pages[0].resolutionunit) == ((8, 4), 1)
    assert notes == "Only page 5 of 6 is written."
    assert "calibration of values" in exported(path, ".tif", depth="8")[1]
    for suffix in (".png", ".jpg", ".webp"):
        assert read_picture(exported(path, suffix)[0]).dpi == pytest.approx((8 * 25400, 4 * 25400))


def test_a_colour_table_does_not_replace_the_counts(path):
    green = np.outer([0, 257, 0], np.arange(256)).astype("u2")
    tifffile.imwrite(path, RGB[..., 0], imagej=True, colormap=green)
    target, notes = exported(path, ".tif")
    assert_array_equal(tifffile.imread(target), RGB[..., 0])
    with tifffile.TiffFile(target) as tiff:
        assert_array_equal(tiff.pages.first.colormap, green)
    assert not notes
    assert "colour table" in lost(path, ".png")


def test_ome_describes_the_exported_plane(path):
    facts = {"axes": "ZCYX", "PhysicalSizeX": 125, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.25}
    facts |= {"Channel": {"Name": ["a", "β", "c"]}, "Plane": {"PositionZ": [0, 0, 0, 7, 7, 7]}}
    with tifffile.TiffWriter(path, ome=True) as tiff:
        tiff.write(GREY)
        tiff.write(STACK, photometric="minisblack", metadata=facts)
    target, notes = exported(path, ".tif", page=5, depth="float")
    with tifffile.TiffFile(target) as tiff:
        assert tiff.series[0].kind == "ome"
        assert_array_equal(tiff.asarray(), STACK[1, 1])
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]
    assert (pixels["Type"], pixels["PhysicalSizeX"], pixels["SizeC"], pixels["SizeZ"]) == ("float", 125, 1, 1)
    assert (pixels["Channel"]["Name"], pixels["Plane"]["PositionZ"]) == ("β", 7)
    assert read_picture(target).dpi == pytest.approx((25400 / 0.125, 25400 / 0.25))
    assert "without" not in notes
    assert "OME metadata" in lost(path, ".png")


@pytest.mark.parametrize("turn", [1, 3])
def test_map_coordinates(path, turn):
    tags = [(33550, "d", 3, (30.0, 30.0, 0.0)), (34737, "s", 0, "WGS 84|"), (286, "2I", 1, (3, 2))]
    tifffile.imwrite(path, GREY, byteorder=">", extratags=[*tags, (274, "H", 1, turn), (65000, "s", 0, "x")])
    target, notes = exported(path, ".tif")
    with tifffile.TiffFile(target) as tiff:
        values = [tiff.pages[0].tags.valueof(tag[0]) for tag in tags]
    assert values == [tag[3] if turn == 1 else None for tag in tags]
    assert ("map coordinates" in notes) == (turn != 1)
    assert "private TIFF tags (65000)" in notes


@pytest.mark.parametrize("transfer", [13, 16, 18])
def test_png_code_points_outrank_a_profile(path, transfer):
    codes = chunk(b"cICP", bytes([9, transfer, 0, 1]))
    path.write_bytes(png_with(RGB, codes, chunk(b"iCCP", b"a\0\0" + zlib.compress(profiles.srgb()))))
    assert read_picture(path).icc_profile == profiles.from_cicp(9, transfer, grey=False)
    assert codes in exported(path, ".png")[0].read_bytes()
    assert ("HDR coding" in lost(path, ".tif")) == (transfer != 13)


def test_hdr_avif_becomes_hdr_png(path):
    path.write_bytes(
        imagecodecs.avif_encode(RGB.astype("u2"), bitspersample=10, primaries=9, transfer=16, speed=10)
    )
    assert chunk(b"cICP", bytes([9, 16, 0, 1])) in exported(path, ".png")[0].read_bytes()


def test_profiles_of_jpeg_2000_and_bmp(path):
    profile, file = profiles.from_cicp(12, 13, grey=False), io.BytesIO()
    data = bytes(imagecodecs.jpeg2k_encode(RGB, codecformat="jp2"))
    header, colour = data.index(b"jp2h") - 4, data.index(b"colr") - 4
    size = (int.from_bytes(data[header : header + 4]) + len(profile) - 4).to_bytes(4)
    box = (len(profile) + 11).to_bytes(4) + b"colr\2\0\0" + profile
    path.write_bytes(data[:header] + size + data[header + 4 : colour] + box + data[colour + 15 :])
    assert read_picture(path).icc_profile == profile
    Image.fromarray(RGB).save(file, "BMP")
    data = file.getvalue()
    more = struct.pack("<16x4s52xII4x", b"DEBM", len(data) + 70, len(profile))
    path.write_bytes(data[:10] + struct.pack("<II", 138, 124) + data[18:54] + more + data[54:] + profile)
    assert read_picture(path).icc_profile == profile


@pytest.mark.parametrize(
    ("extra", "name"),
    [
        (chunk(b"tEXt", b"Author\0Me"), "text"),
        (chunk(b"sCAL", b"\x011e-6\x001e-6"), "pixel size"),
        (chunk(b"pHYs", struct.pack(">IIB", 1, 2, 0)), "pixel aspect ratio"),
    ],
)
def test_png_chunks(path, extra, name):
    path.write_bytes(png_with(RGB, extra))
    assert extra in exported(path, ".png")[0].read_bytes()
    assert name in lost(path, ".tif")


def test_jpeg_comments_and_inks(path):
    Image.new("CMYK", (8, 8)).save(path, "JPEG", comment="A remark")
    target, notes = exported(path, ".jpg")
    assert b"A remark" in target.read_bytes()
    assert "CMYK" in notes
    assert "comments" in lost(path, ".png")


def save_with_xmp(path, kind, data):
    if kind == "PNG":
        path.write_bytes(png_with(RGB, chunk(b"iTXt", b"XML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(data))))
    elif kind == "TIFF":
        tifffile.imwrite(path, RGB, extratags=[(700, "B", len(data), data)])
    else:
        Image.fromarray(RGB).save(path, kind, xmp=data)


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP", "AVIF"])
@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".webp"])
def test_xmp_reaches_another_reader(path, kind, suffix):
    save_with_xmp(path, kind, packet('<deblur:recipe xmlns:deblur="urn:deblur-app:1/">old</deblur:recipe>'))
    target, notes = exported(path, suffix)
    with Image.open(target) as image:
        text = image.info["xmp"].decode()
    assert ElementTree.fromstring(text).findtext(".//{*}rights") == "© Zoë"
    assert 'xmp:Rating="4" tiff:Orientation="1"' in text
    assert (">old<" in text, notes) == (False, "")
    assert "XMP" in lost(path, ".fits")


def test_xmp_beyond_one_jpeg_segment(path):
    save_with_xmp(path, "TIFF", packet(f"<dc:source>{'long ' * 40_000}</dc:source>"))
    target, notes = exported(path, ".jpg")
    with Image.open(target) as image:
        assert b"Rating" in image.info["xmp"]
    assert ElementTree.fromstring(read_picture(target).xmp).findtext(".//{*}source") == "long " * 40_000
    assert not notes


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (packet('<g:Version xmlns:g="http://ns.adobe.com/hdr-gain-map/1.0/">1</g:Version>'), "gain map"),
        (packet("<g:Version>"), "unreadable XMP"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]>' + packet("<dc:Version>&b;</dc:Version>"), "unreadable XMP"),
    ],
)
def test_xmp_that_would_mislead_is_dropped_and_named(path, data, name):
    save_with_xmp(path, "JPEG", data)
    target, notes = exported(path, ".jpg")
    assert b"Version" not in target.read_bytes()
    assert name in notes


@pytest.mark.parametrize(
    "tag", [(33723, "I", 4, struct.unpack("<4I", CAPTION)), (34377, "B", 28, iptc.wrapped(CAPTION))]
)
def test_iptc(path, tag):
    from PIL.IptcImagePlugin import getiptcinfo

    tifffile.imwrite(path, RGB, byteorder="<", extratags=[tag])
    for suffix in (".jpg", ".tif", ".png"):
        target, notes = exported(path, suffix)
        assert (read_picture(target).iptc, notes) == (CAPTION, "")
        with Image.open(target) as image:
            assert suffix == ".png" or getiptcinfo(image) == {(2, 120): b"A grey wolf"}
    assert "IPTC" in lost(path, ".webp")


def test_a_resolution_beyond_png_is_named(path):
    path.write_bytes(png_with(RGB))
    assert "resolution" in losses(replace(read_picture(path), dpi=(2e8, 2e8)), ".png")[0]
