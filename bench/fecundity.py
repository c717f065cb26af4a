"""The fecundity fits: how often their intervals cover the truth, and what they cost.

python bench/fecundity.py                       times
python bench/fecundity.py coverage fast 100     coverage over 100 data sets of each scenario
python bench/fecundity.py coverage bayes 20 heterogeneous
python bench/fecundity.py season                both fits of the real season, side by side
python bench/fecundity.py diverse               left-out densities of the wildflowers
python bench/fecundity.py memory                the peak for 150,000 plants
"""

import sys
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from harness import DATA, Row, best_times, memory_kilobytes, show
from sympatry import SympatryWarning, fit_fecundity

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from surveys import RAINS, Experiment, FieldSurvey

SEASON = DATA / "fecundity" / "caracoles_neighbours.csv"
WILDFLOWERS = DATA / "diverse" / "wildflowers.csv"

BEVERTON_HOLT, LAW_WATKINSON = {"model": "beverton-holt"}, {"model": "law-watkinson"}
COMPETITIVE = {"competitive": True}
GRADIENT = {"covariates": ["rain"], "at": {"rain": RAINS}}
RICKER_EXPERIMENT = Experiment(model="ricker", alpha=(0.01, 0.15))

# Each is a study, and the options of the model that generated it.
SCENARIOS = {
    "heterogeneous": (FieldSurvey(), {}),
    "homogeneous": (FieldSurvey(plot_effects=False), {"parameters": "homogeneous"}),
    "2 plants per plot and year": (FieldSurvey(plants=2), {}),
    "few, erratic seeds": (FieldSurvey(seeds=4, phi=0.8), {}),
    "60 plots": (FieldSurvey(years=2, plots=60, plants=3), {}),
    "Beverton–Holt": (FieldSurvey(alpha=0.3, **BEVERTON_HOLT), BEVERTON_HOLT),
    "Law–Watkinson": (FieldSurvey(alpha=0.4, **LAW_WATKINSON), LAW_WATKINSON),
    "competitive Ricker": (FieldSurvey(multiplied=True), COMPETITIVE),
    "competitive Ricker, effects added": (FieldSurvey(**COMPETITIVE), COMPETITIVE),
    "competitive Beverton–Holt": (
        FieldSurvey(alpha=0.3, **BEVERTON_HOLT),
        BEVERTON_HOLT | COMPETITIVE,
    ),
    "treatments": (Experiment(treatments=2), BEVERTON_HOLT),
    "treatments, competitive": (Experiment(treatments=2), BEVERTON_HOLT | COMPETITIVE),
    "treatments, competitive Ricker": (replace(RICKER_EXPERIMENT, treatments=2), COMPETITIVE),
    "treatments, Law–Watkinson": (
        Experiment(treatments=2, alpha=(0.2, 1.3), **LAW_WATKINSON),
        LAW_WATKINSON,
    ),
    "plot totals": (Experiment(totals=True), BEVERTON_HOLT),
    "gradient": (replace(RICKER_EXPERIMENT, gradient=True, multiplied=False), GRADIENT),
    "gradient, competitive": (Experiment(gradient=True), GRADIENT | BEVERTON_HOLT | COMPETITIVE),
    **{
        f"α = {alpha:g}{kind}": (
            Experiment(species=1, replicates=6, alpha=(alpha, alpha)),
            BEVERTON_HOLT | options,
        )
        for kind, options in (("", {}), (", competitive", COMPETITIVE))
        for alpha in (0.01, 1.5, 3)
    },
}


def coverage(method, replicates, scenarios):
    """Prints the share of true values inside the 90% intervals, ± its standard error."""
    print("| Scenario | Method | Data sets | λ | α | Contrasts |\n|---|---|---|---|---|---|")
    for name in scenarios:
        study, options = SCENARIOS[name]
        # A data set of one species has one α, so it takes more of them.
        count = replicates * (10 if study.species == 1 else 1)
        shares = []
        for seed in range(count):
            simulated = study.simulate(np.random.default_rng(seed))
            # Short chains: coverage gains more from further data sets than from further draws.
            short = {"method": method, "chains": 2, "iterations": 600, "seed": seed}
            fit = fit_fecundity(simulated.observations, **short, **options)
            shares.append(list(simulated.coverage(fit).values()))
        # Values within a data set are correlated, so the error comes from whole data sets.
        mean, error = np.mean(shares, axis=0), np.std(shares, axis=0, ddof=1) / count**0.5
        cells = [f"{100 * m:.1f} ± {100 * e:.1f}%" for m, e in zip(mean, error, strict=True)]
        print(f"| {name} | {method} | {count} | {' | '.join([*cells, ''][:3])} |")
        sys.stdout.flush()


def season():
    """Prints each fit's agreement with the published α of 2016, and with the other fit."""
    published = pd.read_csv(DATA / "caracoles" / "alpha_homogeneous.csv", sep=";", decimal=",")
    published = published[published["year"] == 2016].groupby(["focal", "neighbour"])["magnitude"]
    for parameters in ("homogeneous", "heterogeneous"):
        fits = {}
        for method in ("fast", "bayes"):
            fits[method] = fit = fit_fecundity(SEASON, parameters=parameters, method=method, seed=1)
            species = fit.diagnostics.set_index("species")
            pairs = fit.alpha_average.join(published.mean(), on=["focal", "neighbour"])
            plants = pairs["focal"].map(species["plants"])
            well = pairs[(plants >= 70) & (pairs["together"] >= 15)].dropna()
            rare = pairs[plants <= 10]
            print(
                f"{parameters}, {method}: Spearman "
                f"{well['alpha'].corr(well['magnitude'], method='spearman'):.3f} over {len(well)} "
                f"pairs; species of 10 plants or fewer have |α| ≤ {rare['alpha'].abs().max():.2f} "
                f"and a median standard error of {rare['se'].median():.2f}; "
                f"{species['converged'].sum()} of {len(species)} species converged"
            )
        print(fits["bayes"].diagnostics.round(3).to_string(index=False))
        fast, bayes = fits["fast"].alpha, fits["bayes"].alpha
        width = (fast["upper"] - fast["lower"]) / (bayes["upper"] - bayes["lower"])
        shift = (fast["alpha"] - bayes["alpha"]) / bayes["se"]
        for label, values in (("shift in standard errors", shift), ("ratio of widths", width)):
            low, middle, high = values.quantile([0.05, 0.5, 0.95])
            print(f"  fast against bayes, {label}: {middle:.2f} ({low:.2f} to {high:.2f})")
        sys.stdout.flush()


def diverse():
    """Prints the mean log density of plants left out of the fit, a fifth at a time."""
    plants = pd.read_csv(WILDFLOWERS)
    for parameters in ("homogeneous", "heterogeneous"):
        predictions, start, converged = [], time.process_time(), []
        for fold in range(5):
            is_left_out = plants.index % 5 == fold
            fit = _fit(plants[~is_left_out], parameters=parameters)
            converged += list(fit.diagnostics["converged"])
            predictions.append(fit.predict(plants[is_left_out]))
        found = pd.concat(predictions)
        held = found["seeds"].between(found["low"], found["high"]).mean()
        print(
            f"{parameters}: {found['log_density'].mean():.3f}; 90% intervals hold {held:.1%}; "
            f"{np.mean(converged):.0%} converged; {(time.process_time() - start) / 5:.1f} s a fold",
            flush=True,
        )


def memory():
    """Prints the most memory that this process holds while it fits 150,000 plants."""
    observations = FieldSurvey(years=5, plots=9, plants=834).simulate(np.random.default_rng(1))
    fit = _fit(observations.observations)
    converged = fit.diagnostics["converged"].all()
    print(f"{memory_kilobytes() / 1e3:.0f} MB, {time.process_time():.0f} s, converged: {converged}")


def _fit(observations, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SympatryWarning)
        return fit_fecundity(observations, seed=1, threads=1, **options)


def rows():
    """The pooled fit beside NumPyro's unpooled one, whose compilation is left out."""
    plants = pd.read_csv(SEASON)
    one = plants[plants["focal"] == "BEMA"]
    by_numpyro = {"method": "bayes", "pooling": "none"}
    fast, bayes = best_times(lambda: _fit(one), lambda: _fit(one, **by_numpyro), rounds=2)
    yield Row("Fast fecundity fit, 287 plants in 9 plots", fast, "our NumPyro model", bayes)
    drought, wildflowers = pd.read_csv(DATA / "drought" / "seeds.csv"), pd.read_csv(WILDFLOWERS)
    cases = {
        "17 species and 2,330 plants": lambda: _fit(plants),
        "competitive, 6 species, 2 treatments and 1,677 plants": lambda: _fit(
            drought, **BEVERTON_HOLT, **COMPETITIVE
        ),
        "22 species, 52 neighbours, 99 plots and 5,736 plants": lambda: _fit(wildflowers),
    }
    for case, call in cases.items():
        yield Row(f"Fast fecundity fit, {case}", *best_times(call, rounds=1))


def scaling():
    """The fast fit against plots, years and plants."""
    sizes = (5, 9, 6), (5, 9, 60), (5, 9, 834), (50, 9, 6), (5, 90, 6), (5, 900, 6)
    for years, plots, plants in sizes:
        survey = FieldSurvey(years=years, plots=plots, plants=plants)
        observations = survey.simulate(np.random.default_rng(1)).observations
        (seconds,) = best_times(lambda table=observations: _fit(table), rounds=1)
        size = f"{survey.species} species, {years} years, {plots} plots"
        yield Row(f"Fast fecundity fit, {size}, {len(observations):,} plants", seconds)


if __name__ == "__main__":
    warnings.simplefilter("ignore", SympatryWarning)
    match sys.argv[1:]:
        case []:
            show([*rows(), *scaling()])
        case ["coverage", method, replicates, *scenarios]:
            coverage(method, int(replicates), scenarios or SCENARIOS)
        case ["season"]:
            season()
        case ["diverse"]:
            diverse()
        case ["memory"]:
            memory()
        case _:
            sys.exit(__doc__)
