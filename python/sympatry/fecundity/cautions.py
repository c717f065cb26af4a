"""What a user should know about a fit before relying on it."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sympatry._wording import some
from sympatry.fecundity.priors import Priors

_FEW_TOGETHER = 5

names_of = partial(some, most=8)


def mixed(r_hat: ArrayLike, ess: ArrayLike) -> NDArray[np.bool_]:
    """Whether chains meet the limits of Vehtari et al. (2021)."""
    return np.asarray(np.less(r_hat, 1.01) & np.greater_equal(ess, 400))


def of_fit(tables: dict[str, pd.DataFrame], priors: Priors, model: str) -> Iterator[str]:
    """Cautions about the fitted tables, the gravest first."""
    yield from of_convergence(tables["diagnostics"])
    yield from _of_samples(tables["diagnostics"], tables["fitted"])
    yield from _of_pairs(tables["alpha_average"], priors)
    if model != "ricker":
        yield (
            "These λ and α are Beverton–Holt parameters, which cannot stand in for Ricker ones. "
            "Keep the model column of the λ table: it tells the coexistence analysis so."
        )


def of_convergence(diagnostics: pd.DataFrame) -> Iterator[str]:
    """Cautions about species whose fit has not converged."""
    bad = diagnostics[~diagnostics["converged"]]
    if "r_hat" not in bad:
        if len(bad):
            yield (
                f"The fast fit did not settle for {names_of(bad['species'])}, so the estimates "
                "are rough. Use the bayes method, or narrower priors."
            )
        return
    diverged = bad[bad["divergences"] > 0]
    if len(diverged):
        names = names_of(diverged["species"] + " (" + diverged["divergences"].astype(str) + ")")
        yield (
            f"The sampler had divergent transitions for {names}, so it may have missed part of "
            "the posterior. Raise acceptance towards 0.99, or use narrower priors."
        )
    unmixed = bad[~mixed(bad["r_hat"], bad[["ess_bulk", "ess_tail"]].min(axis=1))]
    if len(unmixed):
        yield (
            f"The chains have not mixed well enough for {names_of(unmixed['species'])}: R-hat "
            f"reaches {unmixed['r_hat'].max():.3f} (it should be under 1.01), and the effective "
            f"sample size falls to {unmixed[['ess_bulk', 'ess_tail']].to_numpy().min():.0f} (it "
            "should be 400 or more). Run more iterations."
        )


def _of_samples(diagnostics: pd.DataFrame, fitted: pd.DataFrame) -> Iterator[str]:
    few = diagnostics[diagnostics["plants"] < (3 * (diagnostics["neighbours"] + 1)).clip(lower=15)]
    if len(few):
        names = names_of(few["species"] + " (" + few["plants"].astype(str) + ")")
        yield (
            f"Too few plants to estimate λ and every α well: {names}. Their estimates lean on the "
            "priors. Go by their intervals, and carry draws into later analyses."
        )
    seeds = fitted.groupby("focal", sort=False)["seeds"]
    barren = seeds.max() == 0
    if barren.any():
        yield (
            f"No plant set any seed in {names_of(barren.index[barren])}. λ is near 0 there, and α "
            "is little more than the prior."
        )
    commonest = seeds.agg(lambda values: values[values > 5].value_counts().max())
    copied = (commonest > 0.8 * seeds.size()) & (seeds.size() >= 15)
    if copied.any():
        yield (
            f"Most plants of {names_of(copied.index[copied])} have exactly the same seed count. If "
            "that is an average filled in for them, the intervals are too narrow and α too near 0."
        )


def _of_pairs(average: pd.DataFrame, priors: Priors) -> Iterator[str]:
    def named(rows: pd.DataFrame) -> str:
        return some(rows["neighbour"] + " on " + rows["focal"], 4)

    met = average.groupby("neighbour", sort=False)["together"].sum()
    if (met == 0).any():
        yield f"Never seen beside any focal plant, so given no α: {names_of(met.index[met == 0])}."
    pairs = average[average["together"] > 0]
    # Either the data pull α far into the prior's tail, or many plants fail to move it at all.
    far = (pairs["alpha"] - priors.alpha_mean).abs() > 3 * priors.alpha_sd
    unmoved = (pairs["se"] > 0.7 * priors.alpha_sd) & (pairs["together"] >= 30)
    if (far | unmoved).any():
        yield (
            f"The prior on α (standard deviation {priors.alpha_sd:g}) holds back the effect of "
            f"{named(pairs[far | unmoved])}. If neighbours are not counted as individuals, or "
            "effects this strong are likely, raise the priors alpha_sd and alpha_spread."
        )
    rare = (pairs["together"] < _FEW_TOGETHER).sum()
    if rare:
        yield (
            f"{rare} of the {len(pairs)} pairs with an α were seen together at fewer than "
            f"{_FEW_TOGETHER} plants, so even their sign is in doubt."
        )
