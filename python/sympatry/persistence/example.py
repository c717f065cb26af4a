"""The demo's simulated desert annuals, which germinate in different kinds of year."""

from pathlib import Path

import numpy as np
import pandas as pd

from sympatry.persistence.mechanisms.analysis import coexistence_mechanisms
from sympatry.persistence.projection.analysis import project
from sympatry.results import Result
from sympatry.tables import write_csv

_NAMES = ["Eschscholzia", "Pectocarya", "Schismus"]
_TREATMENTS = ["dry", "wet"]
# By treatment and species. In an average year, Eschscholzia would exclude both of the others.
_FECUNDITY = [[45, 40, 22], [75, 55, 34]]
_GERMINATION = [[0.15, 0.75, 0.6], [0.8, 0.15, 0.7]]
_SURVIVAL = [0.8, 0.8, 0.45]
_PLANTS = [40, 15, 250]


def simulated_tables() -> dict[str, pd.DataFrame]:
    """The α, λ, traits and abundance tables."""
    pairs = pd.MultiIndex.from_product([_NAMES, _NAMES], names=["focal", "neighbour"])
    rows = pd.MultiIndex.from_product([_TREATMENTS, _NAMES], names=["treatment", "species"])
    each = rows.to_frame(index=False)
    return {
        "alpha": pairs.to_frame(index=False).assign(alpha=np.where(np.eye(3), 0.11, 0.1).ravel()),
        "lambda": each.assign(**{"lambda": np.ravel(_FECUNDITY)}, model="beverton-holt"),
        "traits": each.assign(germination=np.ravel(_GERMINATION), survival=_SURVIVAL * 2),
        "abundances": pd.DataFrame({"species": _NAMES, "individuals": _PLANTS}),
    }


def example(inputs: Path) -> dict[str, Result]:
    """Writes the tables into `inputs`, splits the invasion growth rates, and projects."""
    paths = []
    for name, table in simulated_tables().items():
        paths.append(inputs / f"simulated_desert_{name}.csv")
        write_csv(table, paths[-1])
    alpha, lambda_, traits, abundances = paths
    return {
        "mechanisms": coexistence_mechanisms(alpha, lambda_, traits, seed=1),
        "project": project(alpha, lambda_, traits, abundances, years=25, noise=True, phi=2, seed=1),
    }
