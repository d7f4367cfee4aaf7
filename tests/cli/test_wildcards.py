from pathlib import Path

import numpy as np
import pytest

from deblur_app.cli.batch import batch
from deblur_app.cli.main import main
from deblur_app.cli.wildcards import expanded


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, "trip [1]")
    Path("trip [1]").mkdir()
    for name in ("a1", "a[1]", "b", "-c", "trip [1]/d"):
        np.save(f"{name}.npy", np.full((16, 16), 0.5, np.float32))


@pytest.mark.parametrize(
    ("words", "wanted"),
    [
        (["a*.npy", "?.npy"], ["a1.npy", "a[1].npy", "b.npy"]),
        (["a[1].npy", "a[1]*", "[ab].npy"], ["a[1].npy", "a[1].npy", "[ab].npy"]),
        (["trip [1]/*", "**/d.npy", "~/*.npy"], ["trip [1]/d.npy"] * 3),
        (["*c.npy", "none*"], ["./-c.npy", "none*"]),
        (["--force", "a*"], ["--force", "a1.npy", "a[1].npy"]),
        (["--psf", "b*", "--recipe", "b*"], ["--psf", "b.npy", "--recipe", "b.npy"]),
        (["--psf", "[1 2 1]*2"], ["--psf", "[1 2 1]*2"]),
        (["-o", "b*", "--save-recipe", "b*"], ["-o", "b*", "--save-recipe", "b*"]),
    ],
)
def test_inputs_are_expanded(words, wanted):
    assert list(map(Path, expanded(batch, words))) == list(map(Path, wanted))


def test_every_command_expands():
    assert main(["simulate", "b*", "-o", "x.npy"]) == 0
    assert main(["restore", "b*", "-o", "y.npy", "--psf", "disk:1", "--penalty", "l2"]) == 0
    assert main(["batch", "a*", "-o", "out", "--psf", "disk:1", "--penalty", "l2"]) == 0
    assert {path.name for path in Path("out").iterdir()} == {"a1.npy", "a[1].npy"}


@pytest.mark.parametrize(
    ("word", "name"), [("b*", "b.npy"), ("a[1].npy", "a[1].npy"), ("a[?].*", "a[1].npy")]
)
def test_the_window_opens_the_match(monkeypatch, word, name):
    monkeypatch.setattr("deblur_app.gui.app.run", lambda path: path)
    assert main([word]) == Path(name)


@pytest.mark.parametrize(
    "line", ["a*", "simulate a* -o x.npy", "batch b.npy --psf a* -o out", "experiment phantom --image a*"]
)
def test_several_matches_for_one_place_are_refused(capsys, line):
    assert main(line.split()) == 1
    assert capsys.readouterr().err.startswith("error: a* matches 2 files")
