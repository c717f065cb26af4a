"""Null models on the Caracoles data, and the cost of coexistence–area curves against size."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from harness import DATA, Row, best_times, show
from sympatry import coexistence_area
from sympatry.coexistence.assessment import Method, assess
from sympatry.coexistence.replicates import NULLS, perturbed
from sympatry.coexistence.rules import RULES
from sympatry.runs.pieces import Machine
from sympatry.study.parameters import yearly_parameters

REPLICATES = 100
LIMIT = 60.0


def _caracoles(parameters):
    names = f"alpha_{parameters}", f"lambda_{parameters}", "traits"
    return [DATA / "caracoles" / f"{name}.csv" for name in names]


def rows() -> Iterator[Row]:
    """Both nulls, from files to tables, on one core; and what stopping early and threads gain."""
    if not DATA.is_dir():
        return
    for parameters, rule in [
        ("homogeneous", "any"),
        ("heterogeneous", "any"),
        ("homogeneous", "largest"),
    ]:
        files = _caracoles(parameters)
        study = yearly_parameters(*files).study
        subsets = len(NULLS) * REPLICATES * sum(2 ** len(site.species) - 1 for site in study.sites)
        run = partial(
            coexistence_area, *files, rule=rule, nulls=True, replicates=REPLICATES, seed=1
        )
        (seconds,) = best_times(partial(run, threads=1), rounds=1)
        verdict = "within" if seconds < LIMIT else "**missed**"
        yield Row(
            f"Both nulls × {REPLICATES}, Caracoles {parameters}, rule {rule}",
            seconds,
            note=f"{subsets / 1e6:.0f} million subsets; {verdict} the target of {LIMIT:.0f} s",
        )

    shuffled = [perturbed(study, null, i, 1) for null in NULLS for i in range(20)]
    roles, counts = Method(rule=RULES["any"]), Method(rule=RULES["any"], counts=True)
    early, full, two = best_times(
        partial(assess, shuffled, roles, Machine(threads=1)),
        partial(assess, shuffled, counts, Machine(threads=1)),
        partial(assess, shuffled, counts, Machine(threads=2)),
        rounds=3,
    )
    yield Row("Roles of 40 shuffles, stopping early", early, "the full census", full)
    yield Row("Full census of 40 shuffles, two threads", two, "one thread", full)


def _simulated(years, plots, pool=19, present=10):
    """Simulated tables about as rich as Caracoles."""
    rng = np.random.default_rng(1)
    names = np.array([f"sp{i}" for i in range(pool)])
    alphas, lambdas = [], []
    for year, plot in np.ndindex(years, plots):
        here = rng.choice(names, present, replace=False)
        place = {"year": year, "plot": plot}
        pairs = {"focal": here.repeat(present), "neighbour": np.tile(here, present)}
        alphas.append(pd.DataFrame(place | pairs | {"alpha": rng.normal(0.05, 0.2, present**2)}))
        seeds = rng.lognormal(4, 1.5, present)
        lambdas.append(pd.DataFrame(place | {"species": here, "lambda": seeds}))
    traits = pd.DataFrame({"species": names, "germination": 0.6, "survival": 0.4})
    return pd.concat(alphas, ignore_index=True), pd.concat(lambdas, ignore_index=True), traits


def scaling() -> Iterator[Row]:
    """The whole analysis on one core, at the usual size and at ten times each dimension."""
    nulls = {"nulls": True, "seed": 1}
    cases = [
        ("5 years × 9 plots", 5, 9, {}),
        ("5 years × 90 plots", 5, 90, {}),
        ("50 years × 9 plots", 50, 9, {}),
        ("1 year × 200 plots, rule largest", 1, 200, {"rule": "largest"}),
        ("5 years × 9 plots, both nulls × 100", 5, 9, nulls),
        ("5 years × 9 plots, both nulls × 1,000", 5, 9, nulls | {"replicates": 1000}),
    ]
    for case, years, plots, options in cases:
        run = partial(coexistence_area, *_simulated(years, plots), threads=1, **options)
        (seconds,) = best_times(run, rounds=1 if "nulls" in options else 2)
        yield Row(f"Coexistence–area, {case}", seconds, note="simulated; 10 of 19 species a plot")


if __name__ == "__main__":
    show([*rows(), *scaling()])
