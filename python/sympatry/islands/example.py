"""The demo's island assembly."""

from pathlib import Path

import numpy as np
import pandas as pd

from sympatry.islands.simulate import simulate_islands
from sympatry.results import Result
from sympatry.tables import write_csv


def example(inputs: Path) -> dict[str, Result]:
    """Writes a simulated pool into `inputs` as a template, and runs a small sweep of drawn ones."""
    rng = np.random.default_rng(7)
    names = [f"Simulated {i + 1}" for i in range(30)]
    traits = {
        "growth": rng.normal(1, 0.2, 30).round(3),
        "capacity": rng.normal(500, 30, 30).round(),
    }
    write_csv(pd.DataFrame({"species": names, **traits}), inputs / "simulated_pool_traits.csv")
    matrix = rng.normal(-3, 0.6, (30, 30)).round(2)
    np.fill_diagonal(matrix, 0)
    interactions = pd.DataFrame(matrix, pd.Index(names, name="species"), names).reset_index()
    write_csv(interactions, inputs / "simulated_pool_interactions.csv")
    return {"islands": simulate_islands(sweep={"immigration": [0, 0.1]}, pools=8, seed=1)}
