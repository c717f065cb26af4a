"""The demo's census, feasibility domain and invasion graph, of one simulated matrix."""

from pathlib import Path

import numpy as np
import pandas as pd

from sympatry.community.domain.analysis import feasibility_domain
from sympatry.community.invasion.graph import invasion_graph
from sympatry.community.subsets import census
from sympatry.results import Result
from sympatry.tables import write_csv

_SPECIES = ["Grass", "Herb", "Legume", "Rush", "Sedge"]
_SEED = 11


def example(inputs: Path) -> dict[str, Result]:
    """Writes a matrix of five competitors and their growth rates into `inputs`, and analyses it."""
    rng = np.random.default_rng(_SEED)
    n = len(_SPECIES)
    A = rng.uniform(0.1, 0.9, (n, n)).round(2)
    np.fill_diagonal(A, 1)
    r = rng.uniform(0.7, 1.3, n).round(2)
    matrix, growth = inputs / "simulated_matrix.csv", inputs / "simulated_growth.csv"
    write_csv(pd.DataFrame({"species": _SPECIES} | dict(zip(_SPECIES, A.T, strict=True))), matrix)
    write_csv(pd.DataFrame({"species": _SPECIES, "growth": r}), growth)
    return {
        "census": census(matrix, growth),
        "domain": feasibility_domain(matrix, growth, species=_SPECIES[:3]),
        "invasion": invasion_graph(matrix, growth),
    }
