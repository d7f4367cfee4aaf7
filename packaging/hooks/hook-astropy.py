"""Only what reading and writing FITS needs; PyInstaller's own hook takes all of Astropy."""

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

hiddenimports = ["numpy.lib.recfunctions"]
for package in ("astropy.constants", "astropy.io", "astropy.table", "astropy.time", "astropy.units"):
    hiddenimports += collect_submodules(package, lambda name: ".tests" not in name)

datas = collect_data_files("astropy", include_py_files=True, includes=["CITATION", "units/format/*tab.py"])
