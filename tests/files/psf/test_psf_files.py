import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.io import savemat

from deblur_app.engine.psf import kernels as psf
from deblur_app.engine.psf.models import Gaussian
from deblur_app.errors import DeblurError
from deblur_app.files.atomic import FileExists
from deblur_app.files.psf.psf_files import PSF_WRITABLE_SUFFIXES, read_psf, write_psf

WEIGHTS = np.array([[0, 10, 0, 0], [20, 200, 50, 0], [0, 0, 30, 0]], np.uint8)
KERNEL = WEIGHTS / WEIGHTS.sum()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("kernels")


@pytest.mark.parametrize("suffix", PSF_WRITABLE_SUFFIXES)
@given(arrays("f8", array_shapes(min_dims=2, max_dims=2), elements=st.floats(0, 1)).filter(np.any))
def test_saved_kernels_return_bit_for_bit(folder, suffix, weights):
    kernel = psf.normalised(weights)
    write_psf(folder / f"k{suffix}", kernel, overwrite=True)
    assert_array_equal(read_psf(folder / f"k{suffix}"), kernel, strict=True)


def test_png_holds_sixteen_bits_and_no_negatives(tmp_path):
    kernel = Gaussian(sigma=2).kernel()
    write_psf(tmp_path / "k.png", kernel)
    assert_allclose(np.asarray(Image.open(tmp_path / "k.png")), 65535 * kernel / kernel.max(), atol=0.51)
    with pytest.raises(FileExists):
        write_psf(tmp_path / "k.png", kernel)
    with pytest.raises(DeblurError, match="negative"):
        write_psf(tmp_path / "n.png", np.array([[-0.1, 1.1]]))
    with pytest.raises(DeblurError, match=r"\.csv"):
        write_psf(tmp_path / "k.jpg", kernel)


@pytest.mark.parametrize(
    "samples",
    [
        WEIGHTS,
        np.dstack([WEIGHTS] * 3),
        np.dstack([0 * WEIGHTS + 255, WEIGHTS]),
        np.dstack([0 * WEIGHTS, WEIGHTS]),
    ],
    ids=["grey", "colour", "white on clear", "black on clear"],
)
def test_images(tmp_path, samples):
    Image.fromarray(samples).save(tmp_path / "k.txt", "PNG")
    assert_allclose(read_psf(tmp_path / "k.txt"), KERNEL, atol=1e-7)


def test_a_drawing_in_black_on_white_is_refused(tmp_path):
    Image.fromarray(255 - np.pad(WEIGHTS, 1)).save(tmp_path / "k.png")
    with pytest.raises(DeblurError, match="Invert it"):
        read_psf(tmp_path / "k.png")


@pytest.mark.parametrize(
    ("array", "expected"), [(np.array([1, 3]), [[0.25, 0.75]]), (WEIGHTS[None, None], KERNEL)]
)
def test_npy_shapes(tmp_path, array, expected):
    np.save(tmp_path / "k.npy", array)
    assert_allclose(read_psf(tmp_path / "k.npy"), expected, atol=1e-7)


@pytest.mark.parametrize("version", ["4", "5"])
@pytest.mark.parametrize(
    "variables",
    [{"blur": KERNEL, "sigma": 2.0, "title": "text"}, {"x": np.eye(9), "PSF": KERNEL, "k": np.eye(2)}],
)
def test_mat(tmp_path, variables, version):
    savemat(tmp_path / "k.mat", variables, format=version)
    assert_allclose(read_psf(tmp_path / "k.mat"), KERNEL)


def test_mat_refusals(tmp_path):
    path = tmp_path / "k.mat"
    savemat(path, {"one": KERNEL, "two": KERNEL})
    with pytest.raises(DeblurError, match=r"k\.mat.*\(one, two\)"):
        read_psf(path)
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400))
    with pytest.raises(DeblurError, match="-v7"):
        read_psf(path)


def test_an_absurd_size_is_refused_before_decoding(tmp_path):
    (tmp_path / "k.pgm").write_bytes(b"P5 4000 3000 255\n")
    with pytest.raises(DeblurError, match=r"k\.pgm.*limit is 1025"):
        read_psf(tmp_path / "k.pgm")


def test_background_removal_recovers_a_noisy_star(tmp_path):
    star = Gaussian(sigma=2, size=41).kernel()
    np.save(
        tmp_path / "star.npy",
        500 + 2000 * star / star.max() + np.random.default_rng(0).normal(0, 10, star.shape),
    )
    assert np.abs(read_psf(tmp_path / "star.npy", as_stored=True) - star).sum() > 1
    assert np.abs(read_psf(tmp_path / "star.npy", remove_background=True) - star).sum() < 0.04


def test_background_removal_is_exact_without_noise(tmp_path):
    np.save(tmp_path / "k.npy", np.pad(KERNEL, 3) + 7)
    assert_allclose(read_psf(tmp_path / "k.npy", remove_background=True), np.pad(KERNEL, 3), atol=1e-12)
    np.save(tmp_path / "k.npy", np.ones((5, 5)))
    with pytest.raises(DeblurError, match="brighter than its border"):
        read_psf(tmp_path / "k.npy", remove_background=True)
