import json

import numpy as np
import pytest
import tifffile
from astropy.io import fits

from deblur_app.cli.main import main
from deblur_app.engine.psf.models import Airy
from deblur_app.workflow.restore.many.stack import StackRestoration
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe
from tests.counts import filaments, recorded

PAGES = np.stack([recorded(filaments(100 * (n + 1))[:48, :56], seed=n) for n in range(4)])
LIGHT = [filaments(100 * (n + 1))[:48, :56].sum() for n in range(4)]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def restore(source, target, *flags, psf="moffat:3.5,3,25", page="all"):
    return main(["restore", source, "-o", target, "--psf", psf, "--page", page, *flags])


def test_a_hyperstack_keeps_its_axes_and_calibration_and_has_a_psf_for_each_channel(tmp_path):
    about = {"axes": "ZCYX", "spacing": 0.3, "unit": "um", "mode": "composite"}
    tifffile.imwrite("in.tif", PAGES.reshape(2, 2, 48, 56), imagej=True, resolution=(10, 10), metadata=about)
    assert restore("in.tif", "out.tif", "--report", "r.json", psf="airy:3,21|airy:4,21") == 0
    with tifffile.TiffFile("out.tif") as tiff:
        series, written = tiff.series[0], tiff.imagej_metadata
        assert (series.kind, series.axes, series.dtype) == ("imagej", "ZCYX", np.float32)
        assert (written["spacing"], written["unit"], written["mode"]) == (0.3, "um", "composite")
        assert tiff.pages.first.resolution == (10, 10)
        stack = series.asarray()
    np.testing.assert_allclose(stack.sum(axis=(2, 3)).ravel(), LIGHT, 0.02)
    assert restore("in.tif", "one.tif", "--noise-model", "photon", psf="airy:4,21", page="4") == 0
    np.testing.assert_array_equal(stack[1, 1], tifffile.imread("one.tif"))
    assert [page["page"] for page in json.loads((tmp_path / "r.json").read_text())["pages"]] == [1, 2, 3, 4]
    assert load_recipe(tmp_path / "out.tif").psf.blurs[1] == Airy(radius=4, size=21)


def test_an_ome_stack_stays_one_when_cropped():
    about = {"axes": "TZYX", "PhysicalSizeX": 0.1, "PhysicalSizeZ": 0.4}
    tifffile.imwrite("in.ome.tif", PAGES.reshape(2, 2, 48, 56), metadata=about)
    assert restore("in.ome.tif", "out.ome.tif", "--crop", "2,4,40,44") == 0
    with tifffile.TiffFile("out.ome.tif") as tiff:
        assert (tiff.series[0].kind, tiff.series[0].axes, tiff.asarray().shape) == (
            "ome",
            "TZYX",
            (2, 2, 40, 44),
        )
        assert 'PhysicalSizeZ="0.4"' in tiff.ome_metadata


def test_a_cube_keeps_its_coordinates():
    cards = {"CTYPE3": "WAVE", "CRPIX3": 2.0, "CDELT3": 0.5, "BUNIT": "adu"}
    fits.writeto("in.fits", PAGES, fits.Header(cards))
    assert restore("in.fits", "out.fits") == restore("in.fits", "one.fits", page="2") == 0
    with fits.open("out.fits") as hdus:
        hdus.verify("exception")
        assert {key: hdus[0].header[key] for key in cards} == cards
        np.testing.assert_allclose(hdus[0].data.sum(axis=(1, 2)), LIGHT, 0.02)
        np.testing.assert_array_equal(hdus[0].data[1], fits.getdata("one.fits"))


def test_extensions_stay_extensions_and_errors_are_copied():
    parts = [("SCI", PAGES[0]), ("ERR", PAGES[1].astype("f4")), ("SCI", PAGES[2, :40])]
    fits.HDUList([fits.PrimaryHDU(), *(fits.ImageHDU(data, name=name) for name, data in parts)]).writeto(
        "in.fits"
    )
    assert restore("in.fits", "out.fits") == 0
    with fits.open("out.fits") as hdus:
        assert [(hdu.name, hdu.shape) for hdu in hdus[:3]] == [(name, data.shape) for name, data in parts]
        np.testing.assert_array_equal(hdus["ERR"].data, PAGES[1])


@pytest.mark.parametrize("kind", ["u1", "i2", "u2", "i4", "u4"])
@pytest.mark.parametrize("flags", [(), ("--depth", "8")])
def test_quality_flags_keep_their_type_and_every_bit(kind, flags):
    limits = np.iinfo(kind)
    quality = np.random.default_rng(0).integers(limits.min, limits.max, PAGES[0].shape, kind, endpoint=True)
    parts = fits.ImageHDU(PAGES[0], name="SCI"), fits.ImageHDU(quality, name="DQ")
    fits.HDUList([fits.PrimaryHDU(), *parts]).writeto("in.fits")
    assert restore("in.fits", "out.fits", *flags) == 0
    written = fits.getdata("out.fits", "DQ")
    assert written.dtype.name == quality.dtype.name
    np.testing.assert_array_equal(written, quality)


@pytest.mark.parametrize("noise", ["photon", "gaussian"])
def test_a_small_stack_is_taken_for_counts_unless_its_noise_is_even(noise, tmp_path):
    if noise == "photon":
        pages = np.stack([recorded(filaments()[20:52, :32], seed=n) for n in range(3)])
    else:
        pages = np.random.default_rng(0).normal(100 + recorded(filaments(9000))[:64, :64], 300, (3, 64, 64))
    tifffile.imwrite("in.tif", (pages + 2000).astype("u2"), imagej=True, metadata={"axes": "ZYX"})
    assert restore("in.tif", "out.tif", "--report", "r.json") == 0
    assert load_recipe(tmp_path / "out.tif").noise_model == noise
    notes = json.loads((tmp_path / "r.json").read_text())["notes"]
    assert any("restored as photographs" in note for note in notes) == (noise == "gaussian")


def test_an_extension_is_copied_only_if_its_whole_name_says_so():
    page = PAGES[0].astype("f4")
    parts = [fits.ImageHDU(page, name=name) for name in ("CONTINUUM", "CON", "VAR_POISSON")]
    fits.HDUList([fits.PrimaryHDU(), *parts]).writeto("in.fits")
    assert restore("in.fits", "out.fits") == 0
    with fits.open("out.fits") as hdus:
        assert [np.array_equal(hdu.data, page) for hdu in hdus[:3]] == [False, True, True]


def test_a_reduced_depth_has_one_scale():
    tifffile.imwrite("in.tif", PAGES, photometric="minisblack")
    assert restore("in.tif", "out.tif", "--depth", "8") == 0
    sums = tifffile.imread("out.tif").sum(axis=(1, 2))
    assert sums[3] > 3 * sums[0]


def test_a_batch_takes_stacks_and_single_images():
    tifffile.imwrite("a.tif", PAGES, photometric="minisblack")
    tifffile.imwrite("b.tif", PAGES[0])
    assert main(["batch", "a.tif", "b.tif", "-o", "done", "--psf", "airy:3", "--page", "all"]) == 0
    assert [tifffile.imread(f"done/{name}.tif").shape for name in "ab"] == [(4, 48, 56), (48, 56)]


def test_refusals_and_an_abandoned_run_leave_nothing(tmp_path, capsys):
    with tifffile.TiffWriter("in.tif") as tiff:
        tiff.write(PAGES[0])
        tiff.write(PAGES[1, :40])
    assert restore("in.tif", "out.png") == restore("in.tif", "out.tif") == 1
    said = capsys.readouterr().err
    assert "Only TIFF and FITS hold a stack" in said
    assert "Page 2 differs from the first" in said
    tifffile.imwrite("in.tif", PAGES[:2])
    pages = iter(StackRestoration(tmp_path / "in.tif", tmp_path / "out.tif", Recipe(psf=Airy(radius=3))))
    next(pages)
    pages.close()
    assert [path.name for path in tmp_path.iterdir()] == ["in.tif"]


def test_the_report_tells_what_the_export_lost(tmp_path):
    tifffile.imwrite("in.tif", PAGES[0])
    assert restore("in.tif", "out.jpg", "--report", "r.json", page="1") == 0
    assert (
        "The depth is reduced from 16 bits to 8 bits."
        in json.loads((tmp_path / "r.json").read_text())["notes"]
    )
