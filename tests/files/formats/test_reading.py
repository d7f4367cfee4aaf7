import base64
import gzip
import struct
import subprocess
import sys

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

from deblur_app.errors import DeblurError
from deblur_app.files.display import to_display
from deblur_app.files.formats import heif
from deblur_app.files.metadata import exif, profiles
from deblur_app.files.reading import read_picture
from tests.files.samples import RGB, chunk, png_with

DEEP = np.random.default_rng(1).integers(0, 65536, (12, 20, 3), np.uint16)
RED_OVER_BLUE_HEIC = base64.b64decode(  # 32 × 32, #c83214 over #1432c8; the decoder cannot make one
    "AAAAHGZ0eXBoZWljAAAAAG1pZjFoZWljbWlhZgAAAaptZXRhAAAAAAAAACFoZGxyAAAAAAAAAABwaWN0AAAAAAAAAAAAAAAAAAAA"
    "AA5waXRtAAAAAAACAAAAEGlkYXQAAAAAACAAIAAAADhpbG9jAQAAAERAAAIAAQAAAAAAAAHOAAEAAAAAAAAARwACAAEAAAAAAAAA"
    "AQAAAAAAAAAIAAAAOGlpbmYAAAAAAAIAAAAVaW5mZQIAAAEAAQAAaHZjMQAAAAAVaW5mZQIAAAAAAgAAZ3JpZAAAAADVaXBycAAA"
    "ALNpcGNvAAAAc2h2Y0MBA3AAAAAAAAAAAAAe8AD8/fj4AAAPAyAAAQAYQAEMAf//A3AAAAMAkAAAAwAAAwAeugJAIQABACdCAQED"
    "cAAAAwCQAAADAAADAB6gIIEFlurkprmwIAAAAwAgAAADACEiAAEABkQBwXPAiQAAABRpc3BlAAAAAAAAAEAAAABAAAAAFGlzcGUA"
    "AAAAAAAAIAAAACAAAAAQcGl4aQAAAAADCAgIAAAAGmlwbWEAAAAAAAAAAgABAoECAAICA4QAAAAaaXJlZgAAAAAAAAAOZGltZwAC"
    "AAEAAQAAAE9tZGF0AAAAQygBrxOAecHFdV//1Ao//PXPD28ZlCqf+Rugv2oiX/ZxoptgCD+VJN7j2GcBYQZUupGPqkAV+v2y79gC"
    "UJwLo5wYIK4="
)


def counts(values, top=255):
    return np.rint(values.astype(float) * top)


@pytest.fixture
def path(tmp_path):
    """Every reader is tried on an awkward name with a wrong extension."""
    return tmp_path / "снимок 写真.JPG"


def read_bytes(path, data, page=0):
    path.write_bytes(data)
    return read_picture(path, page)


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "BMP", "PPM", "WEBP", "QOI", "TGA", "JPEG2000"])
def test_lossless_formats_are_found_by_content(path, kind):
    Image.fromarray(RGB).save(path, kind, lossless=True)
    picture = read_picture(path)
    assert_array_equal(counts(picture.pixels), RGB)
    assert (picture.pixels.dtype, picture.depth, picture.white) == (np.float32, "8", 1)
    assert picture.gamma_coded
    assert not picture.lossy


@pytest.mark.parametrize("kind", ["JPEG", "WEBP", "AVIF"])
def test_lossy_formats_say_so(path, kind):
    Image.new("RGB", (16, 8), (200, 50, 20)).save(path, kind, progressive=True)
    picture = read_picture(path)
    assert_allclose(counts(picture.pixels[4, 4]), [200, 50, 20], atol=4)
    assert picture.lossy
    assert picture.dpi is None


@pytest.mark.parametrize(
    "data",
    [
        png_with(DEEP),
        b"P6 # comment\n20 12\n65535\n" + DEEP.astype(">u2").tobytes(),
        b"P3\n20 12 65535\n" + " ".join(map(str, DEEP.ravel())).encode(),
        b"P7\nWIDTH 20\nHEIGHT 12\nDEPTH 3\nMAXVAL 65535\nENDHDR\n" + DEEP.astype(">u2").tobytes(),
        imagecodecs.jpeg2k_encode(DEEP, reversible=True),
    ],
    ids=["png", "ppm", "plain ppm", "pam", "jpeg 2000"],
)
def test_sixteen_bit_colour_keeps_every_bit(path, data):
    picture = read_bytes(path, data)
    assert_array_equal(counts(picture.pixels, 65535), DEEP)
    assert picture.depth == "16"


@pytest.mark.parametrize("bits", [10, 12])
def test_deep_avif(path, bits):
    samples = DEEP >> (16 - bits)
    data = imagecodecs.avif_encode(samples, level=100, bitspersample=bits, speed=10, numthreads=1)
    assert_allclose(counts(read_bytes(path, data).pixels, 2**bits - 1), samples, atol=1)


@pytest.mark.parametrize(
    "data",
    [
        b"P1\n3 2\n010\n1 1 0",
        b"P4\n3 2\n\x40\xc0",
        b"P2 3 2 15 15 0 15 0 0 15",
        b"Pf\n3 2\n-1.0\n" + struct.pack("<6f", 0, 0, 1, 1, 0, 1),
    ],
)
def test_other_portable_maps(path, data):
    assert_array_equal(read_bytes(path, data).pixels, [[1, 0, 1], [0, 0, 1]])


@pytest.mark.parametrize("turn", range(1, 9))
@pytest.mark.parametrize(("kind", "mode"), [("PNG", "P"), ("PNG", "RGBA"), ("TIFF", "RGB"), ("WEBP", "RGB")])
def test_orientation_is_applied_and_reset(path, kind, mode, turn):
    image = (
        Image.fromarray(np.dstack([RGB, RGB[..., 0]]))
        if mode == "RGBA"
        else Image.fromarray(RGB).convert(mode)
    )
    image.getexif()[274] = turn
    image.save(path, kind, exif=image.getexif(), lossless=True)
    expected = np.asarray(ImageOps.exif_transpose(image).convert("RGBA"))
    picture = read_picture(path)
    assert_array_equal(counts(picture.pixels), expected[..., :3])
    assert mode != "RGBA" or np.array_equal(counts(picture.alpha), expected[..., 3])
    assert exif.orientation(picture.exif) == 1


def test_avif_rotation(path):
    samples = np.zeros((16, 32, 3), np.uint8)
    samples[:, :16] = 255
    tags = Image.Exif()
    tags[274] = 6
    Image.fromarray(samples).save(path, "AVIF", exif=tags)
    pixels = read_picture(path).pixels
    assert pixels.shape == (32, 16, 3)
    assert pixels[2, 8, 0] > 0.9 > 0.1 > pixels[-2, 8, 0]


def test_turning_swaps_the_resolution(path):
    tags = Image.Exif()
    tags[274] = 6
    Image.fromarray(RGB).save(path, "JPEG", exif=tags, dpi=(100, 200))
    assert read_picture(path).dpi == (200, 100)


@pytest.mark.parametrize("kind", ["PNG", "GIF"])
def test_transparent_palette_entry_becomes_alpha(path, kind):
    image = Image.fromarray(np.array([[0, 1]], np.uint8)).convert("P")
    image.putpalette([255, 0, 0, 0, 0, 255])
    image.save(path, kind, transparency=0)
    picture = read_picture(path)
    assert_array_equal(picture.alpha, [[0, 1]])
    assert_array_equal(picture.pixels[0, 1], [0, 0, 1])


@pytest.mark.parametrize("kind", ["TIFF", "GIF", "PNG", "WEBP"])
def test_pages(path, kind):
    first, *rest = (Image.new("RGB", (4, 4), (level,) * 3) for level in (0, 100, 200))
    first.save(path, kind, save_all=True, append_images=rest, lossless=True)
    pictures = [read_picture(path, page) for page in range(3)]
    assert [(counts(p.pixels).max(), p.page, p.pages) for p in pictures] == [
        (0, 0, 3),
        (100, 1, 3),
        (200, 2, 3),
    ]
    with pytest.raises(DeblurError, match="no page 4; choose one from 1 to 3"):
        read_picture(path, 3)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(("gamma", "coded", "shown"), [(100_000, False, 188), (45455, True, 128)])
def test_png_gamma(path, channels, gamma, coded, shown):
    picture = read_bytes(
        path, png_with(np.full((2, 2, channels), 128, np.uint8), chunk(b"gAMA", gamma.to_bytes(4)))
    )
    assert_array_equal(counts(picture.pixels), 128)
    assert picture.gamma_coded == coded
    assert_allclose(to_display(picture.pixels, picture), shown, atol=1)


@pytest.mark.parametrize(
    "profile",
    [b"nonsense", profiles.srgb()[:200], profiles.described(profiles.SRGB, 1.8, True)],
    ids=["nonsense", "cut", "grey"],
)
def test_a_profile_that_cannot_apply_is_ignored(path, profile):
    Image.fromarray(RGB).save(path, "JPEG", icc_profile=profile)
    assert read_picture(path).icc_profile is None


@pytest.mark.parametrize("kind", ["JPEG", "TIFF"])
def test_cmyk(path, kind):
    Image.new("CMYK", (8, 8), (0, 255, 255, 51)).save(path, kind)
    assert_allclose(counts(read_picture(path).pixels[0, 0]), [204, 0, 0], atol=2)


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "lzw", "predictor": True},
        {"compression": "zstd", "tile": (16, 16)},
        {"planarconfig": "separate"},
        {"bigtiff": True, "byteorder": ">"},
    ],
)
def test_tiff_layouts(path, options):
    tifffile.imwrite(
        path, np.moveaxis(DEEP, 2, 0) if "planarconfig" in options else DEEP, photometric="rgb", **options
    )
    assert_array_equal(counts(read_picture(path).pixels, 65535), DEEP)


@pytest.mark.parametrize(
    ("samples", "options", "expected", "dtype"),
    [
        (np.array([[0, 4095]], "u2"), {"bitspersample": 12}, [0, 1], "f4"),
        (np.array([[0, 15]], "u1"), {"bitspersample": 4, "photometric": "miniswhite"}, [1, 0], "f4"),
        (np.array([[False, True]]), {"photometric": "miniswhite"}, [1, 0], "f4"),
        (np.array([[-32767, 32767]], "i2"), {}, [-1, 1], "f4"),
        (np.array([[1, 2**32 - 1]], "u4"), {}, [1 / (2**32 - 1), 1], "f8"),
        (np.array([[np.nan, -2.5]], "f2"), {}, [np.nan, -2.5], "f4"),
        (np.array([[0.1, 1e300]], "f8"), {}, [0.1, 1e300], "f8"),
    ],
)
def test_tiff_sample_types(path, samples, options, expected, dtype):
    tifffile.imwrite(path, samples, **options)
    picture = read_picture(path)
    assert_array_equal(picture.pixels, np.array([expected], dtype), strict=True)
    assert (picture.white is None) == (samples.dtype.kind == "f")


@pytest.mark.parametrize("factor", [1, 256, 257])
def test_tiff_palette(path, factor):
    colours = np.zeros((3, 256), np.uint16)
    colours[:, 1] = np.array([255, 51, 0]) * factor
    tifffile.imwrite(path, np.array([[0, 1]], "u1"), colormap=colours)
    picture = read_picture(path)
    assert_allclose(picture.pixels, [[[0, 0, 0], [1, 0.2, 0]]], atol=1e-6)
    assert picture.depth == "8"


@pytest.mark.parametrize(
    ("model", "stored"), [("cielab", [138, 81, 70]), ("icclab", [138, 209, 198]), ("ycbcr", [76, 85, 255])]
)
def test_tiff_colour_models_give_red(path, model, stored):
    tifffile.imwrite(path, np.full((4, 4, 3), stored, "u1"), photometric=model)
    assert_allclose(read_picture(path).pixels[0, 0], [1, 0, 0], atol=0.02)


@pytest.mark.parametrize("turn", range(1, 9))
def test_ycbcr_tiff_is_turned_once(path, turn):
    grey, tags = RGB[..., 0], [(274, "H", 1, turn)]
    tifffile.imwrite(path, grey, extratags=tags)
    expected = read_picture(path).pixels
    tifffile.imwrite(
        path, np.dstack([grey, *np.full((2, 12, 20), 128, "u1")]), photometric="ycbcr", extratags=tags
    )
    assert_allclose(read_picture(path).pixels[..., 1], expected, atol=0.005)


def test_premultiplied_alpha_is_divided_out(path):
    tifffile.imwrite(
        path, np.array([[[51, 0, 102, 102], [0] * 4]], "u1"), photometric="rgb", extrasamples=[1]
    )
    picture = read_picture(path)
    assert_allclose(picture.pixels, [[[0.5, 0, 1], [0, 0, 0]]])
    assert_allclose(picture.alpha, [[0.4, 0]])


def test_a_thumbnail_is_not_a_page(path):
    tifffile.imwrite(path, RGB[::4, ::4], subfiletype=1, metadata=None)
    tifffile.imwrite(path, RGB, append=True, metadata=None)
    picture = read_picture(path)
    assert (picture.pixels.shape, picture.pages) == (RGB.shape, 1)


@pytest.mark.parametrize("channels", [2, 4, 7])
def test_npy_channels_are_never_alpha(tmp_path, channels):
    values = np.asfortranarray(np.random.default_rng(0).normal(size=(3, 5, channels)).astype(">f8"))
    values[0, 0, 0] = np.nan
    np.save(tmp_path / "a.npy", values)
    picture = read_picture(tmp_path / "a.npy")
    assert_array_equal(picture.pixels, values)
    assert picture.pixels.flags.c_contiguous
    assert picture.pixels.dtype.isnative
    assert (picture.alpha, picture.white, picture.gamma_coded) == (None, None, False)


def test_fits_planes_extensions_and_scaling(path):
    fits = pytest.importorskip("astropy.io.fits")
    cube = np.arange(24, dtype="f4").reshape(4, 2, 3)
    scaled = fits.ImageHDU(np.array([[1, -99]], "i2"))
    scaled.header.update(BSCALE=0.5, BZERO=10, BLANK=-99)
    colour = fits.ImageHDU(np.moveaxis(DEEP, 2, 0))
    colour.header["ROWORDER"] = "TOP-DOWN"
    fits.HDUList(
        [fits.PrimaryHDU(), fits.ImageHDU(cube), scaled, colour, fits.CompImageHDU(DEEP[..., 0])]
    ).writeto(path)
    for data in (path.read_bytes(), gzip.compress(path.read_bytes())):
        assert read_bytes(path, data).pages == 7
        assert_array_equal(read_picture(path, 2).pixels, cube[2, ::-1])
        assert_array_equal(read_picture(path, 4).pixels, [[10.5, np.nan]])
        assert_array_equal(counts(read_picture(path, 5).pixels, 65535), DEEP)
        assert_array_equal(counts(read_picture(path, 6).pixels, 65535), DEEP[::-1, :, 0])


def test_heic(path):
    pytest.importorskip("pi_heif")
    assert_allclose(
        counts(read_bytes(path, RED_OVER_BLUE_HEIC).pixels[[4, 28], 8]),
        [[200, 50, 20], [20, 50, 200]],
        atol=6,
    )


def write_dng(path, level):
    tags = [
        (271, "s", 0, "Maker"),
        (272, "s", 0, "Model"),
        (33421, "H", 2, (2, 2)),
        (33422, "B", 4, (0, 1, 1, 2)),
        (50706, "B", 4, (1, 4, 0, 0)),
        (50717, "H", 1, 10000),
        (50728, "2I", 3, (1,) * 6),
    ]
    tifffile.imwrite(path, np.full((64, 96), level, "u2"), photometric="cfa", extratags=tags, metadata=None)


def test_raw_is_developed_to_srgb_without_brightening(path):
    pytest.importorskip("rawpy")
    write_dng(path, 1800)
    picture = read_picture(path)
    assert (picture.pixels.shape, picture.depth, picture.gamma_coded) == ((64, 96, 3), "16", True)
    assert_allclose(picture.pixels[32, 48], 0.461, atol=0.005)  # 18 % grey
    assert b"Maker" in picture.exif


def test_a_cut_raw_file_is_refused_quietly(path, capfd):
    pytest.importorskip("rawpy")
    write_dng(path, 1800)
    with pytest.raises(DeblurError, match="damaged"):
        read_bytes(path, path.read_bytes()[:-4000])
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("module", "package", "data"),
    [
        ("rawpy", "rawpy", b"FUJIFILMCCD-RAW"),
        ("pi_heif", "pi-heif", b"\0\0\0\x18ftypheic"),
        ("astropy.io.fits", "astropy", b"SIMPLE  ="),
    ],
)
def test_a_missing_decoder_names_its_install_command(path, monkeypatch, module, package, data):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(DeblurError, match=f"pip install {package}"):
        read_bytes(path, data)


def test_importing_loads_no_decoder():
    code = "import sys, deblur_app.files.psf.psf_files; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"PIL", "astropy", "imagecodecs", "rawpy", "pi_heif", "scipy", "tifffile"} & set(loaded)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(("kind", "bits"), [("avif", 10), ("avif", 12), ("apng", 16)])
def test_every_frame_of_a_deep_sequence(path, kind, bits, channels):
    frames = np.random.default_rng(0).integers(0, 2**bits, (3, 12, 20, channels), np.uint16)
    if kind == "avif":
        data = imagecodecs.avif_encode(frames, level=100, bitspersample=bits, speed=10, numthreads=1)
    else:
        data = imagecodecs.apng_encode(frames, out=1 << 16)
    for page, frame in enumerate(frames):
        picture = read_bytes(path, data, page)
        samples = np.dstack([picture.pixels] + [picture.alpha] * (channels % 2 == 0))
        assert_allclose(counts(samples, 2**bits - 1), frame, atol=1)


def test_a_deep_sequence_too_long_to_hold_is_read_at_eight_bits(path, monkeypatch):
    monkeypatch.setattr(heif, "_MAX_SEQUENCE_VALUES", 1000)
    data = imagecodecs.avif_encode(np.stack([DEEP >> 6] * 2), bitspersample=10, speed=10, numthreads=1)
    picture = read_bytes(path, data, 1)
    assert picture.depth == "8"
    assert "full depth" in picture.extras[0].name


def test_shallow_jpeg_2000_reaches_white(path):
    data = imagecodecs.jpeg2k_encode(RGB >> 4, bitspersample=4, reversible=True)
    assert_array_equal(counts(read_bytes(path, data).pixels, 15), RGB >> 4)


def test_portable_maps_in_a_row_are_pages(path):
    picture = read_bytes(path, b"P5 1 1 255 \0P5 2 1 255 \xff\0", 1)
    assert (picture.pixels.tolist(), picture.pages) == ([[1, 0]], 2)


def test_a_preview_appended_to_a_jpeg_is_not_a_page(path):
    image = Image.fromarray(RGB)
    image.save(path, "MPO", save_all=True, append_images=[image.resize((5, 3))])
    picture = read_picture(path)
    assert (picture.pixels.shape, picture.pages, picture.lossy) == (RGB.shape, 1, True)
