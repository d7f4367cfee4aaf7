import json
import struct
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from deblur_app.errors import DeblurError
from deblur_app.files.atomic import FileExists
from deblur_app.files.export.writing import (
    EXPORT_FORMATS,
    check_writable,
    embedded_recipe,
    losses,
    write_picture,
)
from deblur_app.files.metadata import exif, profiles
from deblur_app.files.metadata.tiff_tags import EXIF_IFD, Field, directory_bytes
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_picture

PHOTO = Picture(
    np.random.default_rng(0).integers(0, 256, (9, 14, 3)).astype("f4") / 255,
    depth="8",
    white=1.0,
    gamma_coded=True,
)
P3 = profiles.from_cicp(12, 13, grey=False)
SIDES = st.integers(1, 9)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("exports")


def exported(path, picture, **options):
    notes = write_picture(path, picture, overwrite=True, **options)
    assert notes == losses(picture, path.suffix, options.get("depth"))
    return read_picture(path), " ".join(notes)


def camera_exif(order, maker_note=b"note!"):
    tags = {
        271: Field(2, b"Maker\0"),
        274: Field(3, struct.pack(order + "H", 6)),
        EXIF_IFD: {
            37380: Field(10, struct.pack(order + "ii", 1, 3)),
            37500: Field(7, maker_note),
            40962: Field(4, struct.pack(order + "I", 999)),
        },
        34853: {1: Field(2, b"N\0")},
    }
    return (b"II*\0\x08\0\0\0" if order == "<" else b"MM\0*\0\0\0\x08") + directory_bytes(tags, order, 8)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".fits"])
@given(st.sampled_from(["u1", "u2"]), st.sampled_from([1, 3]), st.booleans(), st.data())
def test_integers_round_trip_bit_for_bit(folder, suffix, dtype, colours, has_alpha, data):
    samples = data.draw(arrays(dtype, st.tuples(SIDES, SIDES, st.just(4))))
    values = samples.astype("f4") / np.iinfo(dtype).max
    picture = Picture(
        values[..., 0] if colours == 1 else values[..., :3],
        alpha=values[..., 3] if has_alpha and suffix != ".fits" else None,
        depth="8" if dtype == "u1" else "16",
        white=1.0,
    )
    back, notes = exported(folder / f"a{suffix}", picture)
    assert_array_equal(back.pixels, picture.pixels, strict=True)
    assert_array_equal(back.alpha, picture.alpha)
    assert (back.depth, notes) == (picture.depth, "")


@pytest.mark.parametrize(
    ("suffix", "channels"), [(".npy", (1, 5)), (".tif", (1, 5)), (".fits", (1, 1)), (".fits", (3, 3))]
)
@given(st.sampled_from(["f4", "f8"]), st.data())
def test_floats_round_trip_bit_for_bit(folder, suffix, channels, dtype, data):
    values = data.draw(arrays(dtype, st.tuples(SIDES, SIDES, st.integers(*channels))))
    values = values[..., 0] if values.shape[2] == 1 else values
    back, notes = exported(folder / f"a{suffix}", Picture(values))
    assert_array_equal(back.pixels, values, strict=True)
    assert (back.alpha, notes) == (None, "")


def test_every_sixteen_bit_value_survives_png(tmp_path):
    import imagecodecs

    samples = np.random.default_rng(0).permutation(3 << 16).astype("u2").reshape(256, 256, 3)
    tifffile.imwrite(tmp_path / "a.tif", samples)
    write_picture(tmp_path / "a.png", read_picture(tmp_path / "a.tif"))
    assert_array_equal(imagecodecs.png_decode((tmp_path / "a.png").read_bytes()), samples)


@pytest.mark.parametrize("dtype", ["i1", "i2", "i4", "u4"])
def test_counts_keep_their_type_and_values(tmp_path, dtype):
    fits = pytest.importorskip("astropy.io.fits")
    samples = np.array([[np.iinfo(dtype).min, 0, 77, np.iinfo(dtype).max]], dtype)
    tifffile.imwrite(tmp_path / "a.tif", samples)
    back, notes = exported(tmp_path / "b.fits", read_picture(tmp_path / "a.tif"))
    assert_array_equal(fits.getdata(tmp_path / "b.fits"), samples)
    assert write_picture(tmp_path / "c.tif", back) == []
    assert_array_equal(tifffile.imread(tmp_path / "c.tif"), samples, strict=True)
    assert not notes


def test_fits_keeps_its_header_and_row_order(tmp_path):
    fits = pytest.importorskip("astropy.io.fits")
    samples = np.arange(6, dtype="u2").reshape(2, 3)
    fits.writeto(
        tmp_path / "a.fits", samples, fits.Header({"CRVAL1": 250.4, "HISTORY": "flat-fielded"}), checksum=True
    )
    picture = read_picture(tmp_path / "a.fits")
    write_picture(tmp_path / "b.fits", picture, recipe="{}")
    with fits.open(tmp_path / "b.fits") as hdus:
        hdus.verify("exception")
        assert_array_equal(hdus[0].data, samples)
        assert (hdus[0].header["CRVAL1"], hdus[0].header["HISTORY"][0]) == (250.4, "flat-fielded")
        assert "CHECKSUM" not in hdus[0].header
    assert "FITS header" in losses(picture, ".png")[0]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg", ".webp"])
def test_metadata_reach_another_reader(tmp_path, suffix, order):
    path = tmp_path / f"a{suffix}"
    back, notes = exported(
        path, replace(PHOTO, icc_profile=P3, exif=camera_exif(order), dpi=(300, 150)), quality=100
    )
    assert (back.icc_profile, back.dpi, notes) == (P3, (300, 150), "")
    assert exif.descriptive(back.exif)[EXIF_IFD][37380].kind == 10
    assert_allclose(back.pixels, PHOTO.pixels, atol=0.02 if suffix == ".jpg" else 0)
    with Image.open(path) as image:
        tags = image.getexif()
        assert (image.info["icc_profile"], tags[271], tags.get(274, 1)) == (P3, "Maker", 1)
        assert (tags.get_ifd(EXIF_IFD)[40962], tags.get_ifd(34853)[1]) == (14, "N")
        assert_allclose(np.asarray(image) / 255, back.pixels, atol=1e-6)


@given(st.binary(max_size=80), st.integers(4, 100), st.sampled_from([".tif", ".webp", ".png"]))
def test_damaged_exif_never_stops_an_export(folder, junk, start, suffix):
    block = camera_exif("<")
    picture = replace(PHOTO, exif=block[:start] + junk + block[start + len(junk) :], dpi=(72.5, 72.5))
    assert_array_equal(exported(folder / f"a{suffix}", picture, quality=100)[0].pixels, PHOTO.pixels)


def test_exif_too_large_for_jpeg_loses_only_the_maker_note(tmp_path):
    back, notes = exported(tmp_path / "a.jpg", replace(PHOTO, exif=camera_exif("<", bytes(70000))))
    assert b"Maker" in back.exif
    assert "maker's notes" in notes


@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg", ".webp", ".fits"])
@pytest.mark.parametrize("size", [0, 1_200_000])
def test_recipes_come_back_as_written(tmp_path, suffix, size):
    path, recipe = (
        tmp_path / f"a{suffix}",
        json.dumps({"ρ": "<&amp;>'" + "é" * (size // 2)}, indent=1, ensure_ascii=False),
    )
    write_picture(path, PHOTO)
    assert embedded_recipe(path) is None
    assert exported(path, PHOTO, recipe=recipe)[0].pages == 1
    assert embedded_recipe(path) == recipe


@pytest.mark.parametrize("target", EXPORT_FORMATS, ids=lambda target: target.name)
def test_every_listed_depth_is_written_and_alpha_is_kept_or_reported(tmp_path, target):
    picture = replace(PHOTO, alpha=PHOTO.pixels[..., 0])
    for depth in target.depths:
        back, notes = exported(
            tmp_path / f"a{target.suffixes[-1].upper()}", picture, depth=depth, recipe="{}"
        )
        assert back.depth == depth
        assert ("alpha" in notes) == (back.alpha is None) == (not target.alpha)
        assert back.alpha is None or np.allclose(back.alpha, picture.alpha)


def test_jpeg_lays_transparency_on_white(tmp_path):
    back, _ = exported(tmp_path / "a.jpg", replace(PHOTO, alpha=np.zeros((9, 14), "f4")))
    assert_array_equal(back.pixels, 1)


def test_clipping_and_missing_values_are_reported(tmp_path):
    picture = Picture(np.array([[-0.1, 1.2, np.nan, 0.2, 1.001]], "f4"), depth="8", white=1.0)
    back, notes = exported(tmp_path / "a.png", picture)
    assert_allclose(back.pixels, [[0, 1, 0, 0.2, 1]])
    assert "40 % of the values" in notes
    assert "NaN" in notes
    assert losses(picture, "npy") == []


@pytest.mark.parametrize("unit", [5000, 1e-9])
@pytest.mark.parametrize("depth", ["8", "16"])
def test_floats_in_other_units_are_scaled_and_not_blanked(tmp_path, unit, depth):
    ramp = np.linspace(0, 1, 50).reshape(5, 10)
    back, notes = exported(tmp_path / "a.png", Picture(unit * ramp), depth=depth)
    assert_allclose(back.pixels, ramp, atol=0.003)
    assert "scaled" in notes


def test_other_losses_are_named():
    assert losses(replace(PHOTO, depth="16"), ".jpg") == ["The depth is reduced from 16 bits to 8 bits."]
    assert losses(PHOTO, ".png", "float") == ["PNG is written with 16 bits, not floating point."]
    assert "colour profile" in losses(replace(PHOTO, icc_profile=P3), ".npy")[0]
    assert "5 channels" in losses(replace(PHOTO, pixels=np.ones((2, 2, 5))), ".png")[0]


def test_refusals_leave_nothing_behind(tmp_path):
    with pytest.raises(DeblurError, match=r"a\.xyz.*use \.png"):
        check_writable(tmp_path / "a.xyz", False)
    with pytest.raises(DeblurError, match=r"a\.webp.*16383"):
        write_picture(tmp_path / "a.webp", Picture(np.zeros((1, 20000))))
    with pytest.raises(DeblurError, match="quality"):
        write_picture(tmp_path / "a.jpg", PHOTO, quality=0)
    assert not list(tmp_path.iterdir())


def test_the_original_is_not_replaced_unasked(tmp_path):
    (tmp_path / "a.png").write_bytes(b"old")
    with pytest.raises(FileExists):
        write_picture(tmp_path / "a.png", PHOTO)
    assert (tmp_path / "a.png").read_bytes() == b"old"


@pytest.mark.parametrize("target", EXPORT_FORMATS, ids=lambda target: target.name)
def test_a_disk_that_fills_up_leaves_the_old_file(tmp_path, target):
    resource = pytest.importorskip("resource")
    path = tmp_path / f"a{target.suffixes[0]}"
    write_picture(path, PHOTO)
    old, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    picture = replace(PHOTO, pixels=np.random.default_rng(0).random((200, 200, 3)))
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, limits[1]))
    try:
        with pytest.raises(DeblurError, match="too large for this disk"):
            write_picture(path, picture, overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == old
