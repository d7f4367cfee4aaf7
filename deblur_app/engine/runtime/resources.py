"""Where the files that ship with the program are."""

from pathlib import Path


def resource(name: str) -> Path:
    """Return the path of `name` in `resources`, which is in the installed package or the checkout's root."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "resources"
    return (installed if installed.is_dir() else package.parent / "resources") / name
