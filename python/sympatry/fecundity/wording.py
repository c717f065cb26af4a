"""A fit's findings and methods, in sentences. Stored fits lack the newer settings and tables."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import pandas as pd

from sympatry._wording import counted, percent, some
from sympatry.fecundity.posterior.links import link_for
from sympatry.models import MODELS, model_named

Tables = Mapping[str, pd.DataFrame]
Settings = Mapping[str, Any]

_SURE = 0.95  # a probability that is worded as a fact
_LITTLE = 0.25  # half the prior probability that levels differ
_MOST_TREATMENTS = 4  # that get sentences of their own


def is_pooled(settings: Settings) -> bool:
    """Whether the species were fitted together, as none were before there was a choice."""
    return bool(settings.get("pooling") == "shared")


def is_continuous(settings: Settings) -> bool:
    """Whether the response was an amount, and not a count."""
    return bool(settings.get("response") == "continuous")


def _clear(table: pd.DataFrame) -> int:
    return int(((table["lower"] > 0) | (table["upper"] < 0)).sum())


def _among(tables: Tables) -> str:
    return " and ".join(f"{name}s" for name in sorted(set(tables["spread"]["among"]))[::-1])


def _sample(tables: Tables) -> str:
    rows, species = tables["fitted"], tables["diagnostics"]["species"].nunique()
    what = counted(len(rows), "total of seeds", "totals of seeds") if "plants" in rows else None
    return f"{what or counted(len(rows), 'plant')} of {species} species"


def findings(settings: Settings, tables: Tables) -> list[str]:
    """What was found, with the question that the design asks first."""
    interval = f"the {percent(settings['level'])} interval"
    return [
        *_of_design(tables, interval),
        *_of_heterogeneity(tables),
        *_of_pairs(settings, tables["alpha_average"], interval),
        *_of_left_out(tables),
        *_of_rivals(tables),
        _of_model(settings, tables),
    ]


def _of_design(tables: Tables, interval: str) -> Iterator[str]:
    changes = {"differs between treatments": tables["contrasts"]} if "contrasts" in tables else {}
    if "slopes" in tables:
        for name, rows in tables["slopes"].groupby("covariate", sort=False):
            changes[f"changes with {name!s}"] = rows
    for change, rows in changes.items():
        lambdas, alphas = (rows[rows["term"] == term] for term in ("log_lambda", "alpha"))
        of_alpha = f", and α in {_clear(alphas)} of {len(alphas)}" if len(alphas) else ""
        yield (
            f"λ clearly {change} in {_clear(lambdas)} of {counted(len(lambdas), 'case')}{of_alpha} "
            f"({interval} excludes 0, as it sometimes will by chance)."
        )


def _by_treatment(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The first treatments' rows, each with the words that name it in a sentence."""
    if "treatment" not in table:
        yield "", table
        return
    for level, rows in islice(table.groupby("treatment", sort=False), _MOST_TREATMENTS):
        yield f" under {level!s}", rows


def _chance(probability: float) -> str:
    """No sample of draws shows that a probability is 0 or 1."""
    if probability > 0.99:
        return "over 0.99"
    return "under 0.01" if probability < 0.01 else f"{probability:.2f}"


def _of_heterogeneity(tables: Tables) -> Iterator[str]:
    if "heterogeneity" not in tables:
        return
    for under, rows in _by_treatment(tables["heterogeneity"]):
        columns = rows[["grouping", "probability", "probability_alpha"]]
        for grouping, differ, in_alpha in columns.itertuples(index=False):
            chance = f"the probability that they do is {_chance(differ)}"
            if differ >= _SURE:
                yield (
                    f"The {grouping}s differ{under}: {chance}, and that they differ in α as well "
                    f"as λ, {_chance(in_alpha)}."
                )
            elif differ <= _LITTLE:
                yield (
                    f"Nothing shows that the {grouping}s differ{under}: {chance}, down from 0.50 "
                    "before the data. Small differences could still have been missed."
                )
            else:
                yield (
                    f"The data cannot tell whether the {grouping}s differ{under}: {chance}. The "
                    "intervals and draws allow for both answers."
                )


def _of_left_out(tables: Tables) -> Iterator[str]:
    if "left_out" not in tables:
        return
    for under, rows in _by_treatment(tables["left_out"]):
        table = rows.set_index("interactions")
        is_beaten = table["gain"] > 2 * table["se"]
        if is_beaten["one"] and is_beaten["none"]:
            verdict = f"The data{under} support an α for each pair"
        elif is_beaten["none"]:
            verdict = f"Neighbours matter{under}, but it is not clear that their species does"
        else:
            verdict = f"The data{under} do not clearly support an α for each pair"
        scores = table["log_density"]
        yield (
            f"{verdict}. Plants left out of the fit have a mean log density of "
            f"{scores['pairwise']:.3f} with an α for each pair, {scores['one']:.3f} with one α for "
            f"all of a species' neighbours, and {scores['none']:.3f} with none (higher is better; "
            "a gain is clear at two standard errors)."
        )


def _of_pairs(settings: Settings, average: pd.DataFrame, interval: str) -> Iterator[str]:
    pairs = average[average["together"] > 0]
    each = " (each treatment counts apart)" if "treatment" in pairs else ""
    is_own = pairs["focal"] == pairs["neighbour"]
    signed = has_signs(settings)
    if len(pairs) and signed:
        yield (
            f"Of {counted(len(pairs), 'pair')} seen together{each}, the neighbour clearly lowers "
            f"seed set in {(pairs['lower'] > 0).sum()} and raises it in "
            f"{(pairs['upper'] < 0).sum()} ({interval} of the average α excludes 0)."
        )
    if len(own := pairs[is_own]) and signed:
        yield (
            f"{(own['alpha'] > 0).sum()} of the {len(own)} species seen beside their own kind"
            f"{each} are estimated to limit themselves, {(own['lower'] > 0).sum()} of them clearly."
        )
    if len(effects := own_and_others(average)):
        yield (
            f"{(effects['own'] > effects['others']).sum()} of {len(effects)} species{each} are "
            "estimated to have a larger α on themselves than on the other species, on average."
        )


def has_signs(settings: Settings) -> bool:
    """Whether α's sign says if seeds fall. That of a constrained α, or of an exponent, does not."""
    return model_named(settings["model"]).linear and not settings.get("competitive")


def own_and_others(average: pd.DataFrame) -> pd.DataFrame:
    """For each neighbour that has both: its `own` α with its interval, and its mean on `others`."""
    pairs = average[average["together"] > 0]
    keys = [*pairs.columns.intersection(["treatment"]), "neighbour"]
    is_own = pairs["focal"] == pairs["neighbour"]
    others = pairs[~is_own].groupby(keys)["alpha"].agg(others="mean", least="min", most="max")
    own = pairs.loc[is_own, [*keys, "alpha", "lower", "upper"]].rename(columns={"alpha": "own"})
    return own.join(others, on=keys, how="inner")


def _of_rivals(tables: Tables) -> Iterator[str]:
    if "constraint" in tables:
        table = tables["constraint"]
        cost = table["cost"].sum()
        yield (
            f"Keeping every α positive {'raises' if cost > 0 else 'lowers'} WAIC by "
            f"{abs(cost):,.1f} in all (lower is better), and clearly worsens "
            f"{table['clear'].sum()} of {counted(len(table), 'fit')}. Without the constraint, "
            f"{counted(int(table['negative'].sum()), 'α is', 'α are')} clearly negative."
        )
    if "comparison" in tables:
        table = tables["comparison"]
        votes = table["preferred"].value_counts()
        fitted = [model for model in MODELS.values() if f"waic_{model.key}" in table]
        wins = ", ".join(f"{model.label} in {votes.get(model.name, 0)}" for model in fitted)
        totals = ", ".join(f"{m.label} {table[f'waic_{m.key}'].sum():,.1f}" for m in fitted)
        yield (
            f"Of {counted(len(table), 'comparison')} by WAIC, the clearly best model is {wins}; in "
            f"{votes.get('neither', 0)} the data single out none. Summed, with lower better: "
            f"{totals}."
        )


def _of_model(settings: Settings, tables: Tables) -> str:
    how = "Markov chain sampling" if settings["method"] == "bayes" else "the fast method"
    pooled = ", all together" if is_pooled(settings) else ""
    vary = "may vary" if is_pooled(settings) else "vary"
    label = model_named(settings["model"]).label
    kind = f"competitive {label}" if settings.get("competitive") else label
    differ = ["between treatments"] if "treatment" in tables["fitted"] else []
    differ += [f"with {name}" for name in settings.get("covariates", ())]
    if among := _among(tables):
        differ.append(f"among {among}")
    return f"A {kind} model was fitted by {how} to {_sample(tables)}{pooled}. " + (
        f"Its parameters {vary} {', and '.join(differ)}."
        if differ
        else "Each has one λ and one set of α."
    )


def methods(settings: Settings, tables: Tables) -> str:
    """How the fit was made."""
    model, priors = model_named(settings["model"]), settings["priors"]
    competitive = bool(settings.get("competitive"))
    link = link_for(model, competitive=competitive)
    errors = "gamma" if is_continuous(settings) else "negative-binomial"
    pooled = is_pooled(settings)
    how = "in one multilevel model" if pooled else "each by itself"
    said = [
        f"We fitted a {model.label} model of fecundity with {errors} errors to "
        f"{_sample(tables)}, {how} (after García-Callejas, Bartomeus & Godoy 2021)."
    ]
    if "plants" in tables["fitted"]:
        said.append("The expected seeds of a row were multiplied by its number of plants.")
    if "treatment" in tables["fitted"]:
        names = some(tables["fitted"]["treatment"].unique(), 12)
        said.append(f"Each treatment ({names}) had its own parameters.")
    if among := _among(tables):
        said.append(f"Log λ and every α had random effects of {among}.")
    if pooled:
        said += _of_pooling(tables)
    if covariates := settings.get("covariates"):
        said.append(f"Log λ was linear in standardised {' and '.join(covariates)}.")
        if settings["alpha_slopes"]:
            said.append(
                "So was each α, on the scale of its prior, with slopes shrunk to a shared one."
            )
    if competitive:
        said.append("Every α was constrained to be positive.")
    values = ", ".join(f"{name} {x:g}" for name, x in priors.items() if x is not None)
    # Fits stored before there were other scales were all on the plain one.
    prior = link.prior if "alpha_scale" in priors else "a normal prior"
    said.append(f"Log λ had a normal prior, and α {prior} (settings: {values}).")
    said.append(_of_sampling(settings))
    said.append(f"Intervals hold the central {percent(settings['level'])} of the posterior.")
    if "comparison" in tables or competitive:
        said.append("Fits were compared by WAIC (Watanabe 2010).")
    if "left_out" in tables:
        said.append("Pairwise α were tested against simpler models by five-fold cross-validation.")
    return " ".join(said)


def _of_pooling(tables: Tables) -> Iterator[str]:
    yield (
        "On the scale of its prior, each α was the sum of an intraspecific or an interspecific "
        "mean and random effects of the focal species, the neighbour and the pair, the last two "
        "with heavy tails. Pairs never seen together were given their predictive distribution."
    )
    if len(tables["heterogeneity"]):
        groupings = " and of ".join(tables["heterogeneity"]["grouping"].unique())
        yield (
            f"We averaged over models with no effects of {groupings} (prior probability 0.5), "
            "effects on λ only (0.25), and effects on λ and α (0.25)."
        )


def _of_sampling(settings: Settings) -> str:
    if settings["method"] == "bayes":
        chains = (
            f", in {settings['chains']} chains of {settings['iterations']:,} iterations, of which "
            "half were warm-up"
        )
    elif is_pooled(settings):
        chains = ", in two short chains"
    else:
        return "We approximated the posterior by a nested Laplace approximation."
    sampler = "Hamiltonian Monte Carlo" if is_pooled(settings) else "NumPyro's No-U-Turn sampler"
    return f"We sampled the posterior with {sampler}{chains}."
