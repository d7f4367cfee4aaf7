"""--crop and --mask, from file to file."""

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from astropy.wcs import WCS
from PIL import Image

import deblur_app
from deblur_app.cli.main import main
from deblur_app.errors import DeblurError
from deblur_app.files.cropping import cropped
from deblur_app.files.picture import Picture
from tests.photos import grey

CROP = "10,20,30,40"


def restore(source, output, *flags):
    return main(["restore", str(source), "-o", str(output), "--psf", "disk:1.5", *map(str, flags)])


@pytest.mark.parametrize(("order", "first_row"), [("BOTTOM-UP", 24), ("TOP-DOWN", 10)])
def test_a_cropped_fits_keeps_its_sky(tmp_path, order, first_row):
    cards = {
        "CTYPE1": "RA---TAN",
        "CTYPE2": "DEC--TAN",
        "CRPIX1": 5,
        "CRPIX2": 7,
        "CDELT1": 0.01,
        "CDELT2": 0.01,
    }
    header = fits.Header(cards | {"ROWORDER": order})
    fits.writeto(tmp_path / "in.fits", pixels := grey(64), header)
    assert not restore(tmp_path / "in.fits", tmp_path / "out.fits", "--crop", CROP)
    result, moved = fits.getdata(tmp_path / "out.fits", header=True)
    assert np.corrcoef(result.ravel(), pixels[first_row : first_row + 30, 20:60].ravel())[0, 1] > 0.9
    assert WCS(moved).wcs_pix2world([[0, 0]], 0) == pytest.approx(
        WCS(header).wcs_pix2world([[20, first_row]], 0)
    )


def test_a_cropped_map_keeps_its_place(tmp_path):
    tags = [(33550, 12, 3, (2.0, 2.0, 0.0)), (33922, 12, 6, (0.0, 0.0, 0.0, 500.0, 900.0, 0.0))]
    tifffile.imwrite(tmp_path / "in.tif", grey(64).astype(np.float32), extratags=tags)
    assert not restore(tmp_path / "in.tif", tmp_path / "out.tif", "--crop", CROP)
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        assert file.pages[0].tags[33922].value == (-20, -10, 0, 500, 900, 0)


@pytest.mark.parametrize("kind", ["ome", "imagej"])
def test_a_cropped_micrograph_has_its_new_size_and_origin(tmp_path, kind):
    metadata = {"unit": "um", "xorigin": 3} if kind == "imagej" else {"PhysicalSizeX": 0.1}
    tifffile.imwrite(tmp_path / "in.tif", grey(64).astype(np.float32), metadata=metadata, **{kind: True})
    assert not restore(tmp_path / "in.tif", tmp_path / "out.tif", "--crop", CROP)
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        assert file.series[0].shape == (30, 40)
        if kind == "imagej":
            assert (file.imagej_metadata["xorigin"], file.imagej_metadata["yorigin"]) == (-17, -10)


@pytest.mark.parametrize("painted", ["white on black", "half size", "red on a clear layer"])
def test_a_mask_file_leaves_the_outside_alone(tmp_path, painted):
    pixels, mask = np.rint(255 * grey(64)).astype(np.uint8), np.zeros((64, 64), np.uint8)
    mask[16:48, 8:40] = 255
    layers = {
        "half size": mask[::2, ::2],
        "red on a clear layer": np.dstack([mask // 2, 0 * mask, 0 * mask, mask]),
    }
    Image.fromarray(pixels).save(tmp_path / "in.png")
    Image.fromarray(layers.get(painted, mask)).save(tmp_path / "mask.png")
    assert not restore(
        tmp_path / "in.png", tmp_path / "out.png", "--mask", tmp_path / "mask.png", "--no-guard"
    )
    changed = np.asarray(Image.open(tmp_path / "out.png")) != pixels
    assert changed.any()
    assert not changed[mask == 0].any()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--crop", "1,2,3"), "TOP,LEFT,HEIGHT,WIDTH"),
        (("--mask", "wide.png"), "The mask is 64 × 20"),
        (("--mask", "black.png"), "black"),
    ],
)
def test_a_bad_crop_or_mask_is_named(tmp_path, monkeypatch, capsys, flags, cause):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", grey(64))
    Image.new("L", (64, 20), 255).save("wide.png")
    Image.new("L", (64, 64)).save("black.png")
    assert restore("in.npy", "out.npy", *flags)
    assert cause in capsys.readouterr().err


def test_the_api_takes_a_crop_and_a_mask():
    pixels, mask = grey(64), np.indices((64, 64))[1] < 40
    image = deblur_app.restore(pixels, "disk:1.5", crop=(10, 20, 30, 40), mask=mask, guard=False).image
    assert np.array_equal(image[:, 20:], pixels[10:40, 40:60])
    assert not np.array_equal(image[:, :20], pixels[10:40, 20:40])


def test_the_height_of_a_mosaics_crop_matters_only_if_rows_count_from_the_bottom():
    plain, top_down, bottom_up = (
        Picture(np.zeros((9, 8)), mosaic=True, fits_header=order and fits.Header(order).tostring())
        for order in (None, {"ROWORDER": "TOP-DOWN"}, {"ROWORDER": "BOTTOM-UP"})
    )
    for picture, rows in ((plain, 4), (top_down, 4), (bottom_up, 5)):
        assert cropped(picture, (2, 2, rows, 4)).pixels.shape == (rows, 4)
    with pytest.raises(DeblurError, match="an odd height"):
        cropped(bottom_up, (2, 2, 4, 4))
    with pytest.raises(DeblurError, match="even numbers"):
        cropped(plain, (1, 2, 4, 4))
