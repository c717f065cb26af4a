"""Fits of interactions: their time on real tables, and their calibration on simulated ones.

`python bench/interactions.py coverage [STUDIES [WORD]]` measures how often intervals cover, in each
design whose name has the word. With `alarms` for `coverage`, it counts the fits told "better".
With `sown`, it measures the intervals and the forecasts of sown designs.
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from harness import DATA, Row, best_times, show
from sown_studies import INOCULUM, Generator, Study, grown, named, sown_study, unequal, unrelated
from sympatry import integrate_glv
from sympatry._checks import Floats
from sympatry.lotka_volterra import InteractionFit, fit_endpoints, fit_time_series


def community(rng: Generator, n: int) -> tuple[Floats, Floats, Floats]:
    """r, A and the equilibrium of competitors that all coexist."""
    x, r = rng.uniform(30, 150, n), rng.uniform(0.4, 1.1, n)
    shares = np.eye(n) + rng.uniform(-0.2, 1, (n, n)) * (1 - np.eye(n)) / (n - 0.5)
    return r, shares * (r / shares.sum(axis=1))[:, None] / x, x


def censuses(rng: Generator, counting: float = 0, plots: int = 4, apart: bool = False) -> Study:
    """Four species for 25 years, by the Ricker model with noise of 0.2 a year.

    With `apart`, they do not interact. One plot starts at the equilibrium, and several far from it.
    """
    r, A, x = community(rng, 4)
    if apart:
        A = np.diag(r / x)
    parts = []
    for plot in range(plots):
        counts = [x * rng.lognormal(-0.5, 0.7, 4) if plots > 1 else x]
        for _ in range(24):
            counts.append(counts[-1] * np.exp(r - A @ counts[-1] + rng.normal(0, 0.2, 4)))
        read = np.array(counts) * rng.lognormal(0, counting, (25, 4))
        parts.append(named(read).assign(plot=plot, year=range(2001, 2026)))
    return pd.concat(parts), np.column_stack([r, A])


def cultures(rng: Generator, sampling: float, process: float, apart: bool = False) -> Study:
    """Three species in four flasks, sampled 12 times at uneven steps, in continuous time."""
    r, A, x = community(rng, 3)
    if apart:
        A = np.diag(r / x)
    days, flasks = np.array([0, 1, 2, 3, 4, 5, 7, 9, 11, 14, 17, 20]), []
    for flask in range(4):
        path = [x * 10 ** rng.uniform(-1.7, 0.2, 3)]
        for _ in range(4 * days[-1]):
            growth = r + rng.normal(0, 2 * process, 3)
            path.append(np.asarray(integrate_glv(growth, -A, path[-1], 0.25).abundance))
        counts = np.array(path)[4 * days] * rng.lognormal(0, sampling, (len(days), 3))
        flasks.append(named(counts).assign(flask=flask, day=days))
    return pd.concat(flasks), np.column_stack([r, A])


def predation(rng: Generator) -> Study:
    """A predator and its prey through three cycles, sampled 25 times with an error of 20%."""
    truth, days = np.array([[0.55, 0, 0.028], [-0.8, -0.024, 0]]), 1.25 * np.arange(25)
    counts = grown(truth, np.array([[30, 4]]) * rng.lognormal(0, 0.2, 2), days)[0]
    return named(counts * rng.lognormal(0, 0.2, counts.shape)).assign(day=days), truth


def harvests(rng: Generator, noise: float, copies: int, apart: bool = False) -> Study:
    """The feasible combinations of up to three of four species."""
    r, A, x = community(rng, 4)
    if apart:
        A = np.diag(r / x)
    B, ends = A / r[:, None], []
    for sown in map(np.array, product([False, True], repeat=4)):
        x = np.zeros(4)
        x[sown] = np.linalg.solve(B[np.ix_(sown, sown)], np.ones(sown.sum()))
        if 0 < sown.sum() < 4 and (x[sown] > 0).all():
            ends += [x] * copies
    return named(ends * rng.lognormal(0, noise, (len(ends), 4))), np.column_stack([r * np.nan, B])


Designs = dict[str, tuple[Callable[[Generator], Study], Callable[..., InteractionFit]]]


def of_series(designs: dict[str, Callable[[Generator], Study]]) -> Designs:
    return {case: (simulate, fit_time_series) for case, simulate in designs.items()}


ONCE = partial(sown_study, times=(0, 24))
SOWN: dict[str, Callable[..., Study]] = {
    "sown cultures": sown_study,
    "sown cultures, measured starts": partial(sown_study, measured_starts=True),
    "sown cultures, optical densities": partial(sown_study, noise=0.05, blank=0.005, limit=0),
    "sown cultures, additive noise": partial(sown_study, noise=0, blank=0.02, limit=0),
    "sown cultures, hundredfold sizes": partial(sown_study, community=unequal),
    "sown cultures, no interactions": partial(sown_study, strength=0),
    "sown pairs": partial(sown_study, n=5, count=40, largest=2),
    "sown cultures, 16 species": partial(sown_study, n=16, count=200, times=(0, 8, 36)),
    "sown cultures, sampled once": ONCE,
    "sown cultures, sampled once, few": partial(ONCE, n=12, count=60),
    "sown pairs and trios, sampled once": partial(ONCE, n=10, count=160, largest=3),
    "sown cultures, sampled once, late": partial(ONCE, times=(0, 72)),
    "sown cultures, sampled once, extinctions": partial(ONCE, strength=1.8, limit=0.02),
    "sown cultures, sampled once, normal effects": partial(ONCE, community=unrelated),
    "sown cultures, sampled once, no interactions": partial(ONCE, strength=0),
}
COVERAGE = of_series(
    {
        "yearly censuses": censuses,
        "yearly censuses, counting error": partial(censuses, counting=0.2),
        "yearly censuses of one plot, counting error": partial(censuses, counting=0.2, plots=1),
        "flasks, sampling error": partial(cultures, sampling=0.15, process=0),
        "flasks, process noise": partial(cultures, sampling=0, process=0.1),
        "flasks, both": partial(cultures, sampling=0.15, process=0.1),
    }
) | {
    "endpoints, five replicates": (partial(harvests, noise=0.25, copies=5), fit_endpoints),
    "endpoints, unreplicated": (partial(harvests, noise=0.15, copies=1), fit_endpoints),
}
ALARMS = of_series(
    {
        "independent species, sown": partial(sown_study, n=5, count=40, largest=4, strength=0),
        "independent species, yearly": partial(censuses, counting=0.2, apart=True),
        "independent species, one plot": partial(censuses, counting=0.2, plots=1, apart=True),
        "independent species, flasks": partial(cultures, sampling=0.15, process=0.1, apart=True),
        "competitors, sown": partial(sown_study, n=5, count=40, largest=4),
        "predator and prey": predation,
    }
) | {"independent endpoints": (partial(harvests, noise=0.2, copies=2, apart=True), fit_endpoints)}


def _fits(
    designs: Designs, studies: int, word: str, **options: object
) -> Iterator[tuple[str, float, list[tuple[InteractionFit, Floats]]]]:
    """For each design: its name, the seconds that a fit takes, and each fit with its truth."""
    for case, (simulate, fit) in designs.items():
        if word in case:
            simulated = [simulate(np.random.default_rng(seed)) for seed in range(studies)]
            start = time.process_time()
            fits = [(fit(table, k, **options), truth) for k, (table, truth) in enumerate(simulated)]
            yield (
                f"Interactions from simulated {case}",
                (time.process_time() - start) / studies,
                fits,
            )


def coverage(studies: int, word: str = "") -> Iterator[Row]:
    for case, seconds, fits in _fits(COVERAGE, studies, word, check=False, draws=59):
        every, own, rates = [], [], []
        for fit, truth in fits:
            rows = fit.coefficients.assign(truth=truth.ravel()).dropna(subset="truth")
            inside = rows["truth"].between(rows["low"], rows["high"])
            every.append(inside.mean())
            own.append(inside[rows["focal"] == rows["by"]].mean())
            rates.append(inside[rows["term"] == "growth"].mean())
        error = np.std(every, ddof=1) / np.sqrt(studies)
        note = (
            f"in {studies} studies, 90% intervals cover {np.mean(every):.1%} ± {error:.1%}; "
            f"of self-limitation, {np.mean(own):.0%}"
        )
        if not np.isnan(rates).any():
            note += f"; of r, {np.mean(rates):.0%}"
        yield Row(case, seconds, note=note)


def _bands_cover(
    fit: InteractionFit, truth: Floats, simulate: Callable[..., Study], rng: Generator
) -> float:
    """The share of last readings inside their bands, in new mixtures of up to eight species."""
    n = len(truth)
    table, _ = simulate(rng, count=2 * n + 30, largest=min(n, 8), community=lambda *_: truth)
    mixed = table[table["culture"] >= 2 * n]
    first, last = (mixed[mixed["time"] == t].iloc[:, :n] for t in (0, mixed["time"].max()))
    members, read = (first > 0).to_numpy().ravel(), last.to_numpy().ravel()
    bands = fit.predict(INOCULUM * (first > 0), mixed["time"].max())
    # A reading of 0 stands for any abundance below the smallest that was read.
    highest = np.where(read > 0, read, read[read > 0].min())
    inside = (bands["low"] <= highest) & (read <= bands["high"])
    return float(inside[members].mean())


def sown(studies: int, word: str = "") -> Iterator[Row]:
    """The seeds are not those on which the fit was tuned."""
    for case in (case for case in SOWN if word in case):
        shares, start = [], time.process_time()
        for seed in range(1000, 1000 + studies):
            rng = np.random.default_rng(seed)
            table, truth = SOWN[case](rng)
            fit = fit_time_series(table, seed, check=False, draws=20, threads=1)
            rows = fit.coefficients
            inside = (rows["low"] <= truth.ravel()) & (truth.ravel() <= rows["high"])
            growth, own = rows["term"] == "growth", rows["focal"] == rows["by"]
            parts = [inside, inside[growth], inside[own], inside[~growth & ~own]]
            bands = _bands_cover(fit, truth, SOWN[case], rng)
            shares.append([*(part.mean() for part in parts), bands])
        every, rates, limitation, others, bands = np.mean(shares, axis=0)
        error = np.std(shares, axis=0, ddof=1)[0] / np.sqrt(studies)
        note = (
            f"in {studies} studies, 90% intervals cover {every:.1%} ± {error:.1%}; of r, "
            f"{rates:.0%}; of self-limitation, {limitation:.0%}; of other effects, {others:.0%}; "
            f"of new readings, {bands:.0%}"
        )
        seconds = (time.process_time() - start) / studies
        yield Row(f"Interactions from simulated {case}", seconds, note=note)


def alarms(studies: int, word: str = "") -> Iterator[Row]:
    for case, seconds, fits in _fits(ALARMS, studies, word, draws=20):
        told = sum(bool(fit.predicts_better) for fit, _ in fits)
        yield Row(case, seconds, note=f"told “better” in {told} of {studies} studies")


def rows() -> Iterator[Row]:
    for name, fit in (
        ("microbiome/series.csv", fit_time_series),
        ("endpoints/native_plants.csv", fit_endpoints),
        ("endpoints/algae.csv", fit_endpoints),
    ):
        if (DATA / name).exists():
            (seconds,) = best_times(partial(fit, DATA / name, seed=1), rounds=2)
            yield Row(f"Interactions from {name}, with checks", seconds)
    yield from coverage(4)
    yield from sown(4)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        show(rows())
    else:
        measure = {"coverage": coverage, "sown": sown, "alarms": alarms}[sys.argv[1]]
        show(measure(int(sys.argv[2]) if sys.argv[2:] else 10, *sys.argv[3:]))
