"""Build dist/deblur-app, a folder that runs without Python, and an archive of it.

python packaging/bundle.py
"""

import importlib.metadata
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import launch
import shrink

HERE = Path(__file__).resolve().parent
BUNDLE = launch.ROOT / "dist/deblur-app"
DESKTOP_FILES = {
    "linux/deblur-app.desktop": "share/applications/deblur-app.desktop",
    "linux/app.deblur.Deblur.metainfo.xml": "share/metainfo/app.deblur.Deblur.metainfo.xml",
    "linux/deblur-app-session.xml": "share/mime/packages/deblur-app-session.xml",
    "linux/install.sh": "install.sh",
    "../resources/icon.svg": "share/icons/hicolor/scalable/apps/deblur-app.svg",
}


def copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(source, target)


def build() -> None:
    """Run inside the project's environment."""
    command = [
        sys.executable,
        "-m",
        "PyInstaller",
        "--noconfirm",
        "--log-level=WARN",
        "packaging/deblur-app.spec",
    ]
    subprocess.run(command, cwd=launch.ROOT, check=True)
    (BUNDLE / "_internal/licences").rename(BUNDLE / "licences")
    for name in ("LICENSE", "NOTICE.md", "resources/samples/CREDITS.md"):
        copy(launch.ROOT / name, BUNDLE / name)
    if sys.platform == "linux":
        shrink.shrink(BUNDLE / "_internal")
        for source, target in DESKTOP_FILES.items():
            copy(HERE / source, BUNDLE / target)
    name = f"deblur-app-{importlib.metadata.version('deblur-app')}-{sys.platform}-{platform.machine()}"
    kind = "zip" if sys.platform == "win32" else "gztar"
    archive = Path(shutil.make_archive(str(BUNDLE.with_name(name)), kind, BUNDLE.parent, BUNDLE.name))
    size = sum(path.lstat().st_size for path in BUNDLE.rglob("*"))
    print(f"{BUNDLE}: {size / 1e6:.0f} MB\n{archive}: {archive.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    if sys.argv[1:] == ["--inside"]:
        build()
    else:
        launch.install_system_libraries(launch.QT_LIBRARIES | launch.X11_LIBRARIES)
        launch.install_environment("bundle")
        sys.exit(subprocess.run([launch.PYTHON, __file__, "--inside"]).returncode)
