"""The demo's end states, of a simulated pool that is too large for a census."""

from pathlib import Path

import numpy as np
import pandas as pd

from sympatry.community.states.analysis import end_states
from sympatry.results import Result
from sympatry.tables import write_csv

_SPECIES = [f"Species {number}" for number in range(1, 51)]
_SEED = 5


def example(inputs: Path) -> dict[str, Result]:
    """Writes a matrix of 50 strong competitors, with their growth rates, and finds its states."""
    rng = np.random.default_rng(_SEED)
    n = len(_SPECIES)
    A = rng.gamma(5.4, 0.13, (n, n)).round(3)
    np.fill_diagonal(A, 1)
    columns = {"species": _SPECIES, "growth": rng.uniform(0.6, 1.4, n).round(3)}
    pool = inputs / "simulated_pool.csv"
    write_csv(pd.DataFrame(columns | dict(zip(_SPECIES, A.T, strict=True))), pool)
    return {"states": end_states(pool, threads=1)}
