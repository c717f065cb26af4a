"""What a user should know about a fit before relying on it."""

from collections.abc import Iterator, Mapping
from functools import partial

import pandas as pd

from sympatry._wording import some
from sympatry.errors import Remedy
from sympatry.fecundity.doubts import DOUBTS, FEW_TOGETHER, Doubt
from sympatry.fecundity.posterior.mixing import mixed
from sympatry.fecundity.specification import Specification
from sympatry.models import DEFAULT_MODEL, MODELS
from sympatry.results.cautions import grave

names_of = partial(some, most=8)


def labels(table: pd.DataFrame) -> "pd.Series[str]":
    """What a message calls each row's species, with its treatment if there are any."""
    if "treatment" not in table:
        return table["species"]
    return table["species"] + " under " + table["treatment"].astype(str)


def of_fit(
    tables: Mapping[str, pd.DataFrame],
    doubted: Mapping[Doubt, list[str]],
    specification: Specification,
) -> Iterator[str]:
    """Cautions about the fitted tables, the gravest first."""
    yield from map(grave, of_convergence(tables["diagnostics"]))
    for doubt in DOUBTS:
        if doubted[doubt]:
            caution = doubt.caution.format(names_of(doubted[doubt]))
            yield grave(caution) if doubt.grave else caution
    if "constraint" in tables and (clear := tables["constraint"]["clear"]).any():
        yield (
            f"Allowing negative α fits clearly better for "
            f"{names_of(labels(tables['constraint'])[clear])}. Their neighbours may help them, or "
            "share their good sites. The competitive fit puts those α near 0."
        )
    yield from _of_pairs(tables["alpha_average"], pooled=specification.pooled)
    if (model := specification.model).name != DEFAULT_MODEL:
        yield (
            f"These λ and α are {model.label} parameters, which cannot stand in for "
            f"{MODELS[DEFAULT_MODEL].label} ones. Keep the model column of the λ table: it tells "
            "later analyses so."
        )


def of_convergence(diagnostics: pd.DataFrame) -> Iterator[str]:
    """Cautions about species whose fit has not converged."""
    bad = diagnostics[~diagnostics["converged"]]
    if "r_hat" not in bad:
        if len(bad):
            yield (
                f"The fast fit did not settle for {names_of(labels(bad))}, so the estimates "
                f"are rough. Use {Remedy(method='bayes')}, or narrower priors."
            )
        return
    diverged = bad[bad["divergences"] > 0]
    if len(diverged):
        names = names_of(labels(diverged) + " (" + diverged["divergences"].astype(str) + ")")
        yield (
            f"The sampler had divergent transitions for {names}, so it may have missed part of "
            f"the posterior. Use {Remedy(acceptance=0.99)}, or use narrower priors."
        )
    unmixed = bad[~mixed(bad["r_hat"], bad[["ess_bulk", "ess_tail"]].min(axis=1))]
    if len(unmixed):
        yield (
            f"The chains have not mixed well enough for {names_of(labels(unmixed))}: R-hat "
            f"reaches {unmixed['r_hat'].max():.3f} (it should be under 1.01), and the effective "
            f"sample size falls to {unmixed[['ess_bulk', 'ess_tail']].to_numpy().min():.0f} (it "
            f"should be 400 or more). Raise {Remedy(iterations=...)}."
        )


def _of_pairs(average: pd.DataFrame, *, pooled: bool) -> Iterator[str]:
    met = average.groupby("neighbour", sort=False)["alpha"].count()
    if pooled and (unseen := average[~average["measured"]]).size:
        focals = labels(unseen.rename(columns={"focal": "species"}))
        names = names_of(unseen["neighbour"] + " on " + focals)
        yield (
            f"{len(unseen)} of the {len(average)} pairs were never seen together: {names}. Each "
            "such α is a prediction from the other pairs, and is marked as not measured."
        )
    elif (met == 0).any():
        yield f"Never seen beside any focal plant, so given no α: {names_of(met.index[met == 0])}."
    pairs = average[average["together"] > 0]
    if rare := (pairs["together"] < FEW_TOGETHER).sum():
        consequence = (
            "their α lean on the other pairs, and a small one does not show a weak effect"
            if pooled
            else "the data hardly show even their sign"
        )
        yield (
            f"{rare} of the {len(pairs)} pairs with an α were seen together at fewer than "
            f"{FEW_TOGETHER} plants, so {consequence}."
        )
