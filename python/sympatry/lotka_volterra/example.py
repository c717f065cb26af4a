"""The demo's fit of interactions, and its forecast."""

from collections.abc import Iterable
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.lotka_volterra.dynamics import integrate_glv
from sympatry.lotka_volterra.fitting.time_series import fit_time_series
from sympatry.lotka_volterra.forecast import forecast
from sympatry.results import Result
from sympatry.study.parameters import parameters
from sympatry.tables import write_csv

_SPECIES = ["Simulated A", "Simulated B", "Simulated C", "Simulated D"]
_GROWTH = np.array([0.9, 0.7, 0.5, 0.6])
_MATRIX = np.array([[9, 4, 2, 3], [3, 8, 3, 2], [2, -1, 7, 4], [8, 3, 2, 6]]) / 1000
_DAYS = np.array([0.0, 3, 7, 20])
_ERROR, _LIMIT = 0.1, 0.5


def _starts(sizes: Iterable[int]) -> Floats:
    """Two of each species, in every mixture of some sizes."""
    n = len(_SPECIES)
    mixtures = (members for size in sizes for members in combinations(range(n), size))
    return np.array([2.0 * np.isin(np.arange(n), members) for members in mixtures])


def _cultures(starts: Floats, rng: np.random.Generator) -> pd.DataFrame:
    """Three flasks from each start."""
    flasks = []
    for flask, start in enumerate(np.repeat(starts, 3, axis=0), 1):
        course = integrate_glv(_GROWTH, -_MATRIX, start, _DAYS[-1], record=_DAYS).trajectory
        counts = np.asarray(course) * rng.lognormal(0, _ERROR, (len(_DAYS), len(start)))
        counts[counts < _LIMIT] = 0
        counts[0] = start
        flasks.append(
            pd.DataFrame(counts.round(1), columns=_SPECIES).assign(flask=flask, day=_DAYS)
        )
    return pd.concat(flasks)[["flask", "day", *_SPECIES]]


def _endpoints(starts: Floats, rng: np.random.Generator) -> pd.DataFrame:
    """Four pots from each start."""
    starts = np.repeat(starts, 4, axis=0)
    ends = [integrate_glv(_GROWTH, -_MATRIX, start, "equilibrium").abundance for start in starts]
    harvest = pd.DataFrame(ends * rng.lognormal(0, _ERROR, starts.shape), columns=_SPECIES)
    return harvest.round(1).assign(sown=[" + ".join(np.compress(x > 0, _SPECIES)) for x in starts])


def example(inputs: Path) -> dict[str, Result]:
    """Fits simulated monocultures and pairs, tests that on larger mixtures, and forecasts two."""
    rng = np.random.default_rng(3)
    grown, larger, starts = (
        inputs / f"simulated_{name}.csv" for name in ("sown", "cultures", "starts")
    )
    write_csv(_cultures(_starts([1, 2]), rng), grown)
    write_csv(_cultures(_starts([3, 4]), rng), larger)
    write_csv(_endpoints(_starts([1, 2, 3]), rng), inputs / "simulated_endpoints.csv")
    planned = pd.DataFrame([[2, 2, 2, 2], [0, 2, 2, 40]], columns=_SPECIES)
    write_csv(planned.assign(flask=["all four", "without A"]), starts)
    fit = fit_time_series(grown, seed=1, test=larger, draws=100)
    return {"interactions": fit, "project-cultures": forecast(parameters(fit), starts, time=60)}
