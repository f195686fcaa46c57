"""Prints the tables of docs/performance.md, and draws its picture."""

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path

from benchmarks.division import division
from benchmarks.fate import fate
from benchmarks.film import film
from benchmarks.fit import fit
from benchmarks.gallery import gallery
from benchmarks.generated import generated
from benchmarks.page import page
from benchmarks.patches import patches
from benchmarks.precision import precision
from benchmarks.race import race
from benchmarks.scaling import ROOT, scaling
from benchmarks.startup import startup
from service.processes import use_one_blas_thread

# Those that take an option are given it in `main`.
SECTIONS = {
    section.__name__: section
    for section in (
        race,
        scaling,
        startup,
        film,
        page,
        precision,
        gallery,
        patches,
        division,
        fate,
        fit,
        generated,
    )
}
PICTURE = ROOT / "docs" / "pictures" / "work-precision.png"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--slow", action="store_true", help="at N = 100,000 too: half an hour")
    parser.add_argument("--picture", type=Path, default=PICTURE, help="where `precision` draws")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}; choose from {', '.join(SECTIONS)}")
    given = {"race": [options.slow], "gallery": [options.slow], "precision": [options.picture]}
    use_one_blas_thread()
    print(_machine())
    for name in options.sections or SECTIONS:
        SECTIONS[name](*given.get(name, []))


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.split(": ")[1] for line in lines if line.startswith("model name"))
    libraries = ", ".join(f"{x} {version(x)}" for x in ("numpy", "scipy", "scikit-sundae"))
    return (
        f"Measured on {os.cpu_count()} cores of {next(names, platform.processor())}, "
        f"{platform.system()}, Python {platform.python_version()}, {libraries}."
    )


if __name__ == "__main__":
    main()
