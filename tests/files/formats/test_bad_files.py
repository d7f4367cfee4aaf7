import io
import struct

import numpy as np
import pytest
import tifffile
from PIL import Image

from deblur_app.errors import DeblurError
from deblur_app.files.export.writing import write_picture
from deblur_app.files.formats.source import Source
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_picture

PIXELS = np.random.default_rng(0).random((40, 40, 3), np.float32)
SUFFIXES = [".png", ".tif", ".jpg", ".webp", ".fits", ".npy", ".gif", ".bmp", ".ppm", ".avif"]


def sample(folder, suffix):
    path = folder / f"sample{suffix}"
    if suffix in SUFFIXES[:6]:
        write_picture(path, Picture(PIXELS, depth="8", white=1.0))
    else:
        Image.fromarray((255 * PIXELS).astype("u1")).save(path)
    return path


def refusal(path):
    with pytest.raises(DeblurError) as caught:
        read_picture(path)
    assert path.name in str(caught.value)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_truncated_files_are_named_without_noise(tmp_path, capfd, recwarn, suffix):
    path = sample(tmp_path, suffix)
    data = path.read_bytes()
    for length in (20, len(data) // 2, len(data) * 3 // 4):
        path.write_bytes(data[:length])
        assert "damaged" in refusal(path)
    assert capfd.readouterr().err == ""
    assert not recwarn


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_corrupted_headers_raise_nothing_else(tmp_path, capfd, suffix):
    path, random = sample(tmp_path, suffix), np.random.default_rng(0)
    data = path.read_bytes()
    for _ in range(15):
        edited = bytearray(data)
        edited[random.integers(200)] ^= 1 << int(random.integers(8))
        path.write_bytes(edited)
        try:
            assert read_picture(path).pixels.ndim in (2, 3)
        except DeblurError:
            refusal(path)
    assert capfd.readouterr().err == ""


def test_things_that_are_not_images(tmp_path):
    path = tmp_path / "a.png"
    assert "no such file" in refusal(path)
    assert "folder" in refusal(tmp_path)
    path.touch()
    assert "empty" in refusal(path)
    path.write_text("<html>Not found</html>")
    assert "not an image" in refusal(path)


def test_a_line_break_in_a_name_stays_out_of_the_message(tmp_path):
    with pytest.raises(DeblurError, match=r"a\?b\.png"):
        read_picture(tmp_path / "a\nb.png")


def npy_header(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
    return file.getvalue()


@pytest.mark.filterwarnings("ignore:File may have been truncated")
@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg", ".fits", ".npy", ".gif", ".bmp", ".ppm"])
def test_a_huge_header_is_refused_for_its_size(tmp_path, suffix):
    path = sample(tmp_path, suffix)
    data = path.read_bytes()
    if code := {".png": ">II", ".jpg": ">HH", ".bmp": "<ii", ".gif": "<HH"}.get(suffix):
        before, _, after = data[:200].rpartition(struct.pack(code, 40, 40))
        data = before + struct.pack(code, 60000, 60000) + after + data[200:]
    data = data.replace(b"40 40", b"60000 60000").replace(b"      40", b"   60000")
    path.write_bytes(npy_header((60000, 60000)) if suffix == ".npy" else data)
    if suffix == ".tif":
        with tifffile.TiffFile(path, mode="r+") as tiff:
            for tag in (256, 257):
                tiff.pages[0].tags[tag].overwrite(60000)
    assert "limit is 500 megapixels" in refusal(path)


def test_limits(tmp_path):
    Source(tmp_path).check_size(12288, 16384, 4)
    with pytest.raises(DeblurError, match="fewer channels"):
        Source(tmp_path).check_size(1000, 1000, 10**6)


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    np.save(tmp_path / "a.npy", np.array([[Trap()]]))
    assert "Python objects" in refusal(tmp_path / "a.npy")
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    "array", [np.ones(4), np.ones((2, 2, 2, 2)), np.ones((0, 3)), np.ones((2, 2), complex)]
)
def test_arrays_that_are_not_images(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert "damaged" not in refusal(tmp_path / "a.npy")
