"""Counts and units stay true through an export."""

from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

from deblur_app.files.export.writing import losses, write_picture
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_picture

fits = pytest.importorskip("astropy.io.fits")


def saved(path, samples):
    if path.suffix == ".fits":
        fits.writeto(path, samples, fits.Header({"BUNIT": "ADU"}))
    else:
        {".tif": tifffile.imwrite, ".npy": np.save, ".png": imagecodecs.imwrite}[path.suffix](path, samples)
    return read_picture(path)


def loaded(path):
    return fits.getdata(path, memmap=False) if path.suffix == ".fits" else imagecodecs.imread(path)


@pytest.mark.parametrize("suffix", [".fits", ".tif", ".npy"])
@pytest.mark.parametrize("dtype", ["i1", "u2", "i2", "i4", "u4"])
@pytest.mark.parametrize("target", [".fits", ".tif"])
def test_a_float_export_holds_the_counts(tmp_path, suffix, dtype, target):
    samples = np.linspace(np.iinfo(dtype).min, np.iinfo(dtype).max, 999).astype(dtype)[None]
    write_picture(tmp_path / f"b{target}", saved(tmp_path / f"a{suffix}", samples), depth="float")
    assert loaded(tmp_path / f"b{target}").dtype.kind == "f"
    assert_array_equal(loaded(tmp_path / f"b{target}"), samples)


def test_counts_keep_their_values_in_a_wider_integer(tmp_path):
    samples = np.array([[0, 7, 255]], "u1")
    write_picture(tmp_path / "b.fits", saved(tmp_path / "a.fits", samples), depth="16")
    assert_array_equal(loaded(tmp_path / "b.fits"), samples)
    tifffile.imwrite(tmp_path / "a.tif", np.array([[0, 7, 4095, 9]], "u2"), bitspersample=12)
    write_picture(tmp_path / "b.tif", read_picture(tmp_path / "a.tif"))
    assert_array_equal(loaded(tmp_path / "b.tif"), [[0, 7, 4095, 9]])


def test_a_picture_saved_without_its_full_scale_keeps_its_counts(tmp_path):
    picture = replace(saved(tmp_path / "a.fits", np.array([[3, 900]], "i2")), full_scale=None)
    write_picture(tmp_path / "b.fits", picture, depth="float")
    assert_array_equal(loaded(tmp_path / "b.fits"), [[3, 900]])


@pytest.mark.parametrize(("dtype", "depth", "step"), [("f4", "16", 0.1), ("f4", "8", 20), ("u2", "8", 129)])
def test_a_shallower_fits_file_states_its_scale(tmp_path, dtype, depth, step):
    samples = np.linspace(1000, 5000, 60).astype(dtype).reshape(6, 10)
    notes = write_picture(tmp_path / "b.fits", saved(tmp_path / "a.fits", samples), depth=depth)
    assert_allclose(loaded(tmp_path / "b.fits"), samples, atol=step)
    assert "BSCALE" in notes[1]


def test_a_large_offset_does_not_blur_scaled_integers(tmp_path):
    hdu = fits.PrimaryHDU(np.array([[1, 2]], "i2"))
    hdu.header.update(BSCALE=0.5, BZERO=1e9)
    hdu.writeto(tmp_path / "a.fits")
    assert_array_equal(read_picture(tmp_path / "a.fits").pixels, [[1e9 + 0.5, 1e9 + 1]])


def test_rescaled_counts_are_told_of_and_photographs_are_not(tmp_path):
    deep = np.array([[0, 900]], "u2")
    assert "65535 becomes 1." in losses(saved(tmp_path / "a.tif", deep), ".npy")[0]
    assert "65535 becomes 1." in losses(saved(tmp_path / "a.png", deep), ".tif", "float")[0]
    assert "32767 becomes 65535" in losses(saved(tmp_path / "b.tif", deep.astype("i2")), ".png")[0]
    (tmp_path / "a.pgm").write_bytes(b"P2 2 1 4095 0 900")
    assert "4095 becomes 65535" in losses(read_picture(tmp_path / "a.pgm"), ".png")[0]
    photograph = saved(tmp_path / "c.tif", np.full((2, 2, 3), 65535, "u2"))
    assert write_picture(tmp_path / "d.tif", photograph, depth="float") == []
    assert_array_equal(loaded(tmp_path / "d.tif"), 1)


@pytest.mark.parametrize("suffix", [".tif", ".fits", ".png"])
@pytest.mark.parametrize(("dtype", "offset", "star"), [("u2", 0, 9000), ("u2", 100, 0), ("u1", 0, 0)])
def test_rounding_keeps_faint_light(tmp_path, suffix, dtype, offset, star):
    counts = np.zeros((64, 200))
    counts[10], counts[:, 30], counts[40:, 100:], counts[0, 0] = 0.3, 0.4, 0.2, star
    picture = saved(tmp_path / f"a{suffix}", np.zeros(counts.shape, dtype))
    pixels = ((counts + offset) / np.iinfo(dtype).max).astype("f4")
    notes = write_picture(tmp_path / f"b{suffix}", replace(picture, pixels=pixels))
    back = loaded(tmp_path / f"b{suffix}")[:: -1 if suffix == ".fits" else 1]
    for part in (np.s_[10], np.s_[:, 30], np.s_[40:, 100:]):
        assert (back - offset)[part].sum() == pytest.approx(counts[part].sum(), rel=0.08)
    assert_array_equal(back[counts == 0], offset)
    assert back.dtype.name == np.dtype(dtype).name
    assert "dithered" in notes[0]


def test_ample_counts_and_the_shadows_of_photographs_are_plainly_rounded():
    values = np.full((32, 32), 0.3)
    values[16:] = 200
    assert losses(Picture(values / 255, depth="8", white=1.0, gamma_coded=True), ".png") == []
    assert losses(Picture((values + 500) / 65535, depth="16", white=1.0), ".tif") == []
