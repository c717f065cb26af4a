"""From simulated field sheets to the causes of the rise: how often a false one is announced.

    python bench/causes.py [studies of each kind] [first seed]

Five species grow in five plots, and 20 or 100 plants of each are sampled in each. The plots are
identical, or differ in one way only. Each sheet is fitted and analysed as a user would.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import sympatry
from harness import DATA, Row, best_times, show
from sympatry.coexistence.causes.wording import at_whole_area, is_shown

SPECIES, PLOTS, DRAWS = 5, 5, 80
NAMES = [f"s{i}" for i in range(SPECIES)]
# The standard deviation among plots of log λ or log α, and the chance that a plot has a species.
SPREAD, LISTED = 0.5, 0.6
# A gain of this many species is worth finding.
LARGE = 0.5


def community(rng, cause):
    """Beverton–Holt λ and α by plot, and who is there. Own α is about 1.5 times the others'."""
    alpha = np.where(np.eye(SPECIES), 0.25, 0.25 / 1.5) * rng.lognormal(0, 0.35, (SPECIES,) * 2)
    alpha = np.tile(alpha, (PLOTS, 1, 1))
    seeds = np.tile(100 * rng.lognormal(0, 0.3, SPECIES), (PLOTS, 1))
    listed = np.ones(seeds.shape, dtype=bool)
    if cause == "alpha":
        alpha *= rng.lognormal(0, SPREAD, alpha.shape)
    elif cause == "lambda":
        seeds *= rng.lognormal(0, SPREAD, seeds.shape)
    elif cause == "pool":
        listed = rng.random(seeds.shape) < LISTED
        listed |= np.eye(PLOTS, SPECIES, dtype=bool)
    return seeds, alpha, listed


def field_sheet(rng, plants, seeds, alpha, listed):
    plot, focal = (np.repeat(index, plants) for index in np.nonzero(listed))
    counts = rng.negative_binomial(0.7, 0.7 / 2.7, (len(plot), SPECIES)) * listed[plot]
    mean = seeds[plot, focal] / (1 + (alpha[plot, focal] * counts).sum(axis=1))
    sheet = {"plot": plot, "focal": np.array(NAMES)[focal]}
    sheet["seeds"] = rng.negative_binomial(2, 2 / (2 + mean))
    return pd.DataFrame(sheet | dict(zip(NAMES, counts.T, strict=True)))


def true_tables(seeds, alpha, listed):
    pairs = pd.MultiIndex.from_product([range(PLOTS), NAMES, NAMES])
    each = pd.MultiIndex.from_product([range(PLOTS), NAMES])
    effects = pairs.to_frame(False, ["plot", "focal", "neighbour"]).assign(alpha=alpha.ravel())
    rates = each.to_frame(False, ["plot", "species"]).assign(**{"lambda": seeds.ravel()})
    return effects, rates[listed.ravel()].assign(model="beverton_holt")


def gains(given, traits, seed=1, **options):
    """The causes over the whole area."""
    found = sympatry.coexistence_area(
        given, traits=traits, rule="persistent", causes=True, seed=seed, threads=1, **options
    )
    rows = at_whole_area(found.causes).set_index("cause")
    return rows.assign(announced=is_shown(rows))


def fitted(sheet, draws, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sympatry.SympatryWarning)
        fit = sympatry.fit_fecundity(sheet, competitive=True, seed=1, threads=1, **options)
    return sympatry.parameters(fit, draws=draws)


def study(cause, plants, seed):
    rng = np.random.default_rng([seed, len(cause)])
    truth = community(rng, cause)
    rates = {
        "germination": rng.uniform(0.3, 0.6, SPECIES),
        "survival": rng.uniform(0.4, 0.7, SPECIES),
    }
    traits = pd.DataFrame({"species": NAMES, **rates})
    true = gains(sympatry.parameters(*true_tables(*truth)), traits, seed)["gain"]
    given = fitted(field_sheet(rng, plants, *truth), DRAWS, model="beverton-holt")
    return gains(given, traits, seed, communities=False).assign(true=true, study=seed)


def trial(cause, plants, studies, first):
    start = time.process_time()
    rows = pd.concat([study(cause, plants, seed) for seed in range(first, first + studies)])
    seconds = (time.process_time() - start) / studies
    # Priority effects are not planted, but a study may happen to have them.
    false = rows[rows["announced"] & (rows["true"] == 0)]
    note = f"a false cause in {false['study'].nunique()} of {studies} (aim: a tenth at most)"
    if cause != "none":
        own = rows.loc[[cause]]
        large, held = own[own["true"] >= LARGE], own["true"].between(own["low"], own["high"])
        note += (
            f"; found in {own['announced'].sum()} of {studies}, and in {large['announced'].sum()} "
            f"of the {len(large)} with a gain of {LARGE} or more; mean gain "
            f"{own['gain'].mean():.2f} for a true {own['true'].mean():.2f}, and the band "
            f"held it in {held.sum()}"
        )
    return Row(f"Simulated, {plants} plants; plots differ in: {cause}", seconds, note=note)


def caracoles(*, shuffled):
    sheet = pd.read_csv(DATA / "fecundity/caracoles_neighbours.csv").drop(columns="subplot")
    if shuffled:
        sheet["plot"] = np.random.default_rng(1).permutation(sheet["plot"])
    given, found = fitted(sheet, 100), []
    (seconds,) = best_times(
        lambda: found.append(gains(given, DATA / "caracoles/traits.csv")), rounds=1
    )
    listed = (
        f"{row.Index} {row.gain:.2f} ({row.low:.2f} to {row.high:.2f})"
        for row in found[0].drop("dispersal").itertuples()
    )
    case = "Caracoles, plants shuffled among plots" if shuffled else "Caracoles"
    return Row(f"{case}: causes in 100 draws", seconds, note=f"aim: 60 s; {', '.join(listed)}")


def trials(studies=5, first=0):
    for cause in ("none", "pool", "lambda", "alpha"):
        yield trial(cause, 20, studies, first)
    for cause in ("lambda", "alpha"):
        yield trial(cause, 100, studies, first)


def rows():
    yield from trials()
    if DATA.is_dir():
        yield caracoles(shuffled=False)
        yield caracoles(shuffled=True)


if __name__ == "__main__":
    show(trials(*map(int, sys.argv[1:])))
