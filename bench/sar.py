"""Species–area fits beside PyPI sars. `python bench/sar.py search` checks them by brute force."""

import sys
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from harness import DATA, Row, best_times, show
from sympatry.sar import MODELS, fit_model, fit_sar


def _beside_sars(name: str) -> Iterator[Row]:
    import sars

    table = pd.read_csv(DATA / "islands" / f"{name}.csv")
    fit = partial(fit_sar, table["area"], table["species"], seed=0)
    fits, whole = best_times(partial(fit, bootstrap=0), fit, rounds=3)
    found = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        (theirs,) = best_times(lambda: found.append(sars.sar_multi(table)), rounds=1)
    peer = pd.Series({each.model: each.r_squared for each in found[0].fits})
    # What it calls epm2 is R's epm1, and its own epm1 is another curve.
    peer = peer.drop("epm1", errors="ignore").rename({"epm2": "epm1"})
    ours = fit(bootstrap=0).table.set_index("model")["r2"]
    ratio = ((1 - ours) / (1 - peer)).dropna()
    note = f"RSS lower in {sum(ratio < 0.9999)}, higher in {sum(ratio > 1.0001)} of {len(ratio)}"
    yield Row(f"20 species–area models, {name}", fits, "sars", theirs, 20, note)
    yield Row("… with 400 bootstrap replicates", whole, "sars, no bootstrap", theirs)


def rows() -> Iterator[Row]:
    """Every model on each real table. The peer is slow, so it runs once."""
    for name in ("galapagos", "aegean", "niering"):
        yield from _beside_sars(name)


def scaling() -> Iterator[Row]:
    """The whole analysis against the number of simulated islands."""
    rng, sizes, calls = np.random.default_rng(0), (100, 1000, 10_000), []
    for n in sizes:
        area = 10 ** rng.uniform(-3, 4, n)
        calls.append(partial(fit_sar, area, rng.poisson(10 * area**0.25), seed=0))
    times = best_times(*calls, rounds=2)
    for n, seconds in zip(sizes, times, strict=True):
        note = f"{seconds / times[0]:.1f}× the cost of {sizes[0]}"
        yield Row(f"Species–area analysis, {n:,} islands", seconds, note=note)


def check_search(seeds: range = range(1000, 1070)) -> None:
    """Prints each fit to a simulated table that a multistart betters by more than 0.01%."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from reference.sar import brute_force, simulated_table

    ratios = []
    for seed in seeds:
        area, richness = simulated_table(seed)
        for name, model in MODELS.items():
            starts = 6 if model.n_parameters == 2 else 20
            rss, _ = brute_force(name, area, richness, np.random.default_rng(seed), starts=starts)
            fit = fit_model(name, area, richness)
            ratios.append(fit.rss / rss)
            if not ratios[-1] <= 1.0001:
                print(f"table {seed}, {name}: {ratios[-1] - 1:.2%} higher", *fit.flags, flush=True)
    lower, higher = sum(r < 0.9999 for r in ratios), sum(not r <= 1.0001 for r in ratios)
    print(f"Of {len(ratios):,} sums of squares, {lower} are lower and {higher} higher.")


if __name__ == "__main__":
    if sys.argv[1:] == ["search"]:
        check_search()
    else:
        show(chain(rows(), scaling()))
