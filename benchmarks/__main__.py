"""Run the named benchmarks, or all of them, and print a Markdown table. Use an otherwise idle machine."""

import argparse
import importlib
import platform
from pathlib import Path

from benchmarks import scenes
from benchmarks.everyday import report, splits
from deblur_app.engine.runtime.threads import cores
from deblur_app.errors import DeblurError

NAMES = (
    "quality",
    "penalties",
    "counts",
    "photometry",
    "star_psf",
    "planets",
    "volumes",
    "everyday",
    "full_size",
    "varying",
    "estimate",
    "paper",
    "peers",
    "fourier",
    "texture",
    "large",
    "phone",
    "growth",
    "stacks",
    "start",
    "window",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    parser.add_argument(
        "--pictures",
        type=Path,
        metavar="FOLDER",
        help="sharp scenes for quality, penalties, everyday, full_size and varying",
    )
    parser.add_argument("--split", choices=splits.CASES_PER_KIND, default="test", help="of everyday's cases")
    parser.add_argument(
        "--stability", action="store_true", help="restore everyday's cases again, with more noise"
    )
    options = parser.parse_args()
    names = options.names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"there is no benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    try:
        scenes.photographs(options.pictures)
    except DeblurError as error:
        parser.error(str(error))
    print(f"{platform.machine()}, {cores()} cores, Python {platform.python_version()}\n")
    print("| Measure | Figure | From |\n|---|---|---|")
    for name in names:
        if name == "everyday":
            rows = report.measure(options.pictures, options.split, stability=options.stability)
        else:
            rows = importlib.import_module(f"benchmarks.{name}").measure(options.pictures)
        for measure, figure, source in rows:
            print(f"| {measure} | {figure:.4g} | {source} |", flush=True)


if __name__ == "__main__":
    main()
