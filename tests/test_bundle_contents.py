import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import click
import psutil
import pytest
from PySide6 import QtCore

spec = importlib.util.spec_from_file_location("contents", Path(__file__).parents[1] / "packaging/contents.py")
contents = importlib.util.module_from_spec(spec)
spec.loader.exec_module(contents)

ONLY_THESE_CODECS = """
import io, pkgutil, sys
import imagecodecs, numpy, tifffile
for module in pkgutil.iter_modules(imagecodecs.__path__, "imagecodecs."):
    if module.name.startswith("imagecodecs._") and module.name not in sys.argv:
        sys.modules[module.name] = None
for compression in "jpeg jpeg2000 lzw packbits zlib zstd lzma webp png lerc".split():
    file = io.BytesIO()
    tifffile.imwrite(file, numpy.full((32, 32, 3), 128, "u1"), compression=compression)
    assert (tifffile.imread(io.BytesIO(file.getvalue())) == 128).all()
"""


def test_the_bundled_codecs_read_compressed_tiffs():
    subprocess.run([sys.executable, "-c", ONLY_THESE_CODECS, *contents.codec_modules()], check=True)


def test_what_is_bundled_brings_its_licence():
    texts = contents.licences([click.__file__, QtCore.__file__])
    assert {name.split("/")[0] for name in texts} - {"Python"} == {"click", "pyside6_essentials"}
    assert "LESSER GENERAL PUBLIC LICENSE" in texts["pyside6_essentials/LGPL-3.0.txt"].read_text()
    assert all(text.is_file() for text in texts.values())


def test_a_package_without_a_licence_text_stops_the_build(monkeypatch):
    monkeypatch.setattr(contents, "SUPPLIED", {})
    monkeypatch.setattr(contents, "LICENCE_NAME", contents.re.compile("^$"))
    with pytest.raises(SystemExit, match="click ships no licence text"):
        contents.licences([click.__file__])


@pytest.mark.skipif(not shutil.which("dpkg-query"), reason="needs Debian's package manager")
def test_a_system_library_brings_its_licence():
    libraries = [area.path for area in psutil.Process().memory_maps() if "/libc.so" in area.path]
    assert {"system/libc6/copyright", "system/common-licenses/LGPL-2.1"} <= contents.licences(
        libraries
    ).keys()
