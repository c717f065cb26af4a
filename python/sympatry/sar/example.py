"""The demo's species–area analysis, on a simulated archipelago."""

from pathlib import Path

import numpy as np
import pandas as pd

from sympatry.results import Result
from sympatry.sar.analysis import fit_sar
from sympatry.tables import write_csv


def example(inputs: Path) -> dict[str, Result]:
    """Writes `simulated_islands.csv` into `inputs`, and fits it."""
    rng = np.random.default_rng(4)
    area = np.sort(10 ** rng.uniform(-2, 3, 36)).round(3)
    # A power law, but for islets so small that their richness no longer depends on area.
    richness = rng.poisson(14 * np.maximum(area, 0.2) ** 0.3)
    names = [f"Simulated {i + 1}" for i in range(len(area))]
    path = inputs / "simulated_islands.csv"
    write_csv(pd.DataFrame({"island": names, "area (km²)": area, "richness": richness}), path)
    return {"sar": fit_sar(path, bootstrap=200, seed=1)}
