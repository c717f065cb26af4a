"""Prints every speed ratio as Markdown. With --scaling, cost against size instead.

    pip install ".[bench]" && python bench/run.py [--scaling] [topic ...]

Run it on an otherwise idle machine.
"""

import argparse
import platform
from importlib import import_module
from importlib.metadata import version

from harness import DATA, show
from sympatry import _core

TOPICS = (
    "census",
    "states",
    "nulls",
    "persistence",
    "mechanisms",
    "causes",
    "glv",
    "frequency",
    "fecundity",
    "interactions",
    "cultures",
    "sar",
    "interrupt",
)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("topics", nargs="*", default=TOPICS, help=", ".join(TOPICS))
    parser.add_argument("--scaling", action="store_true", help="measure cost against size")
    arguments = parser.parse_args()
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    print(f"{platform.machine()}, {_core.active_simd()}; {libraries}")
    if not DATA.is_dir():
        print("Cases on real data are left out: see docs/reproducing.md.")
    for topic in arguments.topics:
        measure = getattr(import_module(topic), "scaling" if arguments.scaling else "rows", None)
        if measure:
            print(f"\n{topic}\n")
            show(measure())


if __name__ == "__main__":
    main()
