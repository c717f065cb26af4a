"""The demo's fit of interactions."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from sympatry.lotka_volterra.dynamics import integrate_glv
from sympatry.lotka_volterra.fitting.time_series import fit_time_series
from sympatry.results import Result
from sympatry.tables import write_csv

_SPECIES = ["Simulated A", "Simulated B", "Simulated C"]
_GROWTH = np.array([0.9, 0.7, 0.5])
_MATRIX = np.array([[9, 4, 2], [3, 8, 3], [2, -1, 7]]) / 1000


def example(inputs: Path) -> dict[str, Result]:
    """Writes a simulated time series and endpoints into `inputs`, and fits the first."""
    rng, days = np.random.default_rng(3), np.array([0.0, 1, 2, 3, 4, 6, 8, 10, 13, 16])
    flasks = []
    for flask, start in enumerate([[2, 2, 2], [60, 2, 2], [2, 60, 2], [2, 2, 60]], 1):
        course = integrate_glv(_GROWTH, -_MATRIX, start, days[-1], record=days).trajectory
        counts = np.asarray(course) * rng.lognormal(0, 0.1, (len(days), 3))
        flasks.append(pd.DataFrame(counts.round(1), columns=_SPECIES).assign(flask=flask, day=days))
    series = inputs / "simulated_cultures.csv"
    write_csv(pd.concat(flasks)[["flask", "day", *_SPECIES]], series)

    sown = [start for start in product([0, 1], repeat=3) if 0 < sum(start) < 3]
    ends = [integrate_glv(_GROWTH, -_MATRIX, start, "equilibrium").abundance for start in sown]
    harvest = np.repeat(ends, 4, axis=0) * rng.lognormal(0, 0.1, (4 * len(ends), 3))
    write_csv(pd.DataFrame(harvest.round(1), columns=_SPECIES), inputs / "simulated_endpoints.csv")
    return {"interactions": fit_time_series(series, seed=1)}
