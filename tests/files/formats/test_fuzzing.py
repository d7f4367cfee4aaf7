"""Damaged headers and tags give a result or a one-line refusal, in little memory."""

import struct
from dataclasses import replace
from pathlib import Path

import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

from deblur_app.errors import DeblurError
from deblur_app.files.export.writing import embedded_recipe, losses, write_picture
from deblur_app.files.formats import source
from deblur_app.files.metadata import iptc, xmp
from deblur_app.files.reading import read_picture
from tests.files.fuzzing import EDITS, bounded, edited, fuzzing
from tests.files.samples import CAPTION, RGB, STACK, chunk, packet, png_with

fits = pytest.importorskip("astropy.io.fits")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Astropy remarks on the damage
SUFFIXES = st.sampled_from([".tif", ".png", ".jpg", ".webp", ".fits"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    small = STACK[:, :, :2, :2]
    tags = [(271, "s", 0, "Maker"), (33550, "d", 3, (1.0,) * 3), (34377, "B", 28, iptc.wrapped(CAPTION))]
    tifffile.imwrite(folder / "tags.tif", RGB[:2, :2], extratags=tags, resolution=(3, 4))
    tifffile.imwrite(
        folder / "imagej.tif", small, imagej=True, truncate=True, metadata={"unit": "um", "c0": 1}
    )
    tifffile.imwrite(folder / "ome.tif", small[0, :2], ome=True, metadata={"axes": "CYX", "PhysicalSizeX": 2})
    cube = fits.ImageHDU(small, fits.Header({"CRPIX3": 1, "CPDIS1": "Lookup", "BLANK": 3}))
    fits.HDUList([fits.PrimaryHDU(), cube, fits.ImageHDU(small[0, 0], name="WCSDVARR")]).writeto(
        folder / "cube.fits"
    )
    rich = replace(read_picture(folder / "tags.tif"), xmp=packet())
    for suffix in (".jpg", ".png", ".webp", ".npy"):
        write_picture(folder / f"rich{suffix}", rich, recipe="{}")
    (folder / "two.ppm").write_bytes(2 * (b"P6 # a\n2 2\n255\n" + bytes(12)))
    (folder / "one.pam").write_bytes(b"P7\nWIDTH 2\nHEIGHT 1\nDEPTH 2\nMAXVAL 9\nENDHDR\n" + bytes(4))
    with pytest.MonkeyPatch.context() as patch:  # so that the sizes that pass the limits are small too
        patch.setattr(source, "MAX_PIXELS", 10**5)
        patch.setattr(source, "MAX_VALUES", 10**6)
        yield folder


def check(folder, data, suffix, page=0):
    """What opens can also be exported."""
    path, picture = folder / "edited", None
    path.write_bytes(data)
    with bounded():
        picture = read_picture(path, page)
        embedded_recipe(path)
    if picture and max(picture.pixels.shape) < 10_000:
        notes = write_picture(folder / f"export{suffix}", picture, recipe="{}", overwrite=True)
        assert notes == losses(picture, suffix)
        assert all(note.isprintable() for note in notes)


@pytest.mark.parametrize(
    "name",
    [
        "tags.tif",
        "imagej.tif",
        "ome.tif",
        "cube.fits",
        "rich.jpg",
        "rich.webp",
        "rich.npy",
        "two.ppm",
        "one.pam",
    ],
)
@fuzzing
@given(EDITS, SUFFIXES, st.booleans())
def test_headers_and_tags(folder, name, edits, suffix, own_format):
    suffix = Path(name).suffix if own_format and name.endswith(("tif", "fits", "jpg")) else suffix
    check(
        folder, edited((folder / name).read_bytes(), edits), suffix, page=name.startswith(("i", "c", "ome"))
    )


@fuzzing
@given(st.data(), EDITS, SUFFIXES)
def test_png_chunks_with_a_sound_checksum(folder, data, edits, suffix):
    bodies = {
        b"iTXt": b"XML:com.adobe.xmp\0" + bytes(4) + packet(),
        b"tEXt": b"Raw profile type iptc\0\niptc\n28\n" + iptc.wrapped(CAPTION).hex().encode(),
        b"eXIf": read_picture(folder / "tags.tif").exif,
        b"cICP": bytes([9, 16, 0, 1]),
        b"pHYs": struct.pack(">IIB", 4000, 4000, 1),
        b"gAMA": (100_000).to_bytes(4),
        b"cHRM": struct.pack(">8I", 31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000),
    }
    kind = data.draw(st.sampled_from(sorted(bodies)))
    check(folder, png_with(RGB, chunk(kind, edited(bodies[kind], edits))), suffix)


@fuzzing
@given(EDITS, st.integers(700, 1500))
def test_xmp(edits, limit):
    kept, _ = xmp.for_export(edited(packet(f"<dc:source>{'a' * 400}</dc:source>"), edits))
    first, rest = xmp.split(xmp.with_recipe(kept, "<{}>"), limit)
    assert len(first) <= limit
    assert xmp.recipe_in(xmp.joined(first, rest)) == "<{}>"


@pytest.mark.parametrize(("key", "value"), [("NAXIS", 999999999), ("NAXIS1", -240), ("PCOUNT", -1464)])
def test_fits_sizes_that_would_never_be_read_to_the_end(folder, key, value):
    data = (folder / "cube.fits").read_bytes()
    start = data.index(key.ljust(8).encode(), 2880)
    (folder / "endless").write_bytes(data[:start] + f"{key:8}= {value:20}".encode() + data[start + 30 :])
    with pytest.raises(DeblurError, match=f"its {key} is {value}"):
        read_picture(folder / "endless")


def test_a_tiff_with_an_unknown_unit_of_resolution_can_be_exported(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", RGB, resolution=(3, 4))
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as tiff:
        tiff.pages.first.tags["ResolutionUnit"].overwrite(9)
    write_picture(tmp_path / "b.tif", read_picture(tmp_path / "a.tif"))
    with tifffile.TiffFile(tmp_path / "b.tif") as tiff:
        assert (tiff.pages.first.resolution, tiff.pages.first.resolutionunit) == ((3, 4), 1)


def test_an_npy_header_of_vast_length(folder):
    check(folder, b"\x93NUMPY\2\0\0\0\0\x7f{}", ".tif")
