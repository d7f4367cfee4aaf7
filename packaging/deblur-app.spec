# The PyInstaller recipe. Build with packaging/bundle.py, which adds the desktop files and makes the archive.
import re
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules, copy_metadata

sys.path.append(SPECPATH)
import contents

root = Path(SPECPATH).parent
icon = None if sys.platform == "linux" else str(root / "resources/icon.png")

unused = [
    "_tkinter", "tkinter", "readline", "IPython", "pytest", "hypothesis", "mypy", "networkx", "setuptools",
    "rich", "pygments", "sortedcontainers", "pylops", "pyproximal", "diplib", "torch", "sympy",
    "OpenGL", "pyqtgraph.opengl", "pyqtgraph.examples", "PySide6.QtNetwork", "matplotlib.pyplot",
    "_hashlib", "_ssl", "yaml._yaml", "pydantic.v1", "pydoc_data", "numba.np.ufunc.tbbpool", "numba.np.ufunc.omppool",
    "scipy.io._fast_matrix_market._fmm_core", "scipy.integrate", "scipy.signal", "scipy.stats",
    *(f"astropy.{part}" for part in "coordinates cosmology modeling stats visualization wcs".split()),
    *(f"skimage.{part}" for part in "data filters graph io restoration segmentation".split()),
]

analysis = Analysis(
    [str(root / "deblur_app/__main__.py")],
    pathex=[str(root)],
    datas=[(str(root / "resources"), "deblur_app/resources"), *copy_metadata("imageio")],
    hiddenimports=[
        *collect_submodules("deblur_app"),
        *contents.codec_modules(),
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
    r"|imageformats/libq(icns|tga|tiff|wbmp|webp)|mpl-data/(images|fonts/(afm|pdfcorefonts))/"
    r"|skimage/feature/.*\.(so|pyd|txt)$|DejaVuSerif|DejaVuSans(Mono-|-BoldOblique)"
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
files = lean(analysis.binaries) + lean(analysis.datas)
sources = [source for _, source, kind in (*files, *analysis.pure, *analysis.scripts) if kind != "SYMLINK"]
texts = contents.licences(sources) | {f"deblur_app/{name}": root / name for name in ("LICENSE", "NOTICE.md")}
texts["lucide/LICENSE"] = root / "resources/icons/LICENSE"
files += [(f"licences/{name}", str(text), "DATA") for name, text in texts.items()]
folder = COLLECT(*programs, files, name="deblur-app")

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
