"""Invasion growth rates: many species in four kinds of year, and a large landscape.

To compare with a release, set SYMPATRY_PEER_PYTHON to a Python in which it is installed.
"""

import os
import subprocess
import sys
import time

import numpy as np
import pandas as pd

import sympatry
from harness import Row, memory_kilobytes


def tables(species, years, plots):
    rng, names = np.random.default_rng(1), [f"s{i:03}" for i in range(species)]
    pairs = pd.MultiIndex.from_product([range(years), range(plots), names, names])
    each = pd.MultiIndex.from_product([range(years), range(plots), names])
    each = each.to_frame(False, ["year", "plot", "species"])
    alpha = 0.1 * np.where(
        np.eye(species), 1, rng.uniform(0, 1.2, (years, plots, species, species))
    )
    g, s = rng.uniform(0.3, 0.9, len(each)), rng.uniform(0.1, 0.6, len(each))
    return (
        pairs.to_frame(False, ["year", "plot", "focal", "neighbour"]).assign(alpha=alpha.ravel()),
        each.assign(**{"lambda": rng.uniform(3, 40, len(each))}),
        each.assign(germination=g, survival=s),
    )


def analyse(species, years, plots):
    """Prints the processor time, the peak memory in MB, and the mean standard error."""
    given, options, model = tables(species, years, plots), {}, "ricker"
    if plots > 1:
        grid = np.arange(plots)
        where = pd.DataFrame({"plot": grid, "x": grid % 10 * 10, "y": grid // 10 * 10})
        options = {"dispersal": 0.1, "coordinates": where, "dispersal_distance": 15}
        model = "beverton-holt"
    function, start = sympatry.coexistence_mechanisms, time.process_time()
    found = function(*given, model, 1, threads=1, **options)
    print(time.process_time() - start, memory_kilobytes() / 1024, found.table["se"].mean())


def measured(*size, python=sys.executable):
    done = subprocess.run([python, __file__, *map(str, size)], capture_output=True, check=True)
    return map(float, done.stdout.split())


def rows():
    seconds, _, error = measured(80, 4, 1)
    case, note = "Ricker, 80 species in four kinds of year", f"mean error {error:.3g}"
    if peer := os.environ.get("SYMPATRY_PEER_PYTHON"):
        theirs, _, their_error = measured(80, 4, 1, python=peer)
        yield Row(case, seconds, "The release", theirs, 5, f"{note}, against {their_error:.3g}")
    else:
        yield Row(case, seconds, note=note)
    for case, size in {
        "Ricker, 300 species in four kinds of year": (300, 4, 1),
        "Beverton–Holt, 20 species in a landscape of 100 plots": (20, 1, 100),
    }.items():
        seconds, memory, _ = measured(*size)
        yield Row(case, seconds, note=f"peak memory {memory:.0f} MB (aim: under 500)")


if __name__ == "__main__":
    analyse(*map(int, sys.argv[1:]))
