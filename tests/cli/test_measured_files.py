"""What is not picture in a scientific file is kept: gaps, flags, channels, colours and labels."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

from deblur_app.cli.main import main
from deblur_app.engine.psf.models import Gaussian
from deblur_app.files.formats import tiff_export
from deblur_app.files.formats.fits_header import is_auxiliary
from deblur_app.files.reading import read_picture
from deblur_app.files.stack_layout import read_layout
from deblur_app.workflow.restore.export import export_image
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.restore.recipes.recipe_files import load_recipe
from deblur_app.workflow.restore.restoration import Restoration
from deblur_app.workflow.session.model.problem import Setup, Source
from deblur_app.workflow.session.model.runs import RunList, Session
from deblur_app.workflow.session.storage.session_file import load_session, save_session
from tests import photos
from tests.counts import filaments, recorded

PAGES = np.stack([recorded(filaments(100 * (n + 1))[:24, :28], seed=n) for n in range(4)])
FRAME = np.rint(20 + 100 * photos.grey(40))
GAPS = np.add.outer(np.arange(40), np.arange(40)) < 15
COLOURS = [np.outer(tint, np.arange(256)).astype("u1") for tint in ((0, 1, 0), (1, 0, 1))]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def restore(source, target, *flags, psf="gaussian:1"):
    """Return the notes."""
    assert main(["restore", source, "-o", target, "--psf", psf, "--report", "r.json", "--force", *flags]) == 0
    return " ".join(json.loads(Path("r.json").read_text())["notes"])


def with_gaps(values, kind, text, name="in.tif", **options):
    samples = np.where(GAPS, np.clip(float(text), np.finfo("f4").min, None), values).astype(kind)
    tifffile.imwrite(name, samples, extratags=[(42113, "s", 0, text, True)], **options)


def marked(name):
    """Where a reader of the TIFF finds gaps."""
    with tifffile.TiffFile(name) as tiff:
        samples, value = tiff.asarray(), float(tiff.pages.first.tags[42113].value)
    return np.isnan(samples) if np.isnan(value) else samples == value


@pytest.mark.parametrize(
    ("kind", "text"),
    [("u2", "65535"), ("u2", "0"), ("i2", "-9999"), ("f4", "-9999.9"), ("f4", "-3.40283e+38"), ("f4", "nan")],
)
def test_gaps_are_missing_data_and_stay_marked(kind, text):
    with_gaps(FRAME, kind, text)
    tifffile.imwrite("nan.tif", np.where(GAPS, np.nan, FRAME).astype("f4"))
    assert "no-data" not in restore("in.tif", "out.tif")
    restore("nan.tif", "right.tif")
    assert_array_equal(marked("out.tif"), GAPS)
    assert np.abs(tifffile.imread("out.tif") - tifffile.imread("right.tif"))[~GAPS].mean() < 0.5


@pytest.mark.parametrize("depth", ["8", "16", "float"])
def test_gaps_stay_marked_in_another_type_or_format(depth):
    with_gaps(FRAME, "f4", "-9999")
    notes = restore("in.tif", "out.tif", "--depth", depth, "--crop", "2,3,30,30")
    assert_array_equal(marked("out.tif"), GAPS[2:32, 3:33])
    assert ("no-data value becomes 0" in notes, "become black" in notes) == (depth != "float", False)
    restore("in.tif", "out.fits", "--depth", depth)
    assert_array_equal(np.isnan(read_picture(Path("out.fits")).pixels), GAPS)
    assert "no-data value" in restore("in.tif", "out.png")


@pytest.mark.parametrize("value", [0, 255])
def test_a_sharpened_pixel_never_becomes_a_gap(value):
    with_gaps(FRAME, "u1", str(value))
    export_image(Path("out.tif"), np.full(GAPS.shape, value / 255), read_picture(Path("in.tif")), None)
    assert_array_equal(tifffile.imread("out.tif")[~GAPS], abs(value - 1))
    assert_array_equal(marked("out.tif"), GAPS)


def test_gaps_in_every_band_and_page():
    with_gaps(np.stack([FRAME, FRAME + 9]), "u2", "65535", photometric="minisblack")
    restore("in.tif", "out.tif", "--page", "all")
    assert_array_equal(marked("out.tif"), [GAPS, GAPS])
    with_gaps(np.stack([FRAME, FRAME + 9]), "u2", "0", photometric="minisblack", planarconfig="separate")
    restore("in.tif", "out.tif")
    assert_array_equal(marked("out.tif"), np.dstack([GAPS, GAPS]))


def test_a_mask_band_becomes_transparency():
    with tifffile.TiffWriter("in.tif") as tiff:
        tiff.write((FRAME * ~GAPS).astype("u1"), metadata=None)
        tiff.write(~GAPS, photometric="mask", subfiletype=4, metadata=None)
    restore("in.tif", "out.tif")
    assert_array_equal(read_picture(Path("out.tif")).alpha, ~GAPS)


@pytest.mark.parametrize("depth", ["16", "float"])
def test_blank_fits_pixels_stay_blank(depth):
    cube = np.stack([np.where(GAPS, -32768, FRAME), FRAME]).astype("i2")
    fits.writeto("in.fits", cube, fits.Header({"BLANK": -32768}))
    restore("in.fits", "out.fits", "--page", "all", "--depth", depth)
    pages = [read_picture(Path("out.fits"), page) for page in (0, 1)]
    assert_array_equal([np.isnan(page.pixels) for page in pages], [GAPS[::-1], GAPS & False])
    assert pages[1].pixels.mean() == pytest.approx(FRAME.mean(), 0.02)


@pytest.mark.parametrize("text", ["Réseau géodésique|".encode(), b" R\xe9seau|"])
def test_geotiff_text_keeps_its_bytes(text):
    mean = '<Item name="STATISTICS_MEAN" sample="0">7</Item>'
    items = f'<GDALMetadata><Item name="UNIT">°C</Item>{mean}</GDALMetadata>'
    tifffile.imwrite(
        "in.tif", FRAME.astype("u2"), extratags=[(34737, 2, 0, text), (42112, 2, 0, items.encode())]
    )
    restore("in.tif", "out.tif", "--noise-model", "gaussian", "--crop", "1,1,30,30")
    data = Path("out.tif").read_bytes()
    assert (text + b"\0" in data, "°C".encode() in data, b"STATISTICS" in data) == (True, True, False)


@pytest.mark.parametrize(
    ("cards", "auxiliary"),
    [
        *(({"EXTNAME": name}, True) for name in ("BPM", "FLAGS", "RMS", "STAT", "AREA", "SIGMA", "QUALITY")),
        *(
            ({"EXTNAME": name}, True)
            for name in ("sci_err", "CHIP1.DQ", "INVVAR", "WEIGHTMAP", "EXP_MAP", "CTX")
        ),
        *(
            ({"EXTNAME": name}, False)
            for name in ("SCI", "EXP1", "CONTINUUM", "STATION", "MASKED", "SKY", "")
        ),
        ({"EXTNAME": "CHIP1", "HDUCLAS2": "ERROR"}, True),
        ({"EXTNAME": "AREA2", "HDUCLAS2": "DATA"}, False),
        ({"EXTTYPE": "VARIANCE"}, True),
    ],
)
def test_which_extensions_are_no_pictures(cards, auxiliary):
    assert is_auxiliary(fits.Header(cards).tostring()) == auxiliary


def test_maps_are_copied_and_only_what_is_left_out_is_named(capsys):
    maps = {"BPM": PAGES[1].astype("u1") % 2, "RMS": PAGES[2].astype("f4") / 7, "AREA": PAGES[3] / 9}
    table = fits.BinTableHDU.from_columns([fits.Column("X", "E", array=[1.0])], name="CATALOG")
    images = (fits.ImageHDU(data, name=name) for name, data in maps.items())
    fits.HDUList([fits.PrimaryHDU(PAGES[0], fits.Header({"OBJECT": "M1"})), *images, table]).writeto(
        "in.fits"
    )
    notes = restore("in.fits", "out.fits", "--page", "all", "--crop", "2,3,20,20")
    for name, data in maps.items():
        assert_array_equal(fits.getdata("out.fits", name), data[2:22, 3:23])
        assert fits.getdata("out.fits", name).dtype.name == data.dtype.name
    assert notes.endswith("without this picture's other FITS extensions (CATALOG).")
    assert notes.count("without") == 1
    assert capsys.readouterr().out.startswith("Restored 1 page, and copied 3 ")


def test_flags_that_declare_a_blank_value_and_have_none_are_copied():
    flags = PAGES[1].astype("u1") % 2
    extension = fits.ImageHDU(flags, fits.Header({"BLANK": 255}), name="DQ")
    fits.HDUList([fits.PrimaryHDU(PAGES[0]), extension]).writeto("in.fits")
    restore("in.fits", "out.fits", "--page", "all")
    assert_array_equal(fits.getdata("out.fits", "DQ"), flags)


def test_a_file_of_nothing_but_weights_is_restored():
    fits.writeto("in.fits", PAGES[:2], fits.Header({"EXTNAME": "WHT"}))
    assert "copied" not in restore("in.fits", "out.fits", "--page", "all")
    assert not np.array_equal(fits.getdata("out.fits"), PAGES[:2])


@pytest.mark.parametrize("depths", [(1, 1), (2, 2), (1, 3)])
def test_every_position_of_an_ome_file_has_its_channels(depths):
    with tifffile.TiffWriter("in.ome.tif") as tiff:
        for depth in depths:
            about = {"axes": "CZYX", "Channel": {"Name": ["GFP", "RFP"]}}
            tiff.write(PAGES[:2, None].repeat(depth, 1), photometric="minisblack", metadata=about)
    channels = [channel for depth in depths for channel in (0, 1) for _ in range(depth)]
    assert read_layout(Path("in.ome.tif"), len(channels)).channel_of == tuple(channels)
    assert "without" not in restore("in.ome.tif", "out.ome.tif", "--page", "all", psf="gaussian:1|gaussian:2")
    with tifffile.TiffFile("out.ome.tif") as tiff:
        assert [one.sizes["channel"] for one in tiff.series] == [2, 2]
        pages = np.stack([page.asarray() for page in tiff.pages])
    assert_array_equal(pages, pages[[channels.index(channel) for channel in channels]])


def test_an_ome_file_that_holds_part_of_an_image():
    tifffile.imwrite("in.ome.tif", PAGES.reshape(2, 2, 24, 28), metadata={"axes": "TCYX"})
    elsewhere = '<TiffData FirstT="2" PlaneCount="2"><UUID FileName="b.ome.tif">urn:uuid:b</UUID></TiffData>'
    text = tifffile.tiffcomment("in.ome.tif").replace('SizeT="2"', 'SizeT="3"')
    tifffile.tiffcomment("in.ome.tif", text.replace("</Pixels>", elsewhere + "</Pixels>"))
    assert read_layout(Path("in.ome.tif"), 4).channel_of == (0, 1, 0, 1)
    assert "without this picture's OME metadata" in restore("in.ome.tif", "out.tif", "--page", "all")


@pytest.mark.parametrize("order", ["<", ">"])
@pytest.mark.parametrize("crop", [(), ("--crop", "2,3,20,20")])
def test_a_hyperstack_keeps_its_colours_and_labels(order, crop):
    about = {"Labels": ["GFP µ", "RFP", "GFP 2", "RFP 2"], "Ranges": (0, 50, 5, 900), "Info": "A remark"}
    more = {"axes": "ZCYX", "mode": "composite", "LUTs": COLOURS, "Overlays": [b"Iout1", b"Iout2"]}
    tifffile.imwrite(
        "in.tif", PAGES.reshape(2, 2, 24, 28), byteorder=order, imagej=True, metadata=about | more
    )
    notes = restore("in.tif", "out.tif", "--page", "all", *crop)
    with tifffile.TiffFile("out.tif") as tiff:
        written = tiff.imagej_metadata
    assert {key: written[key] for key in about} == about
    assert_array_equal(written["LUTs"], COLOURS)
    assert written.get("Overlays") == (None if crop else more["Overlays"])
    assert (notes.endswith("picture's ImageJ overlays."), "without" in notes) == (bool(crop), bool(crop))


def test_one_page_takes_its_own_colour_label_and_range():
    about = {"axes": "ZCYX", "Labels": list("abcd"), "LUTs": COLOURS, "Ranges": (0, 50, 5, 900)}
    tifffile.imwrite("in.tif", PAGES.reshape(2, 2, 24, 28), imagej=True, metadata=about)
    restore("in.tif", "out.tif", "--page", "4")
    with tifffile.TiffFile("out.tif") as tiff:
        assert (tiff.imagej_metadata["Labels"], tiff.imagej_metadata["Ranges"]) == ("d", (5, 900))
        assert_array_equal(tiff.imagej_metadata["LUTs"], COLOURS[1])
    assert "ImageJ labels or channel colours" in restore("in.tif", "out.fits", "--page", "all")


@pytest.mark.parametrize("kind", ["u1", "u2"])
def test_a_stack_of_one_channel_keeps_its_colour_table(kind):
    green = COLOURS[0].astype("u2") * 256
    tifffile.imwrite(
        "in.tif", PAGES.clip(0, 255).astype(kind), imagej=True, colormap=green, metadata={"axes": "ZYX"}
    )
    assert "without" not in restore("in.tif", "out.tif", "--page", "all")
    with tifffile.TiffFile("out.tif") as tiff:
        assert_array_equal(tiff.pages.first.colormap, green)
        assert_allclose(tiff.asarray().mean(), PAGES.clip(0, 255).mean(), 0.05)


@pytest.mark.parametrize("command", ["restore", "batch"])
@pytest.mark.parametrize("cause", ["16383 pixels", "encoder failed", "Page 3 differs", "Cannot open"])
def test_an_export_that_must_fail_does_so_before_the_run(monkeypatch, capsys, command, cause):
    pages = [np.zeros((2, 16384), "u1")] if cause == "16383 pixels" else list(PAGES)
    with tifffile.TiffWriter("in.tif") as tiff:
        for number, page in enumerate(pages):
            tiff.write(page[: 20 if (cause, number) == ("Page 3 differs", 2) else None], compression="zlib")
    if cause == "encoder failed":
        monkeypatch.setattr(tiff_export, "_metadata", None)
    if cause == "Cannot open":
        Path("in.tif").write_bytes(Path("in.tif").read_bytes()[:-30] + bytes(30))
    monkeypatch.setattr(Restoration, "__iter__", lambda _: pytest.fail("the run began"))
    suffix = "webp" if cause == "16383 pixels" else "tif"
    target = ["-o", f"out.{suffix}"] if command == "restore" else ["-o", "out", "--format", suffix]
    assert main([command, "in.tif", *target, "--psf", "gaussian:1", "--page", "all"]) == 1
    assert cause in capsys.readouterr().err


def test_the_embedded_mask_shows_only_the_crop_and_gives_the_same_pixels():
    mask = np.random.default_rng(0).random((10, 10)) > 0.3
    tifffile.imwrite("in.tif", FRAME.astype("f4"))
    tifffile.imwrite("mask.tif", mask, photometric="minisblack")
    restore("in.tif", "out.tif", "--mask", "mask.tif", "--crop", "8,4,28,32")
    expected = np.pad(np.kron(mask, np.ones((4, 4)))[8:36, 4:36], ((8, 4), (4, 4)))
    assert_array_equal(load_recipe(Path("out.tif")).mask.array(), expected)
    restore("in.tif", "again.tif", "--recipe", "out.tif")
    assert_array_equal(tifffile.imread("again.tif"), tifffile.imread("out.tif"))


def test_a_psf_and_a_reference_may_declare_a_no_data_value():
    tifffile.imwrite(
        "psf.tif", np.pad(np.outer([1, 2, 1], [1, 2, 1]), 1).astype("u2"), extratags=[(42113, 2, 0, "0")]
    )
    with_gaps(FRAME, "u2", "0")
    restore("in.tif", "out.tif", "--reference", "in.tif", "--no-guard", psf="psf.tif")
    report = json.loads(Path("r.json").read_text())
    assert np.sum(report["recipe"]["psf"]["weights"]) == pytest.approx(1)
    assert report["psnr"] > 20


def test_a_session_keeps_the_gaps_and_the_colours():
    with_gaps(FRAME, "u2", "0", imagej=True, metadata={"LUTs": COLOURS[:1], "Labels": ["β"]})
    source = Source(read_picture(Path("in.tif")), "in.tif")
    save_session(Path("a.deblur"), Session(source, Setup(Recipe(psf=Gaussian(sigma=1))), RunList()))
    export_image(Path("out.tif"), FRAME / 65535, load_session(Path("a.deblur")).source.picture, None)
    assert_array_equal(marked("out.tif"), GAPS)
    with tifffile.TiffFile("out.tif") as tiff:
        assert tiff.imagej_metadata["Labels"] == "β"


@pytest.mark.parametrize("coding", ["utf-8", "latin-1"])
def test_an_imagej_unit_that_is_not_ascii(coding):
    text = "ImageJ=1.54\nunit=µm\n".encode(coding)
    tifffile.imwrite("in.tif", PAGES[0], description=text, metadata=None, resolution=(4, 4))
    restore("in.tif", "out.tif")
    assert read_picture(Path("out.tif")).dpi == pytest.approx((4 * 25400,) * 2)
