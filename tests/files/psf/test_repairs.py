import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, PngImagePlugin
from scipy import ndimage, special

from deblur_app.engine.psf.kernels import normalised
from deblur_app.engine.psf.models import Disk, Gaussian, Motion
from deblur_app.files.picture import Picture
from deblur_app.files.psf.psf_files import PSF_WRITABLE_SUFFIXES, read_psf, write_psf
from tests import photos

STAR = Gaussian(sigma=2, size=33).kernel()
RADIUS = np.hypot(*np.mgrid[-10:11, -10:11]) + 1e-9


def hook():
    """A shake: lopsided, with its peak at one end and its weight off centre."""
    t, kernel = np.linspace(0, 1, 400) ** 2, np.zeros((19, 19))
    np.add.at(kernel, (np.rint(15 - 12 * t).astype(int), np.rint(3 + 12 * np.sin(2.2 * t)).astype(int)), 1)
    return normalised(ndimage.gaussian_filter(kernel, 0.5))


def on_sky(pixels, **cards):
    return Picture(pixels, fits_header=fits.Header(cards).tostring())


def moments(kernel):
    """The offset of the centre of mass, and the standard deviations."""
    places = np.indices(kernel.shape) - np.array(kernel.shape)[:, None, None] // 2
    mean = np.tensordot(places, kernel)
    return [*mean, *np.sqrt(np.tensordot(places**2, kernel) - mean**2)]


@pytest.fixture
def read(tmp_path):
    def read(weights, picture=None, cards=None):
        path, notes = tmp_path / ("k.npy" if cards is None else "k.fits"), []
        if cards is None:
            np.save(path, weights)
        else:
            fits.writeto(path, weights, fits.Header(cards), overwrite=True)
        return read_psf(path, picture, notes.append), " ".join(notes)

    return read


@pytest.mark.parametrize(
    "weights",
    [
        hook(),
        np.pad(hook(), 12),
        np.ones((9, 9)),
        np.ones((4, 4)),
        np.pad(np.ones((4, 4)), 3),
        np.array([[1, 0, 0, 0, 0, 0, 0, 0, 1]]),
        Gaussian(sigma=30, size=15).kernel(),
        Gaussian(sigma=2, size=7).kernel(),
        Gaussian(sigma=2, size=8).kernel(),
        Disk(radius=5).kernel(),
        Motion(length=15, angle=45).kernel(),
        (np.abs(RADIUS - 9.5) < 1) * 1.0,
        (1 + RADIUS**2 / 4) ** -1.5,
        (special.j1(3.83 * RADIUS / 8) / RADIUS) ** 2,
    ],
)
def test_a_clean_psf_is_left_exactly_alone(read, weights):
    kernel, notes = read(weights, Picture(photos.grey(96)))
    assert_array_equal(kernel, normalised(weights))
    assert not notes


@pytest.mark.parametrize(
    ("level", "noise", "least"), [(100, 0, None), (100, 8, None), (-10, 2, None), (0, 40, None), (0, 25, 0)]
)
@pytest.mark.parametrize("truth", [STAR, np.pad(hook(), 7)], ids=["star", "shake"])
def test_a_background_is_removed(read, truth, level, noise, least):
    measured = 4000 * truth / truth.max() + np.random.default_rng(0).normal(level, noise, truth.shape)
    kernel, notes = read(measured.clip(least, np.inf))
    assert np.abs(kernel - truth).sum() < 0.002 + noise / 150
    assert "background" in notes


@pytest.mark.parametrize("truth", [STAR, STAR[:-1, :-1], STAR[15:18, 15:18], Disk(radius=4).kernel(), hook()])
@pytest.mark.parametrize("cards", [None, {"ROWORDER": "TOP-DOWN"}])
def test_a_psf_centred_on_a_corner_is_unwrapped(read, truth, cards):
    kernel, notes = read(np.fft.ifftshift(truth), cards=cards)
    assert_allclose(kernel, normalised(truth), atol=1e-12)
    assert "corner" in notes


@pytest.mark.parametrize("shift", [(5, -4), (0, 1), (-1, -1)])
@pytest.mark.parametrize("truth", [STAR, np.pad(Disk(radius=4).kernel(), 8)], ids=["star", "disk"])
def test_a_symmetric_psf_is_centred(read, truth, shift):
    kernel, notes = read(np.roll(truth, shift, (0, 1)))
    assert_allclose(kernel, truth, atol=1e-12)
    assert "off centre" in notes


def test_a_shake_is_centred_only_if_it_misses_the_middle(read):
    kernel, notes = read(np.pad(hook(), ((0, 30), (30, 0))))
    assert_allclose(moments(kernel), [0, 0, *moments(hook())[2:]], atol=0.5)
    assert "was centred" in notes
    one_sided = np.pad(np.ones((1, 16)), ((15, 15), (15, 0)))
    kernel, notes = read(one_sided)
    assert_array_equal(kernel, normalised(one_sided))
    assert "moves the result" in notes


@pytest.mark.parametrize("shift", [(2, -3), (1, 0), (-1, 2)])
def test_a_straight_trail_is_centred(read, shift):
    truth = np.pad(Motion(length=13, angle=30).kernel(), 6)
    kernel, notes = read(np.roll(truth, shift, (0, 1)))
    assert_allclose(kernel, truth, atol=1e-12)
    assert "was centred" in notes


def test_a_level_under_a_trail_that_reaches_the_corners(read):
    truth = Motion(length=13, angle=30).kernel()
    assert_allclose(read(truth + 0.1 * truth.max())[0], truth, atol=1e-12)


def test_a_small_psf_with_a_flat_border_gets_a_note(read):
    weights = Gaussian(sigma=0.6, size=5).kernel() + 0.1
    kernel, notes = read(weights)
    assert_array_equal(kernel, normalised(weights))
    assert "background" in notes


def test_oversampling_in_a_description_or_a_name(tmp_path):
    fine, notes = Gaussian(sigma=8, size=65).kernel(), []
    tifffile.imwrite(tmp_path / "k.tif", fine, description="oversampling=4", metadata=None)
    assert_allclose(moments(read_psf(tmp_path / "k.tif")), [0, 0, 2.02, 2.02], atol=0.02)
    np.save(tmp_path / "psf_os4.npy", fine)
    assert read_psf(tmp_path / "psf_os4.npy", None, notes.append).shape == fine.shape
    assert "oversampled" in notes[0]


def test_several_faults_at_once(read):
    fine = np.roll(Gaussian(sigma=6, size=96).kernel(), (9, -7), (0, 1))
    counts = np.random.default_rng(0).poisson(200 + 9000 * fine / fine.max()).astype("u2")
    kernel, _ = read(counts, cards={"OVERSAMP": 3})
    assert_allclose(moments(kernel), [0, 0, 2, 2], atol=0.08)


@pytest.mark.parametrize("size", [128, 129])
@pytest.mark.parametrize(
    ("cards", "sigma"),
    [
        ({"OVERSAMP": 4}, 2.02),
        ({"OVERSAMP": 2, "DET_SAMP": 4}, 2.02),
        ({"HIERARCH OVERSAMPLING": 5}, 1.62),
        ({"OVRSAMP": 4}, 2.02),
        ({"OSFACTOR": 4}, 2.02),
        ({"PSF_SAMP": 0.4}, 3.2),
        ({"COMMENT": "Subsampled by a factor of 4"}, 2.02),
        ({"COMMENT": "ePSF, 4x oversampled"}, 2.0),
        ({"PIXSCALE": 0.125}, 2.02),
        ({"PIXSCALE": 0.5, "OVERSAMP": 4}, 8),
        ({"OVERSAMP": 1, "DET_SAMP": 4}, 8),
    ],
)
def test_an_oversampled_psf_gets_the_pictures_pixels(read, cards, sigma, size):
    picture = on_sky(photos.grey(64), CTYPE1="RA---TAN", CD1_1=-0.3 / 3600, CD2_1=0.4 / 3600)
    kernel, notes = read(Gaussian(sigma=8, size=size).kernel(), picture, cards)
    assert_allclose(moments(kernel), [0, 0, sigma, sigma], atol=0.01)
    assert ("resampled" in notes) == (sigma != 8)


def test_other_statements_of_the_sampling(tmp_path):
    fine = Gaussian(sigma=4, size=41).kernel()
    np.savetxt(tmp_path / "k.txt", fine, header="oversampling: 2")
    tifffile.imwrite(tmp_path / "k.tif", fine, resolution=(400_000, 400_000))
    first = fits.PrimaryHDU(fine, fits.Header({"EXTNAME": "OVERSAMP", "OVERSAMP": 2}))
    fits.HDUList([first, fits.ImageHDU(STAR, name="DET_SAMP")]).writeto(tmp_path / "k.fits")
    for name in ("k.txt", "k.tif", "k.fits"):
        kernel = read_psf(tmp_path / name, Picture(photos.grey(64), dpi=(200_000, 200_000)))
        assert_allclose(moments(kernel), [0, 0, 2.02, 2.02], atol=0.01)


@pytest.mark.parametrize("centre", [(16, 16), (15.5, 15.5), (15, 15), (15, 16)])
@pytest.mark.parametrize("cards", [{}, {"ROWORDER": "TOP-DOWN"}, None])
def test_an_even_psf_keeps_stars_in_place(read, centre, cards):
    rows, columns = np.mgrid[:32, :32] - np.reshape(centre, (2, 1, 1))
    kernel, notes = read(np.exp(-(rows**2 + columns**2) / 8), on_sky(photos.grey(64)), cards)
    assert_allclose(moments(kernel), [0, 0, 2, 2], atol=0.01)
    assert not (notes and centre == (16, 16))


@pytest.mark.parametrize("as_shown", [True, False])
@pytest.mark.parametrize("psf_is_fits", [True, False])
def test_the_picture_settles_the_row_order_between_formats(read, psf_is_fits, as_shown):
    blurred = ndimage.convolve(photos.grey(160), hook())
    stored = hook()[::-1] if psf_is_fits == as_shown else hook()
    kernel, notes = read(stored, Picture(blurred), {}) if psf_is_fits else read(stored, on_sky(blurred))
    assert_allclose(kernel, hook())
    assert ("upside down" in notes, bool(notes)) == (not as_shown, not as_shown)


def test_a_row_order_that_stays_in_doubt_is_noted(read):
    kernel, notes = read(hook(), on_sky(np.ones((64, 64))))
    assert_array_equal(kernel, hook())
    assert "one format" in notes
    kernel, notes = read(hook()[::-1], Picture(ndimage.convolve(photos.grey(160), hook())))
    assert_array_equal(kernel, hook()[::-1])
    assert "mirror image" in notes


@pytest.mark.parametrize("suffix", PSF_WRITABLE_SUFFIXES)
@pytest.mark.parametrize(
    "weights", [STAR + 1e-3, np.fft.ifftshift(STAR), np.roll(STAR, 4), STAR[:-1], hook()]
)
def test_whatever_was_saved_replays_exactly(tmp_path, weights, suffix):
    path, picture, notes = tmp_path / f"k{suffix}", on_sky(photos.grey(64)), []
    write_psf(path, weights, picture)
    assert_array_equal(read_psf(path, picture, notes.append), normalised(weights))
    assert not notes


def test_saved_files_stay_plain_for_other_programs(tmp_path):
    write_psf(tmp_path / "k.npy", STAR)
    write_psf(tmp_path / "k.csv", STAR)
    write_psf(tmp_path / "k.txt", np.roll(STAR, 4))
    assert_array_equal(np.load(tmp_path / "k.npy"), STAR)
    assert "#" not in (tmp_path / "k.csv").read_text()
    assert_array_equal(np.loadtxt(tmp_path / "k.txt"), np.roll(STAR, 4))


def test_an_edited_image_outweighs_the_kernel_inside_it(tmp_path):
    write_psf(tmp_path / "k.png", STAR)
    kept = PngImagePlugin.PngInfo()
    with Image.open(tmp_path / "k.png") as saved:
        for key, text in saved.text.items():
            kept.add_itxt(key, text)
    Image.new("L", (33, 33), 255).save(tmp_path / "k.png", pnginfo=kept)
    assert_allclose(read_psf(tmp_path / "k.png"), 33.0**-2)
