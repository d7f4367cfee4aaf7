"""A file of many pages is parsed once, and is refused if it is cut short."""

import gzip
import sys

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_array_equal
from PIL import Image

from deblur_app.errors import DeblurError
from deblur_app.files.cropping import cropped
from deblur_app.files.export.stack_writing import writing_stack
from deblur_app.files.export.writing import losses
from deblur_app.files.reading import read_picture, reading_stack
from deblur_app.files.stack_layout import read_layout

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Astropy remarks on the damage


def with_pillow(kind, **options):
    def write(path, pages):
        first, *others = map(Image.fromarray, pages)
        first.save(path, kind, save_all=True, append_images=others, **options)

    return write


def with_tifffile(**options):
    return lambda path, pages: tifffile.imwrite(path, pages, photometric="minisblack", **options)


def with_astropy(kind):
    def write(path, pages):
        fits.HDUList(
            [fits.PrimaryHDU(), *(kind(page, name=f"CCD{n}") for n, page in enumerate(pages))]
        ).writeto(path)

    return write


def labelled(path, pages):
    about = {"axes": "TYX", "Labels": [f"frame {n}" for n in range(len(pages))]}
    tifffile.imwrite(path, pages, imagej=True, metadata=about)


def positioned(path, pages):
    about = {"axes": "TYX", "Plane": {"PositionX": [1.0] * len(pages)}}
    tifffile.imwrite(path, pages, ome=True, metadata=about)


def packed_cube(path, pages):
    fits.writeto(path, pages)
    path.write_bytes(gzip.compress(path.read_bytes()))


WRITERS = {
    "ImageJ": labelled,
    "ImageJ with one directory": with_tifffile(imagej=True, truncate=True),
    "tifffile with one directory": with_tifffile(truncate=True),
    "OME": positioned,
    "plain": with_tifffile(metadata=None),
    "BigTIFF": with_tifffile(bigtiff=True, byteorder=">", compression="zlib"),
    "tiled": with_tifffile(tile=(16, 16)),
    "libtiff": with_pillow("TIFF", compression="tiff_lzw"),
    "GIF": with_pillow("GIF"),
    "APNG": with_pillow("PNG"),
    "WebP": with_pillow("WEBP", lossless=True),
    "PGM": lambda path, pages: path.write_bytes(b"".join(b"P5 8 6 255\n" + one.tobytes() for one in pages)),
    "FITS cube": fits.writeto,
    "FITS cube in gzip": packed_cube,
    "FITS extensions": with_astropy(fits.ImageHDU),
    "compressed FITS extensions": with_astropy(fits.CompImageHDU),
}


def written(folder, kind, count):
    path, pages = (
        folder / f"{count} pages",
        np.random.default_rng(0).integers(0, 256, (count, 6, 8), np.uint8),
    )
    WRITERS[kind](path, pages)
    return path, pages


@pytest.mark.parametrize("kind", WRITERS)
def test_a_stack_that_is_cut_anywhere_is_refused_or_whole(tmp_path, kind):
    path, _ = written(tmp_path, kind, 5)
    data, last = path.read_bytes(), read_picture(path, 4).pixels
    # A cut exactly between two images can leave a sound, shorter file. These cuts miss those places.
    for length in {*range(101, len(data), len(data) // 37 * 2 + 7), *range(len(data) - 40, len(data), 3)}:
        path.write_bytes(data[:length])
        try:
            assert read_picture(path).pages == 5, length
        except DeblurError as error:
            refusal = str(error)
        else:
            assert_array_equal(read_picture(path, 4).pixels, last)
            assert kind != "OME"
    assert "damaged" in refusal


@pytest.mark.parametrize("kind", WRITERS)
def test_pages_read_together_are_those_read_alone(tmp_path, kind):
    path, _ = written(tmp_path, kind, 5)
    with reading_stack(path) as read:
        for page in (0, 1, 4, 2, 2, 0, 3):
            assert_array_equal(read(page).pixels, read_picture(path, page).pixels)


@pytest.mark.parametrize("kind", WRITERS)
def test_the_calls_that_copy_a_stack_grow_with_its_pages(tmp_path, kind):
    def calls(count):
        path, made = written(tmp_path, kind, count)[0], [0]
        target = tmp_path / f"{count}.{'fits' if 'FITS' in kind else 'tif'}"
        sys.setprofile(lambda *_: made.__setitem__(0, made[0] + 1))
        try:
            with reading_stack(path) as read, writing_stack(target, read_layout(path, count)) as writer:
                for page in range(count):
                    writer.add(cropped(read(page), (1, 1, 4, 4)))
        finally:
            sys.setprofile(None)
        assert read_picture(target).pages == count
        return made[0]

    calls(2)  # for the imports
    few, more, many = map(calls, (4, 12, 20))
    assert many - more < 1.02 * (more - few)


def test_an_mpo_without_its_second_view_is_refused(tmp_path):
    path = tmp_path / "stereo.mpo"
    with_pillow("MPO")(path, np.zeros((2, 16, 16), np.uint8))
    data = path.read_bytes()
    second = data.index(b"MPF\0") + 4 + 50 + 16  # the type of the second view, to be made "disparity"
    path.write_bytes(data := data[:second] + b"\x02\0\x02\0" + data[second + 4 :])
    assert read_picture(path).pages == 2
    path.write_bytes(data[:-20])
    with pytest.raises(DeblurError, match="ends too soon"):
        read_picture(path)


@pytest.mark.parametrize("kind", ["ImageJ", "OME"])
@pytest.mark.parametrize("held", [1, 3])
def test_pages_that_were_never_written_are_named(tmp_path, kind, held):
    path, pages = written(tmp_path, kind, 5)
    with tifffile.TiffFile(path) as tiff:
        description = tiff.pages.first.description
    tifffile.imwrite(path, pages[:held], photometric="minisblack", description=description, metadata=None)
    assert f"describes 5 and holds only {held}" in " ".join(losses(read_picture(path), ".tif"))


def test_extensions_that_are_missing_whole_are_named(tmp_path):
    path, _ = written(tmp_path, "FITS extensions", 5)
    fits.setval(path, "NEXTEND", value=5)
    path.write_bytes(path.read_bytes()[: 5 * 2880])
    assert "describes 5 and holds only 2" in " ".join(losses(read_picture(path), ".fits"))


@pytest.mark.parametrize("ending", [slice(2880 + 5 * 48), slice(None)])
@pytest.mark.parametrize("more", [b"", bytes(2880)])
def test_fits_padding_may_be_absent_or_too_long(tmp_path, ending, more):
    path, pages = written(tmp_path, "FITS cube", 5)
    path.write_bytes(path.read_bytes()[ending] + more)
    assert_array_equal(np.rint(255 * read_picture(path, 4).pixels[::-1]), pages[4])


def test_a_tag_that_points_nowhere_is_named(tmp_path):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, np.zeros((4, 4), "u1"), byteorder="<", extratags=[(315, "s", 0, "An artist")])
    with tifffile.TiffFile(path) as tiff:
        place = tiff.pages.first.tags[315].offset + 8
    data = path.read_bytes()
    path.write_bytes(data[:place] + b"\0\0\0\x70" + data[place + 4 :])
    assert "damaged TIFF tags (315)" in losses(read_picture(path), ".tif")[0]


def test_tiles_that_were_never_written_are_named(tmp_path):
    tiles = iter([np.ones((16, 16), "u1"), None])
    tifffile.imwrite(tmp_path / "a.tif", tiles, shape=(16, 32), dtype="u1", tile=(16, 16))
    assert "unwritten strips or tiles" in losses(read_picture(tmp_path / "a.tif"), ".tif")[0]


@pytest.mark.parametrize("box", [b"\0\0\1\0mdat", b"\0\0\0\1mdat" + (256).to_bytes(8)])
def test_a_heic_file_whose_image_data_are_cut_is_refused(tmp_path, box):
    (tmp_path / "a.heic").write_bytes(b"\0\0\0\x10ftypheic\0\0\0\0" + box + bytes(100))
    with pytest.raises(DeblurError, match="ends too soon"):
        read_picture(tmp_path / "a.heic")
