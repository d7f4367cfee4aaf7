import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from deblur_app.cli.main import main


def test_report_and_figure_need_no_qt(tmp_path):
    code = (
        "import sys; from deblur_app.cli.main import main;"
        "code = main(['experiment', 'integral-sparse', '--report', 'r.json', '--figure', 'f.png']);"
        "sys.exit(code or any(name.startswith(('PySide6', 'tkinter')) for name in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=False).returncode == 0
    runs = json.loads((tmp_path / "r.json").read_text())["runs"]
    assert [(run["penalty"], run["delta"]) for run in runs] == [
        (penalty, delta) for delta in (1e-2, 1e-3, 1e-4) for penalty in ("l2", "l1")
    ]
    assert {"iterations", "stop_reason", "relative_error", "seconds"} <= runs[0].keys()
    with Image.open(tmp_path / "f.png") as figure:
        assert figure.convert("L").getextrema() == (0, 255)


def test_flags_reach_the_run_and_force_replaces(tmp_path, capsys):
    report, figure = tmp_path / "r.json", tmp_path / "f.svg"
    report.write_text("old")
    words = ["experiment", "phantom", "--noise=0.05", "--seed=3", "--max-iterations=2", "--rho-hat=4"]
    words += ["--report", str(report), "--figure", str(figure)]
    assert main(words) == 1
    assert "--force" in capsys.readouterr().err
    assert (report.read_text(), figure.exists()) == ("old", False)
    assert main([*words, "--force"]) == 0
    written = json.loads(report.read_text())
    assert {"levels": [0.05], "seed": 3, "rho_hat": 4}.items() <= written["settings"].items()
    assert [(run["iterations"], run["stop_reason"]) for run in written["runs"]] == [(2, "cap")] * 2
    assert f"{written['runs'][1]['psnr']:.2f}" in capsys.readouterr().out
    assert "<svg" in figure.read_text(encoding="utf-8")


def test_the_arrays_are_those_that_the_report_scores(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = "experiment phantom --noise 0.1 --noise 0.05 --max-iterations 3 --arrays a.npz --report r.json"
    assert main(words.split()) == 0
    runs = json.loads((tmp_path / "r.json").read_text())["runs"]
    with np.load("a.npz") as saved:
        assert saved["data"].shape == (2, *saved["truth"].shape)
        assert np.linalg.norm(np.diff(saved["data"], axis=0)) == pytest.approx(
            -np.diff(saved["delta"])[0], 1e-3
        )
        for index, run in enumerate(runs):
            error = np.linalg.norm(saved[run["penalty"]][index // 2] - saved["truth"])
            assert error / np.linalg.norm(saved["truth"]) == pytest.approx(run["relative_error"], 1e-4)
    assert main(words.split()[:-2]) == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("nothing", "integral-sparse"),
        ("poisson --delta -1", "noise level"),
        ("poisson --delta nan", "finite"),
        ("poisson --delta 1 --noise 1", "only one"),
        ("poisson --tau 1", "tau"),
        ("poisson --figure f.bmp", ".png"),
        ("poisson --report f.png --figure f.png", "Two outputs"),
        ("poisson --arrays a.mat", ".npz"),
        ("poisson --image a.png", "no image"),
        ("cameraman --image missing.png", "missing.png"),
    ],
)
def test_bad_input_is_one_line(words, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["experiment", *words.split()]) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
