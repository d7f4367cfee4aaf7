import importlib.util
import sys
from pathlib import Path

import pytest

spec = importlib.util.spec_from_file_location("launch", Path(__file__).parents[1] / "packaging/launch.py")
launch = importlib.util.module_from_spec(spec)
spec.loader.exec_module(launch)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux needs system libraries")
@pytest.mark.parametrize(
    ("manager", "command"),
    [("apt-get", "sudo apt-get install -y libdeb"), ("dnf", "sudo dnf install -y rpm")],
)
def test_a_user_is_told_the_exact_install_command(monkeypatch, manager, command):
    monkeypatch.setattr(launch.os, "geteuid", lambda: 1000)
    monkeypatch.setattr(launch.shutil, "which", lambda name: name == manager)
    monkeypatch.setattr(launch, "has_font", lambda: True)
    with pytest.raises(SystemExit, match=command):
        launch.install_system_libraries({"libno-such-thing.so.9": ("libdeb", "rpm")})
