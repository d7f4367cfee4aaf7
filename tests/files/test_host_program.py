"""Reading and writing leave the settings of the program that calls them alone."""

import logging
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from deblur_app.errors import DeblurError
from deblur_app.files.export.writing import embedded_recipe, losses, write_picture
from deblur_app.files.picture import Picture
from deblur_app.files.reading import read_picture
from tests.files.samples import RGB

pytest.importorskip("astropy.io.fits")
PICTURE = Picture(RGB / 255, depth="8", white=1.0)


def settings():
    loggers = [logging.getLogger(name) for name in (None, "PIL", "astropy", "imagecodecs", "tifffile")]
    logs = [(logger.level, logger.propagate, *logger.handlers, *logger.filters) for logger in loggers]
    return tuple(warnings.filters), warnings.showwarning, tuple(logs), Image.MAX_IMAGE_PIXELS


def settings_during(work):
    """Every state that another thread could see, sampled at each call that `work` makes."""
    seen = set()
    sys.setprofile(lambda _, event, __: event == "call" and seen.add(settings()))
    try:
        work()
    finally:
        sys.setprofile(None)
    return seen | {settings()}


@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg", ".webp", ".npy", ".fits"])
def test_no_setting_changes_even_for_a_moment(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    recipe = None if suffix == ".fits" else "{}"  # it would go in a table, where Astropy sets a filter itself

    def work():
        losses(PICTURE, suffix)
        write_picture(path, PICTURE, recipe=recipe, overwrite=True)
        read_picture(path)
        embedded_recipe(path)
        path.write_bytes(path.read_bytes()[:40])
        with pytest.raises(DeblurError):
            read_picture(path)

    with warnings.catch_warnings():
        work()  # some libraries add filters of their own when they are imported
    before = settings()
    assert settings_during(work) == {before}
    assert not logging.getLogger("tifffile").handlers


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", [".jpg", ".png", ".gif", ".bmp", ".avif", ".jp2", ".tga"])
def test_a_picture_over_pillows_limit_opens_while_the_limit_stays(tmp_path, monkeypatch, suffix):
    path = tmp_path / f"a{suffix}"
    Image.fromarray(RGB).save(path)
    expected = read_picture(path).pixels
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 4)
    before = settings()
    assert settings_during(lambda: np.testing.assert_array_equal(read_picture(path).pixels, expected)) == {
        before
    }


@pytest.mark.parametrize("suffix", [".webp", ".gif", ".png"])
def test_where_pillow_insists_on_its_limit_the_picture_opens_and_the_limit_returns(
    tmp_path, monkeypatch, suffix
):
    path = tmp_path / f"a{suffix}"
    Image.fromarray(RGB).save(path, save_all=True, append_images=[Image.fromarray(255 - RGB)])
    expected = read_picture(path, 1).pixels
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 4)
    np.testing.assert_array_equal(read_picture(path, 1).pixels, expected)
    with pytest.raises(DeblurError, match="no page 3"):
        read_picture(path, 2)
    assert Image.MAX_IMAGE_PIXELS == 4


def test_a_command_still_keeps_the_libraries_off_stderr(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", RGB)
    (tmp_path / "a.tif").write_bytes((tmp_path / "a.tif").read_bytes()[:8])
    command = [sys.executable, "-m", "deblur_app", "simulate", "a.tif", "-o", "b.tif"]
    variables = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)
    assert [line[:6] for line in done.stderr.splitlines()] == ["error:"]
