"""Whatever refers to a position follows a crop or a turn upright, or is dropped with a note."""

import re
import struct

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from PIL import Image

from deblur_app.files.reading import read_picture
from tests.files.samples import chunk, exported_crop, jpeg, packet, png_with

PICTURE = np.zeros((100, 200), np.uint8)
PICTURE[40:60, 60:100] = 255
"""Its white rectangle stands for a face."""
SPACES = {
    "exif": "http://ns.adobe.com/exif/1.0/",
    "GPano": "http://ns.google.com/photos/1.0/panorama/",
    "crs": "http://ns.adobe.com/camera-raw-settings/1.0/",
    **{name: f"http://example.org/{name}/" for name in ("rs", "area", "dim", "MP", "ext", "dji")},
}
SIZE = '<rs:AppliedToDimensions dim:w="200" dim:h="100"/>'
AREAS = {
    "attributes": '<rs:Area area:x="0.4" area:y="0.5" area:w="0.2" area:h="0.2" area:unit="normalized"/>',
    "elements": '<rs:Area rdf:parseType="Resource"><area:x>0.4</area:x><area:y>0.5</area:y>'
    "<area:w>0.2</area:w><area:h>0.2</area:h></rs:Area>",
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "input"


def export(path, properties="", box=None, turn=1, tags=()):
    """The export's XMP, its EXIF tags, its pixels and its notes."""
    spaces = " ".join(f'xmlns:{prefix}="{name}"' for prefix, name in SPACES.items())
    xmp = packet(properties).replace(b'rdf:about=""', b'rdf:about="" ' + spaces.encode())
    exif = Image.Exif()
    exif.update({274: turn, 256: 200, 257: 100, 0x8769: {40962: 200, **dict(tags)}})
    path.write_bytes(jpeg(PICTURE, xmp=xmp, exif=exif, quality=100))
    target, notes = exported_crop(path, ".png", box)
    with Image.open(target) as image:
        tags = dict(image.getexif()) | image.getexif().get_ifd(0x8769)
        return image.info["xmp"].decode(), tags, np.asarray(image), notes


def numbers(text, *names):
    return [float(re.search(rf'{name}(?:="|>)([-.\d]+)', text)[1]) for name in names]


def face(pixels):
    """The left, top, width and height of the white rectangle."""
    y, x = np.nonzero(pixels > 128)
    return np.array([x.min(), y.min(), np.ptp(x) + 1, np.ptp(y) + 1], float)


def regions(*areas, size=SIZE):
    items = "".join(
        f'<rdf:li><rdf:Description rs:Name="Person {n}">{area}</rdf:Description></rdf:li>'
        for n, area in enumerate(areas)
    )
    listed = f"<rs:RegionList><rdf:Bag>{items}</rdf:Bag></rs:RegionList>"
    return f'<rs:Regions rdf:parseType="Resource">{size}{listed}</rs:Regions>'


def iptc_region(boundary):
    return (
        '<ext:ImageRegion><rdf:Bag><rdf:li rdf:parseType="Resource">'
        f"{boundary}</rdf:li></rdf:Bag></ext:ImageRegion>"
    )


@pytest.mark.parametrize("turn", range(1, 9))
@pytest.mark.parametrize("cut", [False, True])
@pytest.mark.parametrize("form", AREAS)
def test_faces_and_sizes_follow_the_pixels(path, turn, cut, form):
    box = ((50, 20, 110, 70) if turn > 4 else (20, 50, 70, 110)) if cut else None
    microsoft = (
        '<MP:RegionInfo rdf:parseType="Resource"><MP:Regions><rdf:Bag>'
        '<rdf:li MP:Rectangle="0.3, 0.4, 0.2, 0.2"/></rdf:Bag></MP:Regions></MP:RegionInfo>'
    )
    iptc = iptc_region(
        '<ext:RegionBoundary ext:rbUnit="pixel" ext:rbX="60" ext:rbY="40" ext:rbW="40" ext:rbH="20"/>'
    )
    sizes = "<exif:PixelXDimension>200</exif:PixelXDimension><tiff:ImageLength>100</tiff:ImageLength>"
    point = "<rdf:Seq><rdf:li>60</rdf:li><rdf:li>40</rdf:li></rdf:Seq>"
    subject = f"<exif:SubjectLocation>{point}</exif:SubjectLocation>"
    tags = {37396: (80, 50, 40, 20), 41492: (60, 40)}
    text, tags, pixels, notes = export(
        path, regions(AREAS[form]) + microsoft + iptc + sizes + subject, box, turn, tags
    )
    corner, sides = face(pixels), np.tile(pixels.shape[::-1], 2)
    centre = corner + np.r_[corner[2:] / 2, 0, 0]
    assert numbers(text, *(f"area:{name}" for name in "xywh")) == pytest.approx(centre / sides, abs=1e-5)
    rectangle = re.search('Rectangle="(.*?)"', text)[1].split(",")
    assert list(map(float, rectangle)) == pytest.approx(corner / sides, abs=1e-5)
    assert numbers(text, "rbX", "rbY", "rbW", "rbH") == list(corner)
    assert numbers(text, "dim:w", "dim:h", "PixelXDimension", "ImageLength") == list(sides)
    assert (tags[37396], tags[256], tags[257], tags[40962]) == (tuple(centre), *sides[:3])
    x, y = tags[41492]
    assert (pixels[y - 1 : y + 2, x - 1 : x + 2] > 128).sum() == 4  # still a corner of the face
    assert f"<rdf:li>{x}</rdf:li><rdf:li>{y}</rdf:li>" in text
    assert not notes


def test_regions_are_cut_to_the_crop_or_removed(path):
    outside = '<rs:Area area:x="0.9" area:y="0.9" area:d="0.1"/>'
    circle = '<rs:Area area:x="0.4" area:y="0.5" area:d="0.1"/>'
    properties = regions(AREAS["attributes"], outside, circle)
    text, tags, _, notes = export(path, properties, (25, 70, 50, 50), tags={37396: (180, 90, 5)})
    assert numbers(text, "area:x", "area:w", "area:d") == [0.3, 0.6, 0.2]
    assert re.findall(r"Person \d", text) == ["Person 0", "Person 2"]
    assert 37396 not in tags
    assert "subject position or regions outside the crop" in notes


def test_regions_that_were_written_for_the_upright_picture_stay(path):
    upright = regions(AREAS["attributes"], size='<rs:AppliedToDimensions dim:w="100" dim:h="200"/>')
    assert numbers(export(path, upright, turn=6)[0], "area:x", "area:y") == [0.4, 0.5]


def test_a_polygon_and_a_circle(path):
    corners = '<rdf:li ext:rbX="0.3" ext:rbY="0.4"/><rdf:li ext:rbX="0.5" ext:rbY="0.6"/>'
    polygon = (
        '<ext:RegionBoundary rdf:parseType="Resource"><ext:rbUnit>relative</ext:rbUnit>'
        f"<ext:rbVertices><rdf:Seq>{corners}</rdf:Seq></ext:rbVertices></ext:RegionBoundary>"
    )
    circle = '<ext:RegionBoundary ext:rbUnit="relative" ext:rbX="0.4" ext:rbY="0.5" ext:rbRx="0.1"/>'
    text = export(path, iptc_region(polygon), (20, 50, 80, 100))[0]
    assert re.findall('rb[XY]="(.*?)"', text) == ["0.1", "0.25", "0.5", "0.5"]
    assert numbers(export(path, iptc_region(circle), turn=6)[0], "rbX", "rbY", "rbRx") == [0.5, 0.4, 0.2]


def panorama(top, left, height, width):
    values = {"CroppedAreaTop": top, "CroppedAreaLeft": left, "CroppedAreaImageHeight": height}
    values |= {"CroppedAreaImageWidth": width, "FullPanoWidth": 800}
    return "".join(f"<GPano:{name}Pixels>{value}</GPano:{name}Pixels>" for name, value in values.items())


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ((0, 0, 100, 200), [10, 30, 40, 50]),
        ((7, 790, 100, 200), [17, 20, 40, 50]),  # it passes the seam
        ((0, 0, 400, 800), [40, 120, 160, 200]),  # the picture has been scaled down
    ],
)
def test_a_panorama_keeps_its_place_on_the_sphere(path, before, after):
    text, _, _, notes = export(path, panorama(*before), (10, 30, 40, 50))
    assert numbers(text, "TopPixels", "LeftPixels", "ImageHeightPixels", "ImageWidthPixels") == after
    assert (numbers(text, "FullPanoWidthPixels"), notes) == ([800], "")


@pytest.mark.parametrize(
    ("properties", "turn", "name"),
    [
        ("<GPano:ProjectionType>equirectangular</GPano:ProjectionType>", 1, "panorama area"),
        (panorama(0, 0, 100, 200), 6, "panorama area"),
        (regions('<rs:Area area:x="left" area:y="0"/>'), 1, "face and subject regions"),
        ("<crs:CropLeft>0.1</crs:CropLeft>", 1, "Camera Raw crop"),
        ("<crs:RetouchAreas>spot</crs:RetouchAreas>", 8, "Camera Raw crop"),
        ("<dji:CalibratedOpticalCenterX>100</dji:CalibratedOpticalCenterX>", 1, "optical centre"),
    ],
)
def test_what_cannot_follow_is_dropped_and_named(path, properties, turn, name):
    text, _, _, notes = export(path, properties, (10, 30, 40, 50) if turn == 1 else None, turn)
    assert properties.partition(":")[0] not in text
    assert "Zoë" in text
    assert name in notes


def test_the_sensors_resolutions_turn(path):
    tags = export(path, turn=6, tags={41486: 300.0, 41487: 150.0})[1]
    assert (tags[41486], tags[41487]) == (150, 300)


@pytest.mark.parametrize("unit", [0, 1])
def test_a_png_offset(path, unit):
    path.write_bytes(png_with(PICTURE, chunk(b"oFFs", struct.pack(">iiB", 5, -7, unit))))
    target, notes = exported_crop(path, ".png", (10, 30, 40, 50))
    assert ("position on the page" in notes, b"oFFs" in target.read_bytes()) == (unit == 1, unit == 0)
    assert unit or chunk(b"oFFs", struct.pack(">iiB", 35, 3, 0)) in target.read_bytes()


@pytest.mark.parametrize(("box", "turn"), [((10, 30, 40, 50), 1), (None, 3)])
def test_stage_positions_and_regions_of_interest(path, box, turn):
    about = {"PhysicalSizeX": 0.5, "Plane": {"PositionX": 10.0, "PositionXUnit": "µm", "PositionZ": 3.0}}
    tifffile.imwrite(path, PICTURE, ome=True, metadata=about, extratags=[(274, "H", 1, turn)])
    more = '<ROIRef ID="ROI:0"/></Image><ROI ID="ROI:0"><Union><Point X="1" Y="2"/></Union></ROI>'
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace("</Image>", more).encode())
    target, notes = exported_crop(path, ".tif", box)
    text = tifffile.tiffcomment(target)
    assert [word in text for word in ("PositionX", "ROI", "PositionZ", "PhysicalSizeX")] == [
        False,
        False,
        True,
        True,
    ]
    assert "regions of interest or stage positions" in notes
    assert tifffile.imread(target).shape == read_picture(target).pixels.shape


def test_an_imagej_origin_does_not_survive_a_turn(path):
    about = {"unit": "um", "xorigin": 5}
    tifffile.imwrite(path, PICTURE, imagej=True, metadata=about, extratags=[(274, "H", 1, 6)])
    target, notes = exported_crop(path, ".tif", None)
    assert ("xorigin" in tifffile.tiffcomment(target), "ImageJ origin" in notes) == (False, True)


def test_fits_subframes_sizes_and_sections(path):
    cards = {"XORGSUBF": 100, "YORGSUBF": 8, "IMAGEW": 200, "IMAGEH": 100, "SECPIX": 1.5}
    fits.writeto(path, PICTURE, fits.Header(cards | {"CCDSEC": "[1:200,1:100]", "DATASEC": "[3:200,1:100]"}))
    target, notes = exported_crop(path, ".fits", (10, 30, 40, 50))
    header = fits.getheader(target)
    assert [header.get(key) for key in (*cards, "CCDSEC")] == [130, 58, 50, 40, 1.5, None]
    assert "detector sections (CCDSEC, DATASEC)" in notes
