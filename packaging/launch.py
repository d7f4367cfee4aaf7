"""Run deblur-app from a checkout, making its environment in .venv on the first run.

    python packaging/launch.py                 open the window
    python packaging/launch.py restore ...     any deblur-app arguments
    python packaging/launch.py --test ...      run the tests, with any pytest arguments
    python packaging/launch.py --setup EXTRA   only install, with an extra of pyproject.toml

It needs nothing but the standard library.
"""

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
CONSTRAINTS = Path("packaging/constraints.txt")
LEAST_PYTHON = (3, 11)

# What Qt loads from a Linux system: the library, and its package on Debian and on Fedora.
QT_LIBRARIES = {
    "libEGL.so.1": ("libegl1", "libglvnd-egl"),
    "libGL.so.1": ("libgl1", "libglvnd-glx"),
    "libglib-2.0.so.0": ("libglib2.0-0", "glib2"),
    "libdbus-1.so.3": ("libdbus-1-3", "dbus-libs"),
    "libfontconfig.so.1": ("libfontconfig1", "fontconfig"),
    "libxkbcommon.so.0": ("libxkbcommon0", "libxkbcommon"),
}
X11_LIBRARIES = {
    "libX11-xcb.so.1": ("libx11-xcb1", "libX11-xcb"),
    "libxkbcommon-x11.so.0": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "libxcb-cursor.so.0": ("libxcb-cursor0", "xcb-util-cursor"),
    "libxcb-icccm.so.4": ("libxcb-icccm4", "xcb-util-wm"),
    "libxcb-image.so.0": ("libxcb-image0", "xcb-util-image"),
    "libxcb-keysyms.so.1": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "libxcb-randr.so.0": ("libxcb-randr0", "libxcb"),
    "libxcb-render-util.so.0": ("libxcb-render-util0", "xcb-util-renderutil"),
    "libxcb-shape.so.0": ("libxcb-shape0", "libxcb"),
    "libxcb-xfixes.so.0": ("libxcb-xfixes0", "libxcb"),
    "libxcb-xkb.so.1": ("libxcb-xkb1", "libxcb"),
}
FONT = ("fonts-dejavu-core", "dejavu-sans-fonts")


def install_environment(extra: str) -> None:
    """Install the checkout with `extra` and compile it, unless that was done here for these requirements."""
    requirements = (ROOT / "pyproject.toml").read_bytes() + (ROOT / CONSTRAINTS).read_bytes()
    state = hashlib.sha256(requirements + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == state:
        return
    print(f"Installing deblur-app[{extra}] into {ENVIRONMENT} ...", file=sys.stderr, flush=True)
    if not PYTHON.exists() or subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True).returncode:
        try:
            venv.create(ENVIRONMENT, with_pip=True, clear=True, symlinks=os.name != "nt")
        except (OSError, subprocess.CalledProcessError, SystemExit) as error:
            sys.exit(f"Cannot make {ENVIRONMENT}: {error}. On Debian or Ubuntu, install python3-venv.")
    install_packages(extra)
    if extra != "bundle":
        print(
            "Compiling for this processor, so that no restoration waits for it ...",
            file=sys.stderr,
            flush=True,
        )
        subprocess.run([PYTHON, "-m", "deblur_app", "compile"], capture_output=True)  # or else on first use
    stamp.write_text(state)


def install_packages(extra: str) -> None:
    """Install the tested versions if they all have wheels for this system, and otherwise any that fit."""
    install: list[str | Path] = [PYTHON, "-m", "pip", "install", "--quiet", "-e", f".[{extra}]"]
    tested = ["--constraint", str(CONSTRAINTS), "--only-binary", ":all:"]
    if not subprocess.run([*install, *tested], cwd=ROOT, capture_output=True).returncode:
        return
    print(
        f"The tested versions in {CONSTRAINTS} cannot be installed here. Trying other versions ...",
        file=sys.stderr,
        flush=True,
    )
    if subprocess.run(install, cwd=ROOT).returncode:
        sys.exit("pip could not install the dependencies; its message is above.")


def missing_packages(libraries: dict[str, tuple[str, str]]) -> list[tuple[str, str]]:
    """The packages of those `libraries` that do not load, and a font if there is none."""
    missing = []
    for library, packages in libraries.items():
        try:
            ctypes.CDLL(library)
        except OSError:
            missing.append(packages)
    return missing if has_font() else [*missing, FONT]


def has_font() -> bool:
    """Whether Qt will find any font."""
    if shutil.which("fc-list"):
        return bool(subprocess.run(["fc-list"], capture_output=True).stdout)
    return any(Path("/usr/share/fonts").rglob("*.[ot]tf"))


def install_commands(missing: list[tuple[str, str]]) -> list[list[str]]:
    """What installs `missing` on this system; nothing if its package manager is not known."""
    debian, fedora = (sorted(set(names)) for names in zip(*missing, strict=True))
    if shutil.which("apt-get"):
        return [["apt-get", "update"], ["apt-get", "install", "-y", *debian]]
    return [["dnf", "install", "-y", *fedora]] if shutil.which("dnf") else []


def install_system_libraries(libraries: dict[str, tuple[str, str]]) -> None:
    """Install what Qt lacks when running as root; otherwise exit with the command to type."""
    missing = missing_packages(libraries) if sys.platform == "linux" else []
    if not missing:
        return
    commands = install_commands(missing)
    if not commands:
        names = " ".join(debian for debian, _ in missing)
        print(f"Qt may lack system libraries. Debian calls them: {names}", file=sys.stderr)
        return
    if os.geteuid() == 0:
        unattended = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        for command in commands:
            subprocess.run(command, env=unattended, stdin=subprocess.DEVNULL, stdout=sys.stderr)
        if not missing_packages(libraries):
            return
    typed = " && ".join("sudo " + " ".join(command) for command in commands)
    sys.exit(f"Qt needs system libraries that are missing. Install them with:\n\n    {typed}\n")


def main(arguments: list[str]) -> int:
    """Set up what `arguments` need, run them, and return the exit code."""
    if sys.version_info < LEAST_PYTHON:
        sys.exit(f"deblur-app needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    first = arguments[0] if arguments else ""
    if first == "--setup":
        install_system_libraries(QT_LIBRARIES)
        install_environment(arguments[1] if arguments[1:] else "formats")
        return 0
    if first == "--test":
        install_system_libraries(QT_LIBRARIES)
        install_environment("test")
        return subprocess.run([PYTHON, "-m", "pytest", *arguments[1:]], cwd=ROOT).returncode
    if not arguments or (len(arguments) == 1 and Path(first).is_file()):
        install_system_libraries(QT_LIBRARIES | X11_LIBRARIES)
    install_environment("formats")
    command = [str(PYTHON), "-m", "deblur_app", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    return subprocess.run(command).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
