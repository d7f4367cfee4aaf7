"""Retake the manual's pictures of the window, from the bundled samples: python -m docs.images.screenshots"""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from PySide6.QtCore import QEventLoop, QPointF, QTimer
from PySide6.QtWidgets import QApplication

from benchmarks import volume_scenes
from deblur_app.engine.psf.models import Gaussian, MeasuredVolume, Motion
from deblur_app.engine.volume.acquisition import Acquisition
from deblur_app.files.export.volume_writing import write_volume
from deblur_app.files.export.writing import write_picture
from deblur_app.files.picture import Picture
from deblur_app.files.volumes import as_volume
from deblur_app.gui.app import launch
from deblur_app.gui.preferences import Places
from deblur_app.gui.window import MainWindow
from deblur_app.workflow.restore.degrade import Degradation, blurred, degrade
from deblur_app.workflow.restore.recipes.recipe import Recipe
from deblur_app.workflow.session.model.problem import Setup
from deblur_app.workflow.session.samples import SAMPLES
from deblur_app.workflow.session.scenes import star_field

HERE = Path(__file__).parent
_MOST_BYTES = 400_000


def rest(window: MainWindow) -> None:
    """Let the event loop run until no work is left."""
    loop, app = QEventLoop(), window.controllers
    while True:
        QTimer.singleShot(600, loop.quit)
        loop.exec()
        if not (app.threads.workers or app.can_stop()):
            return


def do(window: MainWindow, *commands: str) -> None:
    for name in commands:
        window.commands[name].trigger()
        rest(window)


def discard_work(window: MainWindow) -> None:
    state = window.controllers.state
    state.mark_saved(state.revision)


def show(window: MainWindow, path: Path, picture: Picture) -> None:
    """Write `picture` to `path`, and open that."""
    write_picture(path, picture)
    discard_work(window)
    window.controllers.opener.open(path)
    rest(window)


def save(window: MainWindow, name: str, *, small: bool = False) -> None:
    """Write the window as it is. A `small` file falls back to a palette if true colour takes too much."""
    path = HERE / name
    window.grab().save(str(path), quality=0)
    if small and path.stat().st_size > _MOST_BYTES:
        colours = Image.open(path).convert("RGB")
        palette = colours.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=4)
        colours.quantize(palette=palette).save(path, optimize=True)


def deblur_a_photograph(window: MainWindow, folder: Path) -> None:
    shaken = degrade(SAMPLES["coffee"].scene(), SAMPLES["astronaut"].blur(), Degradation(noise=0.01)).picture
    show(window, folder / "coffee.png", shaken)
    do(window, "run")
    save(window, "window.png")
    window.controllers.image_view.zoom_to(2.5, QPointF(330, 230))
    do(window, "not right")
    save(window, "window-not-right.png", small=True)


def select_a_subject(window: MainWindow, folder: Path) -> None:
    """Only the cup has moved, and one click selects it."""
    scene = SAMPLES["coffee"].scene()
    rows, columns = np.ogrid[: scene.pixels.shape[0], : scene.pixels.shape[1]]
    cup = np.clip((1 - np.hypot((rows - 112) / 105, (columns - 290) / 128)) * 12, 0, 1)[..., None]
    moved = degrade(scene, Motion(length=15, angle=10), Degradation(noise=0.004)).picture.pixels
    pixels = (cup * moved + (1 - cup) * scene.pixels).astype(np.float32)
    show(window, folder / "cup.png", Picture(pixels, depth="8"))
    do(window, "run", "regions")
    window.controllers.tools.pointer.picked.emit(140, 290)
    rest(window)
    do(window, "put down", "regions")
    rest(window)
    save(window, "window-region.png", small=True)


def restore_stars(window: MainWindow, folder: Path) -> None:
    """A 16-bit exposure with photon noise, whose PSF is measured from its own stars."""
    light = blurred(400_000 * star_field(256, 120) ** 2, Gaussian(sigma=1.8), periodic=True) + 200
    counts = np.random.default_rng(0).poisson(light)
    show(window, folder / "stars.tif", Picture((counts / 65535).astype(np.float32), depth="16"))
    do(window, "lab", "estimate stars", "run", "contrast")
    save(window, "window-measured.png", small=True)
    do(window, "contrast")


def restore_a_z_stack(window: MainWindow, folder: Path) -> None:
    stack = volume_scenes.stack(8, (32, 96, 96), (14, 22, 22))
    volume = as_volume(Picture(stack.counts[0]), stack.counts, Acquisition(*stack.voxel))
    write_volume(folder / "vesicles.tif", volume)
    discard_work(window)
    window.controllers.opener.open(folder / "vesicles.tif")
    rest(window)
    window.controllers.opener.open_in_3d(True, Setup(Recipe(psf=MeasuredVolume.of(stack.psf))))
    rest(window)
    do(window, "run", "show psf")
    save(window, "window-z-stack.png", small=True)
    do(window, "show psf")


def compare_penalties(window: MainWindow) -> None:
    discard_work(window)
    do(window, "sample phantom", "compare")
    save(window, "window-compare.png")


def take(folder: Path) -> None:
    window = launch(None, Places.within(folder, folder))
    window.resize(1366, 768)
    do(window, "theme light")
    deblur_a_photograph(window, folder)
    select_a_subject(window, folder)
    restore_stars(window, folder)
    restore_a_z_stack(window, folder)
    compare_penalties(window)
    discard_work(window)
    window.close()


if __name__ == "__main__":
    application = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        take(Path(scratch))
