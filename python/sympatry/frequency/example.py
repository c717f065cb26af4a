"""The demo's time series and immigration study. All of the data is simulated."""

from pathlib import Path

import numpy as np
import pandas as pd

from sympatry._core import frequency as core
from sympatry.frequency.dependence import frequency_dependence
from sympatry.frequency.immigration.simulate import simulate_immigration
from sympatry.results import Result
from sympatry.tables import write_csv

_SEED = 1
_FREQUENCIES = np.array([0.01, 0.02, 0.03, 0.05, 0.08, 0.14, 0.25, 0.42])


def example(inputs: Path) -> dict[str, Result]:
    """Writes `simulated_counts.csv` into `inputs`, and gives the results by folder name."""
    f = np.array([_FREQUENCIES, _FREQUENCIES])
    # Rare species truly limit themselves more strongly here.
    slope = -0.15 * f**-1.4
    abundance, _, _ = core.simulate(
        2000 * f, -slope * f, slope, immigration=0.05, steps=39, runs=1, seed=_SEED
    )
    counts = np.rint(abundance[0, :, 0]).astype(int)
    table = pd.DataFrame(counts, columns=[f"Species {letter}" for letter in "ABCDEFGH"])
    table.insert(0, "year", np.arange(1981, 1981 + len(table)))
    table.insert(1, "site", "simulated")
    path = inputs / "simulated_counts.csv"
    write_csv(table, path)
    return {
        "frequency": frequency_dependence(path, seed=_SEED),
        "immigration": simulate_immigration(
            observation="k=1", replicates=100, shuffles=199, seed=_SEED
        ),
    }
