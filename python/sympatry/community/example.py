"""The demo's analyses of one simulated matrix, and the end states of a larger pool."""

from pathlib import Path

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.community.domain.analysis import feasibility_domain
from sympatry.community.invasion.graph import invasion_graph
from sympatry.community.states.analysis import end_states
from sympatry.community.subsets import census
from sympatry.results import Result
from sympatry.tables import write_csv

_SPECIES = ["Grass", "Herb", "Legume", "Rush", "Sedge"]
# Too many for a census.
_POOL = [f"Species {number}" for number in range(1, 51)]


def example(inputs: Path) -> dict[str, Result]:
    """Writes the matrices and their growth rates into `inputs`, and analyses them."""
    matrix, growth = _five_competitors(inputs)
    return {
        "census": census(matrix, growth),
        "domain": feasibility_domain(matrix, growth, species=_SPECIES[:3]),
        "invasion": invasion_graph(matrix, growth),
        "states": end_states(_strong_competitors(inputs), threads=1),
    }


def _five_competitors(inputs: Path) -> tuple[Path, Path]:
    rng, n = np.random.default_rng(11), len(_SPECIES)
    A = rng.uniform(0.1, 0.9, (n, n)).round(2)
    r = rng.uniform(0.7, 1.3, n).round(2)
    matrix, growth = inputs / "simulated_matrix.csv", inputs / "simulated_growth.csv"
    write_csv(_square(_SPECIES, A), matrix)
    write_csv(pd.DataFrame({"species": _SPECIES, "growth": r}), growth)
    return matrix, growth


def _strong_competitors(inputs: Path) -> Path:
    rng, n = np.random.default_rng(5), len(_POOL)
    table = _square(_POOL, rng.gamma(5.4, 0.13, (n, n)).round(3))
    table.insert(1, "growth", rng.uniform(0.6, 1.4, n).round(3))
    pool = inputs / "simulated_pool.csv"
    write_csv(table, pool)
    return pool


def _square(species: list[str], A: Floats) -> pd.DataFrame:
    """The matrix as a table, with 1 for each species' effect on itself."""
    np.fill_diagonal(A, 1)
    return pd.DataFrame(A, species, species).reset_index(names="species")
