"""Run the named benchmarks, or all of them, and print a Markdown table. Use an otherwise idle machine."""

import argparse
import importlib
import platform

from deblur_app.engine.runtime.threads import cores

NAMES = ("paper", "peers", "fourier", "texture", "large", "blind", "window")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"there is no benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    print(f"{platform.machine()}, {cores()} cores, Python {platform.python_version()}\n")
    print("| Measure | Figure | From |\n|---|---|---|")
    for name in names:
        for measure, figure, source in importlib.import_module(f"benchmarks.{name}").measure():
            print(f"| {measure} | {figure:.3g} | {source} |", flush=True)


if __name__ == "__main__":
    main()
