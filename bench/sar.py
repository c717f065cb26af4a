"""Species–area fits: their speed and, on request, four slower checks.

python bench/sar.py peer              beside PyPI sars, which takes minutes
python bench/sar.py search            the least-squares search against brute force
python bench/sar.py coverage [N]      how often 95% bands hold the truth, on N tables a row
python bench/sar.py breaks [N]        how often a breakpoint is announced, on N tables a row
"""

import sys
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import chain, product
from pathlib import Path

import numpy as np
import pandas as pd

from harness import DATA, Row, best_times, show
from sympatry.sar import MODELS, fit_model, fit_sar
from sympatry.sar.breaks import NEEDED_LEAD

TABLES = ("galapagos", "aegean", "niering")
# The size of the negative binomial; the Poisson's is infinite.
NOISES = {"Poisson": np.inf, "Negative binomial": 10.0}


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


def peer() -> Iterator[Row]:
    """Least squares beside PyPI sars. It is slow, so it runs once."""
    for name in TABLES:
        yield from _beside_sars(name)


def rows() -> Iterator[Row]:
    """All 20 models with their bands, on each real table and under each family."""
    families = ("normal", "poisson", "negative_binomial")
    for name in (*TABLES, "habitats") if DATA.is_dir() else ():
        path = DATA / "islands" / f"{name}.csv"
        calls = [partial(fit_sar, path, family=family, seed=0) for family in families]
        for family, seconds in zip(families, best_times(*calls, rounds=2), strict=True):
            note = "at most 3 s" + " **missed**" * (seconds > 3)
            yield Row(f"20 species–area models with bands, {name}, {family}", seconds, note=note)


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


def simulated_survey(n: int, size: float, seed: int) -> tuple[np.ndarray, ...]:
    """Areas from 0.1 to 1,000, ascending; their expected richness 10·A^0.3; and counts."""
    rng = np.random.default_rng([n, seed])
    area = np.sort(10 ** rng.uniform(-1, 3, n))
    truth = 10 * area**0.3
    return area, truth, rng.poisson(truth * (1 if size == np.inf else rng.gamma(size, 1 / size, n)))


def _covered(family: str, n: int, size: float, seed: int) -> np.ndarray:
    """Whether the band holds the truth at the smallest, middle and largest island."""
    area, truth, richness = simulated_survey(n, size, seed)
    at = [0, n // 2, -1]
    band = fit_sar(area, richness, family=family, predict=area[at], seed=seed).predictions
    return ((band["low"] <= truth[at]) & (truth[at] <= band["high"])).to_numpy()


def check_coverage(tables: int = 200) -> None:
    """Prints the coverage of the model average's 95% band, with all 20 models."""
    print("| Family | Islands | Noise | Smallest | Middle | Largest |\n|---|---|---|---|---|---|")
    for family, n, noise in product(("normal", "negative_binomial"), (10, 20), NOISES):
        hits = np.mean([_covered(family, n, NOISES[noise], seed) for seed in range(tables)], axis=0)
        shares = " | ".join(f"{share:.1%}" for share in hits)
        print(f"| `{family}` | {n} | {noise} | {shares} |", flush=True)


CURVES = {
    "Power law": lambda area: 10 * area**0.3,
    "Semi-log": lambda area: 22 + 8 * np.log(area),
    "Saturating": lambda area: 14 * np.log1p(area / 0.3) / (1 + np.log1p(area) / 10),
    "Flat, then a power law": lambda area: 20 * np.maximum(area / 8, 1) ** 0.5,
}


def _lead(curve: str, seed: int) -> float:
    """The best broken line's lead. The seed cycles through sizes, noises and families."""
    n, size = (13, 25, 60)[seed % 3], (np.inf, 20.0)[seed // 3 % 2]
    family = ("normal", "negative_binomial")[seed // 6 % 2]
    rng = np.random.default_rng([len(curve), seed])
    area = 10 ** rng.uniform(-1, 3, n)
    patchiness = 1 if size == np.inf else rng.gamma(size, 1 / size, n)
    richness = rng.poisson(CURVES[curve](area) * patchiness)
    return fit_sar(area, richness, family=family, bootstrap=0).breakpoints["lead"].max()


def check_breaks(tables: int = 60) -> None:
    """Prints how often a breakpoint is announced, on three smooth curves and a broken one."""
    print("| Truth | 13 islands | 25 | 60 | All |\n|---|---|---|---|---|")
    for curve in CURVES:
        found = np.array([_lead(curve, seed) > NEEDED_LEAD for seed in range(tables)])
        shares = [*(found[i::3].mean() for i in range(3)), found.mean()]
        print(f"| {curve} | {' | '.join(f'{share:.0%}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["peer"]:
            show(peer())
        case ["search"]:
            check_search()
        case ["coverage", *tables]:
            check_coverage(*map(int, tables))
        case ["breaks", *tables]:
            check_breaks(*map(int, tables))
        case _:
            show(chain(rows(), scaling()))
