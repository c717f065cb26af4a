"""Calibration from field sheet to area curve, on simulated surveys whose truth is known.

python bench/calibration.py                      5 studies of each design: a minute's check
python bench/calibration.py 50                   the manual's table
python bench/calibration.py 50 identical few     some designs
python bench/calibration.py 50 --pooling none    the same studies, each species fitted by itself
python bench/calibration.py 20 many lone crowded λ among 45 neighbours, and a lone strong competitor
"""

import argparse
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

import sympatry
from sympatry.fecundity.simulate import expected_seeds
from sympatry.models import MODELS

DRAWS = 100


@dataclass(frozen=True, kw_only=True)
class Design:
    """A survey. Standard deviations are of log λ and of log α, for each species or pair."""

    label: str
    model: str = "beverton-holt"
    competitive: bool = True
    niche: float = 1.5  # own α over others'
    by_study: float = 0  # an SD of the logarithm of that ratio
    species: int = 5
    plots: int = 5
    years: int = 1
    plants: int = 20  # of each species in each plot and year
    by_plot: tuple[float, float] = (0, 0)
    by_year: tuple[float, float] = (0, 0)
    one_species: float = 0  # the first species' own SD of log λ among plots
    fertility: float = 0  # an SD of log λ among plots that all species share
    occupancy: float = 1  # the share of plots in which a species grows
    sizes: float = 0  # an SD of log α among focal species, and another among neighbours
    facilitation: float = 0  # an SD added to others' α, so that some are negative


RICKER = {"model": "ricker", "niche": 4}
DESIGNS = {
    "identical": Design(label="Identical plots"),
    "niches": Design(label="Strong niches, SD 0.15", by_plot=(0.15, 0.15), **RICKER),
    "slight": Design(label="SD 0.15", by_plot=(0.15, 0.15)),
    "real": Design(label="SD 0.4", by_plot=(0.4, 0.4)),
    "one": Design(label="SD 0.8 in one λ", one_species=0.8),
    "years": Design(label="Three years, identical plots", years=3, plants=7, by_year=(0.3, 0.3)),
    "free": Design(label="Free sign, identical plots", competitive=False, model="ricker", niche=2),
    "free-niches": Design(
        label="Free sign, strong niches, SD 0.15",
        competitive=False,
        by_plot=(0.15, 0.15),
        **RICKER,
    ),
    "helped": Design(
        label="Free sign, facilitation, SD 0.4",
        competitive=False,
        by_plot=(0.4, 0.4),
        facilitation=0.02,
        model="ricker",
        niche=2,
    ),
    "patchy": Design(label="Patchy species", species=7, plots=6, occupancy=0.55, plants=15),
    "few": Design(label="Five plants, SD 0.15", plants=5, by_plot=(0.15, 0.15)),
    "fertile": Design(label="Plots differ alike for all", fertility=0.5),
    "alpha": Design(label="SD 0.4 in α alone", by_plot=(0, 0.4)),
    "varied": Design(label="Unequal species, niches of any strength", by_study=0.6, sizes=0.5),
}
# The species of neighbour, how many of them all a plant has on average, and whether one is strong.
ONE_PLOT = {
    "many": {"neighbours": 45, "crowd": 15, "strong": False},
    "lone": {"neighbours": 8, "crowd": 15, "strong": True},
    "crowded": {"neighbours": 45, "crowd": 45, "strong": True},
}


def counts_of_neighbours(rng, mean):
    return rng.negative_binomial(0.7, 0.7 / (0.7 + mean))


def seeds_about(rng, mean):
    return rng.negative_binomial(2, 2 / (2 + mean))


def simulate(design, rng):
    """The field sheet and the traits, and the true α and λ tables."""
    n, cells = design.species, (design.years, design.plots)
    names = np.array([f"s{i}" for i in range(n)])
    own, seeds = (0.08, 12) if design.model == "ricker" else (0.25, 100)

    def varied(which, *shape):
        by_year = rng.normal(0, design.by_year[which], (design.years, 1, *shape))
        return by_year + rng.normal(0, design.by_plot[which], (design.plots, *shape))

    is_own = np.eye(n, dtype=bool)
    niche = design.niche * rng.lognormal(0, design.by_study)
    response, effect = rng.lognormal(0, design.sizes, (2, n))
    alpha = np.where(is_own, own, own / niche) * rng.lognormal(0, 0.35, (n, n))
    alpha *= np.outer(response, effect)
    alpha += ~is_own * rng.normal(0, design.facilitation, (n, n))
    alpha = alpha * np.exp(varied(1, n, n))
    log_lambda = rng.normal(np.log(seeds), 0.3, n) + varied(0, n)
    log_lambda += rng.normal(0, design.fertility, (design.plots, 1))
    log_lambda[:, :, 0] += rng.normal(0, design.one_species, design.plots)
    grows = rng.random((design.plots, n)) < design.occupancy
    grows[np.arange(design.plots), np.arange(design.plots) % n] = True

    year, plot, focal = np.nonzero(np.broadcast_to(grows, (*cells, n)))
    lambdas = pd.DataFrame({"year": year + 1, "plot": plot + 1, "species": names[focal]})
    lambdas = lambdas.assign(**{"lambda": np.exp(log_lambda[year, plot, focal])})
    alphas = lambdas[["year", "plot"]].assign(focal=names[focal])
    alphas = alphas.merge(pd.DataFrame({"neighbour": names}), how="cross")
    alphas["alpha"] = alpha[year, plot, focal].ravel()

    year, plot, focal = (np.repeat(each, design.plants) for each in (year, plot, focal))
    counts = counts_of_neighbours(rng, 2.0 * grows[plot])
    mean = expected_seeds(
        log_lambda[year, plot, focal], alpha[year, plot, focal], counts, design.model
    )
    sheet = {"year": year + 1, "plot": plot + 1, "focal": names[focal]}
    sheet |= {"seeds": seeds_about(rng, mean), **dict(zip(names, counts.T, strict=True))}
    traits = {"germination": rng.uniform(0.3, 0.6, n), "survival": rng.uniform(0.4, 0.7, n)}
    traits = pd.DataFrame({"species": names, **traits})
    return pd.DataFrame(sheet), traits, alphas, lambdas.assign(model=design.model)


def curve_of(parameters):
    options = {"rule": "persistent", "communities": False, "seed": 1, "threads": 1}
    return sympatry.coexistence_area(parameters, **options).curve


def pairs_coexist(effects, rates, alpha, seeds, traits):
    """Whether each two species of each place can invade each other, as [draw, pair]."""
    model = MODELS[rates["model"].iloc[0]]
    rows = rates[["species"]].merge(traits, how="left")
    growth = model.equilibrium(seeds, rows["germination"].to_numpy(), rows["survival"].to_numpy())[
        0
    ]
    found = []
    for (year, plot), ours in rates.reset_index().groupby(["year", "plot"]):
        here = (effects["year"] == year) & (effects["plot"] == plot)
        here &= effects["neighbour"].isin(ours["species"])
        A = alpha[:, here.to_numpy()].reshape(len(alpha), len(ours), len(ours))
        r = growth[:, ours.index]
        alone = r / np.diagonal(A, axis1=1, axis2=2)
        invades = (r[:, :, None] > A * alone[:, None, :]) & (alone[:, None, :] > 0)
        first, second = np.triu_indices(len(ours), 1)
        found.append(invades[:, first, second] & invades[:, second, first])
    return np.hstack(found)


def study(design, seed, pooling):
    """One study's curve beside the truth, and its pairs' probabilities beside theirs."""
    sheet, traits, alphas, lambdas = simulate(design, np.random.default_rng([seed, 21]))
    options = {"model": design.model, "competitive": design.competitive, "pooling": pooling}
    fit = sympatry.fit_fecundity(sheet, seed=seed, threads=1, **options)
    curve = curve_of(sympatry.parameters(fit, traits=traits, draws=DRAWS))
    curve["true"] = curve_of(sympatry.parameters(alphas, lambdas, traits))["coexisting"]

    given = fit.handover()
    drawn = pairs_coexist(given.effects, given.rates, given.effect_draws, given.rate_draws, traits)
    truth = alphas["alpha"].to_numpy()[None], lambdas["lambda"].to_numpy()[None]
    (true,) = pairs_coexist(alphas, lambdas, *truth, traits)
    differ = np.nan if fit.heterogeneity is None else fit.heterogeneity["probability"].iloc[-1]
    return curve.assign(differ=differ), pd.DataFrame({"p": drawn.mean(axis=0), "true": true})


def report(design, studies, pooling):
    curves, pairs = zip(*(study(design, seed, pooling) for seed in range(studies)), strict=True)
    curve, pairs = pd.concat(curves), pd.concat(pairs)
    ends = curve.groupby("n_plots")[["true", "posterior_mean"]].mean().iloc[[0, -1]]
    low, high = curve["posterior_low"] - 1e-9, curve["posterior_high"] + 1e-9
    unlikely, likely = pairs["true"][pairs["p"] <= 0.1], pairs["true"][pairs["p"] >= 0.9]
    cells = [
        design.label,
        *(" → ".join(f"{x:.2f}" for x in ends[name]) for name in ends),
        f"{curve['true'].between(low, high).mean():.0%}",
        f"{(high - low).mean():.2f}",
        *(f"{each.mean():.0%} of {len(each)}" if len(each) else "–" for each in (unlikely, likely)),
        f"{curve['differ'].mean():.2f}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)


def one_plot(rng, design, neighbours, crowd, strong):
    """Five species' plants among many neighbours, the first of which may be `strong` on s0."""
    own, seeds = (0.08, 12) if design.model == "ricker" else (0.25, 100)
    names = [f"s{j}" for j in range(neighbours)]
    alpha = np.where(np.eye(5, neighbours, dtype=bool), own, own / 4)
    alpha *= rng.lognormal(0, 0.35, alpha.shape)
    if strong:
        alpha[0, 5] = 10 * own / 4
    log_lambda, focal = rng.normal(np.log(seeds), 0.3, 5), np.repeat(np.arange(5), design.plants)
    counts = counts_of_neighbours(rng, np.full((len(focal), neighbours), crowd / neighbours))
    mean = expected_seeds(log_lambda[focal], alpha[focal], counts, design.model)
    sheet = pd.DataFrame(counts, columns=names)
    return (
        sheet.assign(focal=np.array(names)[focal], seeds=seeds_about(rng, mean)),
        log_lambda,
        alpha,
    )


def among_many(studies, pooling, *, neighbours, crowd, strong):
    """How often 90% intervals hold λ, or a lone competitor's α, among many neighbours."""
    base = Design(label="", plants=150 if strong else 100)
    for model in ("beverton-holt", "ricker"):
        for competitive in (True, False):
            held, found = [], []
            for seed in range(studies):
                rng = np.random.default_rng([seed, 45])
                sheet, log_lambda, alpha = one_plot(
                    rng, replace(base, model=model), neighbours, crowd, strong
                )
                options = {"model": model, "competitive": competitive, "pooling": pooling}
                fit = sympatry.fit_fecundity(sheet, seed=seed, threads=1, **options)
                rows, true = fit.lambda_, np.exp(log_lambda)
                if strong:
                    rows, true = fit.alpha.iloc[[5]], alpha[0, 5]
                    found.append(rows["alpha"].iloc[0] / true)
                held += list((rows["lower"] <= true) & (true <= rows["upper"]))
            what = "the lone competitor's α" if strong else "λ"
            size = f", at a median of {np.median(found):.0%} of its size" if strong else ""
            kind = "competitive" if competitive else "free"
            print(f"{model}, {kind}: {what} held in {np.mean(held):.0%}{size}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", type=int, nargs="?", default=5)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS))
    parser.add_argument("--pooling", default="shared")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sympatry.SympatryWarning)
    if chosen := [DESIGNS[name] for name in arguments.designs if name not in ONE_PLOT]:
        print(
            "| Design | Truth | Found | Band holds | Band width | Pairs at p ≤ 0.1 that coexist "
            "| At p ≥ 0.9 | Plots differ |\n|---|---|---|---|---|---|---|---|"
        )
    for design in chosen:
        report(design, arguments.studies, arguments.pooling)
    for name in arguments.designs:
        if name in ONE_PLOT:
            among_many(arguments.studies, arguments.pooling, **ONE_PLOT[name])


if __name__ == "__main__":
    main()
