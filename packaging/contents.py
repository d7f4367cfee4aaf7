"""What the bundle needs that PyInstaller cannot work out: the image codecs, and the licence texts."""

import importlib.metadata
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path

TEXTS = Path(__file__).resolve().parent / "licence-texts"
# The wheels that ship without the text of their licence. The LGPL is written as an addition to the GPL.
SUPPLIED = {
    "pyside6_essentials": ("LGPL-3.0.txt", "GPL-3.0.txt", "ICU.txt"),
    "shiboken6": ("LGPL-3.0.txt", "GPL-3.0.txt"),
    "pi_heif": ("LGPL-3.0.txt", "GPL-3.0.txt"),
}
# Those behind the documented formats. Later releases of imagecodecs renamed jpeg8 to jpeg.
CODECS = (
    "avif ccitt cms deflate imcd jpeg jpeg2k jpeg8 lerc ljpeg lzma numpy png shared shared_cython tiff webp "
    "zlib zstd"
)
LICENCE_NAME = re.compile(r"licen[sc]e|copying|copyright|notice|sboms/.*\.spdx$", re.IGNORECASE)


def codec_modules() -> list[str]:
    """The modules that the installed imagecodecs loads by name."""
    names = (f"imagecodecs._{codec}" for codec in CODECS.split())
    return [name for name in names if importlib.util.find_spec(name)]


def licences(bundled: Iterable[str]) -> dict[str, Path]:
    """The licence texts for the `bundled` files, by their path in the bundle's folder of licences."""
    unclaimed = {os.path.realpath(file) for file in bundled}
    texts: dict[str, Path] = {}
    for distribution in importlib.metadata.distributions():
        site = Path(str(distribution.locate_file(""))).resolve()
        files = {os.path.normpath(f"{site}/{file}") for file in distribution.files or ()}
        if files & unclaimed:
            unclaimed -= files
            texts |= _of_distribution(distribution)
    for path in (Path(sysconfig.get_path("stdlib"), "LICENSE.txt"), Path(sys.base_prefix, "LICENSE.txt")):
        if path.is_file():
            texts["Python/LICENSE.txt"] = path
    for library in sorted(file for file in unclaimed if re.search(r"/lib[^/]*\.(so[.\d]*|dylib)$", file)):
        found = dict(_of_system_library(Path(library)))
        if not found and "libpython" not in library:
            print(f"No licence text was found for {library}. Add it before you distribute.", file=sys.stderr)
        texts |= found
    return texts


def _of_distribution(distribution: importlib.metadata.Distribution) -> dict[str, Path]:
    name = re.sub(r"[-.]", "_", distribution.name.lower())
    texts = {f"{name}/{text}": TEXTS / text for text in SUPPLIED.get(name, ())}
    for file in distribution.files or ():
        if LICENCE_NAME.search(file.as_posix()) and file.suffix not in (".py", ".pyc"):
            texts[f"{name}/{'-'.join(file.parts[1:] or file.parts)}"] = Path(file.locate())
    if all(text.endswith(".spdx") for text in texts):
        sys.exit(f"{name} ships no licence text. Put it in {TEXTS}, and list it in SUPPLIED.")
    return texts


def _of_system_library(library: Path) -> Iterator[tuple[str, Path]]:
    """What the package manager of Debian or Fedora has for a library that came from the build machine."""
    for owner in _output("dpkg-query", "--search", f"*/{library.parent.name}/{library.name}"):
        notice = Path("/usr/share/doc", owner.partition(":")[0], "copyright")
        if notice.is_file():
            yield f"system/{notice.parent.name}/copyright", notice
            for name in re.findall(r"common-licenses/([\w.-]*\w)", notice.read_text("utf-8", "replace")):
                if (cited := Path("/usr/share/common-licenses", name)).is_file():
                    yield f"system/common-licenses/{name}", cited
    for text in map(Path, _output("rpm", "--query", "--licensefiles", "--file", str(library))):
        if text.is_file():
            yield f"system/{text.parent.name}/{text.name}", text


def _output(*command: str) -> list[str]:
    if not shutil.which(command[0]):
        return []
    return subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
