"""The demo's coexistence–area analyses, on the parameters fitted to its simulated counts."""

from pathlib import Path

from sympatry.coexistence.area import coexistence_area
from sympatry.results import Result


def example(inputs: Path) -> dict[str, Result]:
    """Analyses the simulated tables that the fecundity example left in `inputs`."""
    result = coexistence_area(
        inputs / "simulated_alpha_draws.csv",
        inputs / "simulated_lambda_draws.csv",
        inputs / "simulated_traits.csv",
        inputs / "simulated_abundances.csv",
        plot_area=25,
        nulls=True,
        replicates=20,
        interval=0.9,
        seed=1,
    )
    tables = [
        inputs / f"simulated_{name}.csv" for name in ("alpha", "lambda", "traits", "abundances")
    ]
    alpha, lambda_, traits, abundances = tables
    persistent = coexistence_area(
        alpha, lambda_, traits, abundances, rule="persistent", dispersal=0.05, plot_area=25, seed=1
    )
    return {"coexist": result, "coexist-persistent": persistent}
