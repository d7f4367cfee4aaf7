import json

import pytest

from deblur_app.files.stored.loose_json import parse_json


@pytest.mark.parametrize("more", ["", ", // a comment\n"])
@pytest.mark.parametrize(
    "path",
    [
        r"psf\green.csv",
        r"psf\beads.csv",
        r"C:\temp\new\r1.tif",
        r"psf\beads",
        r"psf\t.txt",
        r"\\server\beads\red.csv",
        r"C:\users\ubeef\Zoë.npy",
        r"psf\red.csv|psf\blue.csv",
    ],
)
def test_a_windows_path_is_read_as_typed(path, more):
    assert parse_json(f'{{"psf": "{path}"{more}}}') == {"psf": path}
    assert parse_json(json.dumps({"psf": path})) == {"psf": path}


@pytest.mark.parametrize("more", ["", ","])
@pytest.mark.parametrize("text", ["1 2 1\n2 4 2\r\n1\t2\t1.e0", 'é "quoted" \\ back'])
def test_escapes_that_are_meant_stay_escapes(text, more):
    assert parse_json(f'{{"psf": {json.dumps(text)}{more}}}') == {"psf": text}
