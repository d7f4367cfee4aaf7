"""Making a Linux bundle smaller: its libraries lose their debugging symbols, and those that none loads go."""

import hashlib
import os
import re
import struct
import subprocess
from pathlib import Path

import icu

_LOAD = 1


def shrink(folder: Path) -> None:
    """For the bundle's `_internal` folder. Needs binutils, as PyInstaller does."""
    libraries = [path for path in folder.rglob("*.so*") if not path.is_symlink() and _is_elf(path)]
    for library in unused(folder, {path: _needs(path) for path in libraries}):
        library.unlink()
        libraries.remove(library)
    for library in libraries:
        if library.name.startswith("libicudata."):
            icu.slim(library)
        strip(library)
    _link_twins([path for path in libraries if _is_dependency(folder, path)])
    for link in [path for path in folder.rglob("*") if path.is_symlink() and not path.exists()]:
        link.unlink()


def unused(folder: Path, needs: dict[Path, set[str]]) -> set[Path]:
    """The libraries that came in for a module or plugin that was then left out."""
    kept = dict(needs)
    while True:
        wanted = set().union(*kept.values())
        spare = [path for path in kept if _is_dependency(folder, path) and path.name not in wanted]
        if not spare:
            return needs.keys() - kept.keys()
        for path in spare:
            del kept[path]


def strip(library: Path) -> None:
    """Unless that would break it, as it can one that was patched for a wheel."""
    stripped = library.with_name(library.name + ".stripped")
    done = subprocess.run(["strip", "--strip-unneeded", "-o", stripped, library], capture_output=True)
    if not done.returncode and not done.stderr and _segments(stripped) == _segments(library):
        stripped.replace(library)
    stripped.unlink(missing_ok=True)


def _link_twins(libraries: list[Path]) -> None:
    """NumPy and SciPy each bring the same Fortran runtime."""
    seen: dict[tuple[str, bytes], Path] = {}
    for library in sorted(libraries):
        first = seen.setdefault((library.name, hashlib.sha256(library.read_bytes()).digest()), library)
        if first != library:
            library.unlink()
            library.symlink_to(os.path.relpath(first, library.parent))


def _is_dependency(folder: Path, path: Path) -> bool:
    """As opposed to what Python, Qt or the program loads by name."""
    shared = path.parent == folder or path.parent.name == "lib" or path.parent.suffix == ".libs"
    return shared and path.name.startswith("lib") and not path.name.startswith("libpython")


def _is_elf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(6) == b"\x7fELF\x02\x01"  # 64 bits, little-endian


def _needs(library: Path) -> set[str]:
    headers = subprocess.run(["objdump", "-p", library], capture_output=True, text=True, check=True).stdout
    return set(re.findall(r"NEEDED\s+(\S+)", headers))


def _segments(library: Path) -> list[tuple[int, int]]:
    """Of each that is loaded: its address, and its misalignment in the file."""
    with library.open("rb") as file:
        start, size, count = struct.unpack("<32xQ14xHH", file.read(58))
        file.seek(start)
        headers = [struct.unpack_from("<II6Q", file.read(size)) for _ in range(count)]
    return [
        (address, (address - offset) % max(alignment, 1))
        for kind, _, offset, address, _, _, _, alignment in headers
        if kind == _LOAD
    ]
