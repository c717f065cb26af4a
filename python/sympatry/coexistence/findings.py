"""What the tables of a coexistence–area analysis say, in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from sympatry._wording import counted, some, span
from sympatry.coexistence.curve_tables import FEWEST_POINTS, TOO_FEW_POINTS
from sympatry.coexistence.roles import ABSENT, ROLE_NAMES, ROLES
from sympatry.coexistence.rules import ANY, RULES
from sympatry.models import model_named
from sympatry.persistence.kernel import TEST
from sympatry.persistence.richness import STARTS
from sympatry.study.design import ALL, Place

Settings = Mapping[str, Any]

# A species is named, and marked on the role map, if it persists from more than this share.
MOST_STARTS = 0.5

_NULLS = {"shuffle_all": "all α", "shuffle_interspecific": "interspecific α"}
_CURVES = {"coexisting": "the species that the rule counts", "observed": "the species observed"}
_MOST_TREATMENTS = 8
_BOUNDS = ("coexisting", "coexisting_upper")


def by_treatment(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The rows of each of the first treatments, with the words that open a sentence on them."""
    if "treatment" not in table:
        yield "", table
        return
    for level, rows in list(table.groupby("treatment", sort=False))[:_MOST_TREATMENTS]:
        yield f"Treatment {level}: ", rows


def _signed(value: float) -> str:
    return f"{value:+z.2f}".replace("-", "−")


def _shown(settings: Settings) -> str:
    shown = RULES[settings["rule"]].shown
    return shown.removesuffix(" or dominant") if settings["published"] else shown


def about_richness(curve: pd.DataFrame, settings: Settings) -> Iterator[str]:
    """The ends of each treatment's curves."""

    def richness(rows: pd.DataFrame) -> str:
        low, high = (rows.get(name, rows["coexisting"]).mean() for name in _BOUNDS)
        return " to ".join(dict.fromkeys([f"{low:.1f}", f"{high:.1f}"]))

    def beside(rows: pd.DataFrame) -> str:
        if "unbounded" in rows and rows["unbounded"].any():
            return ""  # The other curves are means over other plots.
        means = rows.filter(["observed", "feasible"]).mean().dropna()
        return f" ({', '.join(f'{n:.1f} {name}' for name, n in means.items())})" * bool(len(means))

    for opening, rows in by_treatment(curve):
        years = rows[rows["coexisting"].notna()].groupby("year", sort=False)
        one, every = years.head(1), years.tail(1)
        if one.empty:
            yield (
                f"{opening}Every plot with species grows without bound, so there is no persistent "
                "richness."
            )
            continue
        partial = "unbounded" in rows and bool(rows["unbounded"].any())
        text = f"{opening}In one plot{' that stays bounded' * partial}, {richness(one)} species "
        text += f"{_shown(settings)}{beside(one)}"
        if (sizes := every["n_plots"]).max() > 1:
            which = "both plots" if (sizes == 2).all() else f"all {span(sizes, 'd')} plots"
            if partial:
                which = f"{span(sizes, 'd')} plots that do"
            text += f"; in {which}, {richness(every)}{beside(every)}"
        yield text + (f". These are means of {len(one)} years." if len(one) > 1 else ".")
    if "treatment" in curve and (n := curve["treatment"].nunique()) > _MOST_TREATMENTS:
        yield f"The tables have all {n:,} treatments."


def about_survivors(roles: pd.DataFrame, settings: Settings) -> Iterator[str]:
    """Under a rule that runs the model, who lasts in a plot from most starts."""
    if RULES[settings["rule"]].simulation is None:
        return
    for opening, rows in by_treatment(roles):
        places = rows.groupby(["year", "plot"], sort=False).ngroups
        wins = rows.loc[rows["coexisting"] > MOST_STARTS, "species"].value_counts(sort=False)
        wins = wins.sort_values(ascending=False, kind="stable")
        if len(wins) and places == 1:
            yield f"{opening}These persist from most starts: {some(wins.index, 8)}."
        elif len(wins):
            noun = Place(rows["year"].iloc[0], ALL).noun
            names = some((f"{name} ({n:,})" for name, n in wins.items()), 8)
            yield (
                f"{opening}These persist from most starts, in this many of {counted(places, noun)} "
                f"taken alone: {names}."
            )


def about_rule(settings: Settings) -> str:
    """Whom the rule counts."""
    meaning = RULES[settings["rule"]].meaning
    if settings["published"] and RULES[settings["rule"]].simulation is None:
        meaning = meaning.removesuffix(", or is dominant") + ", by the published growth rates"
    text = f"Under the rule “{settings['rule']}”, a species counts in a plot when it {meaning}."
    if dispersal := settings.get("dispersal"):
        share = f"{100 * dispersal:g}%"
        text += f" When the model is run, the plots of a combination share {share} of new seeds."
    return text


def about_fits(fits: pd.DataFrame) -> Iterator[str]:
    """The power laws' exponents, or why there are none."""
    known = fits[fits["z"].notna()]
    if slopes := [
        f"{span(z)} for {words}"
        for name, words in _CURVES.items()
        if len(z := known["z"][known["curve"] == name])
    ]:
        yield f"The power law's exponent z is {', and '.join(slopes)}."
    elif (fits["flags"] == TOO_FEW_POINTS).any():
        yield f"No power law was fitted, since that needs a curve of {FEWEST_POINTS} plots or more."


def about_comparison(table: pd.DataFrame, settings: Settings) -> Iterator[str]:
    """The mean heights of two curves."""
    first, second = settings["labels"]
    rule, other = table["rule"].iloc[0], table["compared_rule"].iloc[0]
    rules = f" (both under “{rule}”)" if rule == other else f" (under “{rule}” and “{other}”)"
    first, second = f"with {first}", f"with {second}{rules}"
    if not settings.get("two_sets", True):
        first, second = f"under “{rule}”", f"under “{other}”"
    for opening, rows in by_treatment(table.dropna(subset="difference")):
        if rows.empty:
            continue
        ours, theirs = rows["coexisting"].mean(), rows["compared"].mean()
        gain = f", a difference of {ours / theirs - 1:+.1%}".replace("-", "−") if theirs else ""
        yield (
            f"{opening}Averaged over the curves, {ours:.1f} species count {first} and "
            f"{theirs:.1f} {second}{gain}."
        )


def about_communities(summary: pd.DataFrame) -> Iterator[str]:
    """What the census counted, in the places that had one."""
    if "communities" not in summary or (rows := summary.dropna(subset="communities")).empty:
        return
    total, noun = int(rows["communities"].sum()), Place(rows["year"].iloc[0], ALL).noun
    text = (
        f"The census found {counted(total, 'feasible community', 'feasible communities')} in "
        f"{counted(len(rows), noun)}"
    )
    if total:
        text += f"; the largest has {int(rows['largest'].max())} species"
    if total and "stable" in rows:
        text += f". Locally stable: {int(rows['stable_communities'].sum()):,}"
    yield text + "."


def about_roles(roles: pd.DataFrame) -> Iterator[str]:
    """How often each role is held."""
    counts = roles["role"].value_counts()
    names = [role for role in ROLE_NAMES if role != ROLES[ABSENT] and role in counts]
    if names:
        held = ", ".join(f"{counts[role]:,} {role}" for role in names)
        yield f"Roles, over all species, plots and years: {held}."


def about_transients(table: pd.DataFrame) -> Iterator[str]:
    """Whether the transients are the rare species."""

    def slope(fit: "pd.Series[Any]") -> str:
        if fit["status"] != "ok":
            return "undefined"
        return f"{_signed(fit['slope'])} (p = {fit['p_two_sided']:.2g})"

    for opening, rows in by_treatment(table):
        observed, modelled = rows.iloc[0], rows.iloc[1]
        if observed["status"] != "ok":
            continue
        text = "The slope of the log odds of being transient on log abundance is"
        text = f"{opening}{text} {slope(observed)}."
        if unfitted := observed["n_transient"] - modelled["n_transient"]:
            text += (
                f" But {unfitted:,} of those {observed['n_transient']:,} transients have no λ that "
                f"year, and without them it is {slope(modelled)}."
            )
        yield text


def about_draws(curve: pd.DataFrame, modelled: pd.DataFrame, settings: Settings) -> str:
    """The posterior band, and the role probabilities of the species that have a λ."""
    width = (curve["posterior_high"] - curve["posterior_low"]).mean()
    draws = counted(settings["draws"], "posterior draw")
    if pd.isna(width):
        return f"Each of the {draws} grows without bound in every plot."
    text = (
        f"Over {draws}, the curve's {100 * settings['interval']:g}% band is {width:.1f} species "
        "wide on average"
    )
    sure = (modelled[list(ROLES)].max(axis=1) >= 0.9).sum()
    roles = f", and {sure:,} of {len(modelled):,} roles are the same in 90% of draws or more"
    return f"{text}{roles * bool(len(modelled))}."


def about_nulls(tests: pd.DataFrame, replicates: int) -> Iterator[str]:
    """The curve's mean height over all years, against each null model."""
    for opening, rows in by_treatment(tests[tests["year"] == ALL].dropna(subset="null_mean")):
        for _, test in rows.iterrows():
            effect, least = test["effect_size"], test["p_two_sided"] < 2.5 / (replicates + 1)
            floor = f", the least that {counted(replicates, 'replicate')} can give" * int(least)
            yield (
                f"{opening}With {_NULLS[test['null']]} shuffled, the curve's mean height is "
                f"{test['null_mean']:.1f} species, against the real {test['coexisting']:.1f} "
                f"(effect size {'undefined' if pd.isna(effect) else _signed(effect)}, "
                f"two-sided p = {test['p_two_sided']:.2g}{floor})."
            )


def about_seed_rates(table: pd.DataFrame) -> Iterator[str]:
    """How far shifted seed rates move the curve."""
    if len(change := table["change"].abs().dropna()):
        yield (
            "Shifting germination or seed survival by up to one standard deviation moves the "
            f"curve by {change.mean():.2f} species on average, and at most {change.max():.2f}."
        )


def methods_of(settings: Settings, n_species: int, *, searched: bool) -> str:
    """A paragraph on what was done, for a paper."""
    model, other = model_named(settings["model"]), settings.get("compare_rule")
    parts = [
        f"We modelled {n_species} species with a {model.label} seed-bank model, following "
        "García-Callejas et al. (2021)."
    ]
    if model.linear:
        tolerance = settings.get("tolerance")
        how = f"allowing a relative error of {tolerance:g}" if tolerance else "in exact arithmetic"
        parts.append(
            f"In each plot we judged, {how}, which subsets of species had an equilibrium with "
            "every abundance above zero."
        )
    parts += ["Large plots were searched for a witness of each species' role."] * searched
    parts.append(about_rule(settings))
    if other:
        what = "a second set of parameters" if settings.get("two_sets", True) else "the same set"
        parts.append(f"We compared that with {what} under the rule “{other}”.")
    if any(RULES.get(name or "", ANY).simulation for name in (settings["rule"], other)):
        parts.append(f"Each plot was run in a constant environment from {STARTS} starts. {TEST}")
    parts.append("Richness was averaged over combinations of plots (Scheiner's type III-B curve).")
    share = f"{100 * settings['interval']:g}%"
    if settings["draws"]:
        parts.append(f"The {share} band came from {settings['draws']:,} posterior draws.")
    if settings["nulls"]:
        parts.append(
            f"We compared the curve with {settings['replicates']:,} replicates of each of two null "
            "models, which shuffled all α, or only those between species, within each plot."
        )
    if settings["seed_rates"]:
        parts.append("Seed rates were shifted by up to one standard deviation across species.")
    return " ".join(parts)
