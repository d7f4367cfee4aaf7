"""Build the source package and a wheel from it, install that elsewhere, and use it on a sample.

    python packaging/check_wheel.py [REQUIREMENT]

With a REQUIREMENT, such as a git URL, that is installed instead.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

OPEN_THE_WINDOW = """
import sys
from pathlib import Path
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from deblur_app.gui.app import launch
from deblur_app.gui.preferences import Places

application = QApplication([])
window, opened = launch(None, Places.within(Path.cwd(), Path.cwd())), []
state = window.controllers.state
state.source_changed.connect(lambda: (opened.append(True), QTimer.singleShot(0, window.close)))
QTimer.singleShot(120_000, application.quit)
application.exec()
sys.exit(0 if opened and not application.windowIcon().isNull() else "The window showed no sample or no icon.")
"""


def check(folder: Path, requirement: str | None) -> None:
    """Raise unless the installed product opens its window and improves a blurred sample."""

    def run(*command: str | Path) -> str:
        settings = os.environ | {"QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": ""}
        return subprocess.run(
            command, cwd=folder, env=settings, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    if requirement is None:
        run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
        requirement = str(next(folder.glob("*.whl")))
    venv.create(folder / "environment", with_pip=True)
    programs = folder / "environment" / ("Scripts" if os.name == "nt" else "bin")
    run(programs / "python", "-m", "pip", "install", "--quiet", "--no-compile", requirement)
    sample = next((folder / "environment").rglob("deblur_app/resources/samples/camera.png"))
    run(
        programs / "deblur-app", "simulate", sample, "-o", "blurred.png", "--psf", "disk:4", "--noise", "0.01"
    )
    flags: list[str | Path] = ["--psf", "auto", "--reference", sample, "--report", "report.json"]
    print(run(programs / "deblur-app", "restore", "blurred.png", "-o", "restored.png", *flags), end="")
    report = json.loads((folder / "report.json").read_text())
    if report["psnr"] < 28 or not report["cleaned"]:
        sys.exit("The installed product did not restore and clean the sample.")
    run(programs / "python", "-c", OPEN_THE_WINDOW)
    print(f"{Path(requirement).name} works outside the checkout.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch), sys.argv[1] if sys.argv[1:] else None)
