import json
from pathlib import Path

import click
import imageio.v3 as iio
import numpy as np
import pytest
from pydantic.fields import FieldInfo

from deblur_app.cli.main import main
from deblur_app.cli.options import setting_option
from deblur_app.engine.photo.method import Method
from deblur_app.engine.photo.metrics import psnr
from deblur_app.engine.psf.models import Gaussian
from tests import photos


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    iio.imwrite("sharp.png", np.rint(255 * photos.grey(64)).astype(np.uint8))
    assert run("simulate sharp.png -o blurred.png --psf motion:7,30 --noise 0.01") == 0


def run(line):
    return main(line.split())


def test_simulate_then_restore_with_a_report(capsys):
    run("simulate sharp.png -o y.npy --psf disk:2 --noise 0.01 --boundary periodic")
    delta = capsys.readouterr().out.split()[-1]
    flags = f"--psf disk:2 --preset paper --delta {delta} --reference sharp.png --report r.json"
    assert run(f"restore y.npy -o x.npy {flags}") == 0
    report = json.loads(Path("r.json").read_text())
    assert (report["stop_reason"], report["recipe"]["delta"]) == ("paper", float(delta))
    assert [row["n"] for row in report["history"]] == list(range(report["iterations"] + 1))
    assert report["history"][-1].keys() >= {"alpha", "rho", "step", "residual", "psnr"}
    assert report["psnr"] == pytest.approx(psnr(np.load("x.npy"), photos.grey(64)), abs=1e-3)


def test_simulate_alone_writes_the_image_as_read():
    run("simulate sharp.png -o same.npy")
    np.testing.assert_allclose(np.load("same.npy"), photos.grey(64), atol=1e-7)


def test_a_saved_recipe_psf_or_export_replays_identically():
    run(
        "restore blurred.png -o a.png --psf motion:7,30 --sharpness 0.3 --save-recipe r.json --save-psf k.npy"
    )
    for name, flags in {
        "b": "--recipe r.json",
        "c": "--recipe a.png",
        "d": "--psf k.npy --sharpness 0.3",
    }.items():
        assert run(f"restore blurred.png -o {name}.png {flags}") == 0
        assert np.array_equal(iio.imread(f"{name}.png"), iio.imread("a.png"))


def test_alpha_passes_through():
    pixels = np.rint(255 * np.dstack([photos.colour(40), photos.grey(40)])).astype(np.uint8)
    iio.imwrite("rgba.png", pixels)
    run("restore rgba.png -o out.png --psf disk:2")
    assert np.array_equal(iio.imread("out.png")[..., 3], pixels[..., 3])


def test_every_setting_has_a_flag(capsys):
    assert run("restore --help") == 0
    text = capsys.readouterr().out
    assert all(f"--{name.replace('_', '-')}" in text for name in Method.model_fields)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("restore absent.png -o x.png --psf disk:2", "absent.png"),
        ("restore blurred.png -o x.png", "--psf"),
        ("restore blurred.png -o x.png --psf disk:50", "larger than the image"),
        ("restore blurred.png -o x.png --psf disk:2 --tau 0.5", "tau must be greater than 1"),
        ("restore blurred.png -o x.png --psf disk:2 --tau abc", "--tau"),
        ("restore blurred.png -o x.png --psf disk:2 --sigma 1 --delta 1", "only one"),
        ("restore blurred.png -o x.doc --psf disk:2", ".doc"),
        ("restore blurred.png -o sharp.png --psf disk:2", "--force"),
        ("restore blurred.png -o x.png --psf disk:2 --report nowhere/r.json", "nowhere"),
        ("restore blurred.png -o x.png --psf disk:2 --save-psf x.png", "Two outputs"),
        ("restore blurred.png -o x.png --psf disk:2 --save-psf k.doc", "k.doc"),
        ("simulate sharp.png -o x.png --noise -1", "noise"),
        ("restor", "No such command"),
    ],
)
def test_an_error_is_one_line_and_changes_no_file(line, cause, capsys):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert run(line) != 0
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_batch_goes_past_bad_files_and_resumes(capsys):
    Path("broken.png").write_bytes(b"not an image")
    line = "batch broken.png blurred.png sharp.png -o out --psf motion:7,30"
    assert run(f"{line} --report r.json") == 1
    captured = capsys.readouterr()
    assert "2 restored, 0 skipped, 1 failed" in captured.out
    assert "broken.png" in captured.err
    assert [row["status"] for row in json.loads(Path("r.json").read_text())["files"]][:2] == [
        "failed",
        "restored",
    ]
    Path("out/sharp.png").unlink()
    run(line)
    assert "1 restored, 1 skipped, 1 failed" in capsys.readouterr().out


def test_batch_names_each_failed_file_once(capsys):
    whole = Path("blurred.png").read_bytes()
    Path("cut.png").write_bytes(whole[: len(whole) // 2])
    Path("sharp.tif").write_bytes(whole)
    names = "cut.png", "absent.png", "sharp.tif"
    assert run(f"batch {' '.join(names)} sharp.png -o out --format jpg --psf disk:2") == 1
    said = capsys.readouterr().err
    assert "error: Cannot open cut.png. The file is damaged or incomplete" in said
    assert [said.count(name) for name in names] == [1, 1, 1]


def test_batch_never_shares_an_output_or_replaces_an_original(capsys):
    run("simulate sharp.png -o BLURRED.tif")
    original = Path("sharp.png").read_bytes()
    assert run("batch blurred.png BLURRED.tif sharp.png sharp.png -o out --format png --psf disk:2") == 1
    assert [path.name for path in Path("out").iterdir()] == ["sharp.png"]
    assert run("batch . -o . --force --psf disk:2") == 1
    assert "one of the originals" in capsys.readouterr().err
    assert Path("sharp.png").read_bytes() == original


@pytest.mark.parametrize("order", ["wide.png blurred.png", "blurred.png wide.png"])
def test_batch_refuses_each_picture_that_the_mask_does_not_fit(capsys, order):
    iio.imwrite("wide.png", iio.imread("blurred.png")[:40])
    iio.imwrite("mask.png", np.full((32, 32), 255, np.uint8))
    assert run(f"batch {order} -o out --psf disk:2 --mask mask.png") == 1
    assert "wide.png: The mask is 32 × 32 and the image 64 × 40." in capsys.readouterr().err
    assert [path.name for path in Path("out").iterdir()] == ["blurred.png"]


def test_how_a_psf_was_read_is_told_and_reported(capsys):
    kernel = Gaussian(sigma=1, size=11).kernel()
    np.save("k.npy", np.roll(kernel, 2, 0))
    for line in ("restore blurred.png -o x.png --save-psf used.npy", "batch blurred.png -o out"):
        assert run(f"{line} --psf k.npy --report r.json --force") == 0
        assert "off centre" in capsys.readouterr().err
        assert "off centre" in json.loads(Path("r.json").read_text())["notes"][0]
    np.testing.assert_allclose(np.load("used.npy"), kernel, atol=1e-12)
    assert run("simulate sharp.png -o y.npy --psf k.npy") == 0
    assert "off centre" in capsys.readouterr().err
    assert run("simulate sharp.png -o z.npy --psf k.npy --psf-as-stored") == 0
    assert not capsys.readouterr().err


def test_flags_take_decimal_commas_percentages_and_capitals():
    assert run("restore blurred.png -o x.png --psf disk:2 --penalty L2 --sigma 1% --beta 1,5 --report r") == 0
    recipe = json.loads(Path("r").read_text())["recipe"]
    assert (recipe["penalty"], recipe["sigma"], recipe["beta"]) == ("l2", 0.01, 1.5)


@pytest.mark.parametrize(("words", "value"), [([], None), (["--x"], True), (["--no-x"], False)])
def test_a_switch_that_may_be_unset_has_both_flags(words, value):
    command = click.command()(setting_option("x", FieldInfo(annotation=bool | None), "")(lambda x: x))
    assert command.main(words, standalone_mode=False) is value
