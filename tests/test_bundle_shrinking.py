import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import PySide6
import pytest

ICU_DATA = next(Path(PySide6.__file__).parent.glob("Qt/lib/libicudata.so.*"), None)
SORTING = """
from functools import cmp_to_key
from PySide6.QtCore import QCollator, QLocale
for locale, order in ("de_DE", ["ä", "b2", "b10", "z"]), ("sv_SE", ["b2", "b10", "z", "ä"]):
    collator = QCollator(QLocale(locale))
    collator.setNumericMode(True)
    assert sorted(reversed(order), key=cmp_to_key(collator.compare)) == order
"""


@pytest.fixture
def shrink(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "packaging")
    return importlib.import_module("shrink")


def test_a_library_stays_only_if_a_module_or_plugin_leads_to_it(shrink):
    needs = {
        "libpython3.so": set(),
        "qt/plugins/libplugin.so": {"libused.so"},
        "qt/lib/libused.so": {"libdeep.so"},
        "libdeep.so": set(),
        "wheel.libs/libspare.so": {"libspare_too.so", "libdeep.so"},
        "libspare_too.so": set(),
    }
    unused = shrink.unused(Path("top"), {Path("top", name): names for name, names in needs.items()})
    assert {path.name for path in unused} == {"libspare.so", "libspare_too.so"}


@pytest.mark.skipif(not (ICU_DATA and shutil.which("ld")), reason="needs Qt for Linux, and binutils")
def test_qt_sorts_names_with_what_is_left_of_icu(shrink, tmp_path):
    library = Path(shutil.copy(ICU_DATA, tmp_path))
    shrink.icu.slim(library)
    assert library.stat().st_size < ICU_DATA.stat().st_size / 4
    subprocess.run([sys.executable, "-c", SORTING], env=os.environ | {"LD_PRELOAD": str(library)}, check=True)
