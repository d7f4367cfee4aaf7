"""A batch can be interrupted, and run again."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from deblur_app.cli.main import main
from deblur_app.workflow.restore.many import batch as batches
from tests import photos

RECORDS = "--save-recipe", "recipe.json", "--report", "report.json"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for number in range(2):
        Image.fromarray(np.rint(255 * photos.grey(24 + number)).astype("u1")).save(f"in/{number}.png")


def batch(*words, psf="gaussian:1"):
    return main(["batch", *words, "--psf", psf])


def reported():
    return [
        (file["status"], "iterations" in file)
        for file in json.loads(Path("report.json").read_text())["files"]
    ]


def test_an_interrupted_batch_goes_on_and_its_report_has_every_file(monkeypatch):
    def export(path, *arguments, **options):
        if path.stem == "1":
            raise KeyboardInterrupt
        return original(path, *arguments, **options)

    original = batches.export_image
    with monkeypatch.context() as patch:
        patch.setattr(batches, "export_image", export)
        assert batch("in", "-o", "out", *RECORDS) == 130
    assert reported() == [("restored", True)]
    assert batch("in", "-o", "out", *RECORDS) == 0
    assert reported() == [("skipped", True), ("restored", True)]
    assert batch("in", "-o", "out", *RECORDS) == 0
    assert reported() == [("skipped", True)] * 2


def test_the_records_of_other_work_are_not_replaced(capsys):
    assert batch("in", "-o", "out", *RECORDS) == 0
    before = [Path(name).read_bytes() for name in RECORDS[1::2]]
    assert batch("in", "-o", "out", *RECORDS, psf="gaussian:2") == batch("in", "-o", "other", *RECORDS) == 1
    assert batch("in", "-o", "out", "--report", "recipe.json") == 1
    assert capsys.readouterr().err.count("already exists") == 3
    assert [Path(name).read_bytes() for name in RECORDS[1::2]] == before


def earlier_recipe(version):
    """Write what the release with that recipe format saved for `--psf gaussian:1`, and return its text."""
    document = json.loads((Path(__file__).parents[1] / f"fixtures/recipe-format-{version}.json").read_text())
    defaults = {
        1: {"sigma": None, "sharpness": 0.0},
        2: {"sharpness": 0.0, "guard": True, "channels": "auto"},
        3: {"noise_model": "auto"} | dict.fromkeys(("gain", "offset", "read_noise", "crop", "mask")),
    }
    document["recipe"] |= defaults[version] | {"psf": {"kind": "gaussian", "sigma": 1.0}}
    Path("recipe.json").write_text(text := json.dumps(document))
    return text


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_batch_that_an_earlier_release_began_goes_on(version):
    text = earlier_recipe(version)
    for other in (("--working-scale", "0.5"), ("--sharpness", "0.2"), ("--penalty", "texture")):
        assert batch("in", "-o", "out", *RECORDS, *other) == 1
    assert batch("in", "-o", "out", *RECORDS) == 0
    assert batch("in", "-o", "out", *RECORDS, "--recipe", "recipe.json") == 0
    assert Path("recipe.json").read_text() == text
    assert batch("in", "-o", "out", *RECORDS, "--force") == 0
    assert json.loads(Path("recipe.json").read_text())["recipe"]["working_scale"] is None


def test_a_scale_that_was_set_is_not_taken_for_an_earlier_default():
    assert batch("in", "-o", "out", *RECORDS, "--working-scale", "1") == 0
    assert batch("in", "-o", "out", *RECORDS) == 1


@pytest.mark.parametrize(
    "words",
    [
        ("in", "-o", "in", "--format", "tif"),
        ("in", "-o", "in", "--format", "npy"),
        ("in/**/*.png", "-o", "in/done"),
        ("in/*", "-o", "in/done", "--format", "jpg"),
    ],
)
def test_results_among_the_inputs_are_skipped(capsys, words):
    assert batch(*words) == batch(*words) == 0
    assert capsys.readouterr().out.splitlines() == [
        "2 restored, 0 skipped, 0 failed",
        "0 restored, 2 skipped, 0 failed",
    ]


@pytest.mark.parametrize("suffix", ["tif", "npy"])
def test_an_original_is_never_taken_for_a_result_and_replaced(suffix):
    original = Path(f"in/0.{suffix}")
    assert main(["simulate", "in/1.png", "-o", str(original)]) == 0
    before = original.read_bytes()
    assert batch("in", "-o", "in", "--format", suffix, "--force") == 1
    assert original.read_bytes() == before


SPAWNING = """
import os, signal, sys, threading
from deblur_app.workflow.restore.many import processes

if __name__ == "__main__":
    threading.active_count = lambda: 2
    try:
        print(list(processes.attempts(abs, [-1] * 9, 2)))
    except KeyboardInterrupt:
        sys.exit(130)
elif not os.path.exists("sent"):  # a worker, while it imports
    open("sent", "w").close()
    os.killpg(0, signal.SIGINT)
"""


@pytest.mark.skipif(not hasattr(signal, "pthread_sigmask"), reason="needs process groups")
def test_ctrl_c_while_workers_start_prints_no_traceback():
    Path("spawning.py").write_text(SPAWNING)
    variables = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run(
        [sys.executable, "spawning.py"],
        env=variables,
        capture_output=True,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    assert (done.returncode, done.stderr) == (130, "")
