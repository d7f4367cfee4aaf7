import importlib.util
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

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


@pytest.fixture
def pip(monkeypatch):
    """Makes pip end with the given exit codes, and returns the list of its commands."""

    def answering(*codes):
        commands = []

        def run(command, **_):
            commands.append(command)
            return subprocess.CompletedProcess(command, codes[len(commands) - 1])

        monkeypatch.setattr(launch.subprocess, "run", run)
        return commands

    return answering


def test_the_tested_versions_are_installed_and_never_built_from_source(pip):
    commands = pip(0)
    launch.install_packages("formats")
    assert [{"--constraint", "--only-binary"} <= set(command) for command in commands] == [True]


def test_a_system_without_the_tested_versions_gets_others_and_is_told(pip, capsys):
    commands = pip(1, 0)
    launch.install_packages("formats")
    assert ["--constraint" in command for command in commands] == [True, False]
    assert "tested versions" in capsys.readouterr().err
    pip(1, 1)
    with pytest.raises(SystemExit, match="could not install"):
        launch.install_packages("formats")


def test_every_dependency_has_a_tested_version_and_numba_is_capped_at_its_own():
    lines = (launch.ROOT / launch.CONSTRAINTS).read_text().splitlines()
    tested = dict(line.split("==") for line in lines if not line.startswith("#"))
    assert not any(Version(version).local for version in tested.values())
    project = tomllib.loads((launch.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [project["optional-dependencies"][name] for name in ("fits", "heic", "raw", "test", "dev")]
    wanted = map(Requirement, (line for group in (project["dependencies"], *extras) for line in group))
    allowed = {canonicalize_name(one.name): one.specifier for one in wanted if one.name != "deblur-app"}
    assert [name for name, versions in allowed.items() if tested[name] not in versions] == []
    numba = Version(tested["numba"])
    assert f"{numba.major}.{numba.minor + 1}" not in allowed["numba"]
