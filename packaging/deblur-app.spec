# The PyInstaller recipe. Build with packaging/bundle.py, which adds the licences and the desktop files.
import re
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules, copy_metadata

root = Path(SPECPATH).parent
icon = None if sys.platform == "linux" else str(root / "resources/icon.png")

# imagecodecs loads each codec by name. These are the ones behind the documented formats.
codecs = "avif ccitt cms deflate imcd jpeg2k jpeg8 lerc ljpeg lzma png shared shared_cython tiff webp zlib zstd"
unused = [
    "_tkinter", "tkinter", "readline", "IPython", "pytest", "hypothesis", "mypy", "networkx", "setuptools",
    "rich", "pygments", "sortedcontainers", "pylops", "pyproximal", "diplib",
    "OpenGL", "pyqtgraph.opengl", "pyqtgraph.examples", "PySide6.QtNetwork", "matplotlib.pyplot",
    *(f"astropy.{part}" for part in "coordinates cosmology modeling stats visualization wcs".split()),
    *(f"skimage.{part}" for part in "data feature filters graph io restoration segmentation".split()),
]

analysis = Analysis(
    [str(root / "deblur_app/__main__.py")],
    pathex=[str(root)],
    datas=[(str(root / "resources"), "deblur_app/resources"), *copy_metadata("imageio")],
    hiddenimports=[
        *collect_submodules("deblur_app"),
        *(f"imagecodecs._{codec}" for codec in codecs.split()),
        "astropy.io.fits", "imageio.plugins.pillow", "pi_heif", "rawpy",
    ],
    hookspath=[str(root / "packaging/hooks")],
    hooksconfig={"matplotlib": {"backends": ["Agg", "SVG", "PDF"]}},
    excludes=unused,
    # Numba keys its cache of compiled kernels on their source files, so those must be real files.
    module_collection_mode={"deblur_app.engine": "py"},
)

dead_weight = re.compile(
    r"PySide6/(Qt/)?translations/|Qt6(Network|Qml|Quick|Pdf|VirtualKeyboard|EglFS|EglFs)"
    r"|plugins/(egldeviceintegrations|generic|tls|networkinformation)/|libq(vnc|linuxfb|eglfs|minimalegl|vkkhr)"
    r"|libqgtk3|^lib(atk|cairo|gdk|gtk|pango|pixman|thai|datrie|fribidi)"
    r"|astropy_iers_data/data/|sample_data/|\.(c|h|cpp|pyx|pxd)$"
)


def lean(entries):
    return [entry for entry in entries if not dead_weight.search(Path(entry[0]).as_posix())]


archive = PYZ(analysis.pure)


def program(name, console):
    return EXE(archive, analysis.scripts, exclude_binaries=True, name=name, console=console, icon=icon)


programs = [program("deblur-app", console=True)]
if sys.platform != "linux":
    programs.insert(0, program("Deblur", console=False))
folder = COLLECT(*programs, lean(analysis.binaries), lean(analysis.datas), name="deblur-app")

if sys.platform == "darwin":
    opens = {
        "CFBundleTypeName": "Image or session",
        "CFBundleTypeRole": "Editor",
        "CFBundleTypeExtensions": ["deblur", "png", "jpg", "jpeg", "tif", "tiff", "webp", "heic", "dng"],
    }
    BUNDLE(
        folder,
        name="Deblur.app",
        icon=icon,
        bundle_identifier="app.deblur.Deblur",
        info_plist={"CFBundleDocumentTypes": [opens], "LSBackgroundOnly": False},
    )
