"""The demo's coexistence–area analyses, on the fit of its simulated counts."""

from pathlib import Path

import pandas as pd

from sympatry.coexistence.area import coexistence_area
from sympatry.results import Result
from sympatry.study.parameters import parameters
from sympatry.tables import write_csv

# The six plots lie side by side along their gradient.
_COORDINATES = {"plot": range(1, 7), "x (m)": range(0, 30, 5), "y (m)": 0}


def example(inputs: Path) -> dict[str, Result]:
    """Analyses the fit that the fecundity example saved, and the tables it left in `inputs`."""
    coordinates = inputs / "simulated_coordinates.csv"
    write_csv(pd.DataFrame(_COORDINATES), coordinates)
    given = parameters(
        inputs.parent / "fecundity", traits=inputs / "simulated_traits.csv", draws=40
    )
    abundances = inputs / "simulated_abundances.csv"
    feasible = coexistence_area(
        given, abundances=abundances, plot_area=25, nulls=True, replicates=20, interval=0.9, seed=1
    )
    persistent = coexistence_area(
        given, abundances=abundances, rule="persistent", causes=True, plot_area=25, seed=1
    )
    dispersing = coexistence_area(
        parameters(given, draws=20).select(year=2022),
        rule="persistent",
        dispersal=(0.05, 0, 0.5),
        coordinates=coordinates,
        dispersal_distance=10,
        nested=True,
        plot_area=25,
        interval=0.9,
        seed=1,
    )
    return {"coexist": feasible, "coexist-persistent": persistent, "coexist-dispersal": dispersing}
