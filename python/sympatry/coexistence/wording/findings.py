"""What the tables of a coexistence–area analysis say, in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from sympatry._wording import counted, percent, some, span
from sympatry.coexistence.assessment import OPEN
from sympatry.coexistence.causes import wording
from sympatry.coexistence.roles import ABSENT, ROLE_NAMES, ROLES
from sympatry.coexistence.rules import RULES
from sympatry.coexistence.tables.curves import FEWEST_POINTS, TOO_FEW_POINTS
from sympatry.study.design import ALL, Place

Settings = Mapping[str, Any]

# A species is named, and marked on the role map, if it persists from more than this share.
MOST_STARTS = 0.5

_NULLS = {"shuffle_all": "all α", "shuffle_interspecific": "interspecific α"}
_CURVES = {
    "posterior_mean": "the species that the rule counts",
    "coexisting": "the species that the rule counts",
    "observed": "the species observed",
}
_MOST_TREATMENTS = 8
NO_BAND = (
    "This curve is from point estimates alone, so it has no band. Noise in fitted parameters makes "
    "plots differ, and can raise a curve by itself: give the fit, with its draws, to test the rise."
)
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


def shown_by_rule(settings: Settings) -> str:
    """Completes "3.2 species …"."""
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
        if means.empty:
            return ""
        counts = ", ".join(f"{n:.1f} {name}" for name, n in means.items())
        return f" ({counts})"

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
        where = "one plot that stays bounded" if partial else "one plot"
        text = f"{opening}In {where}, {richness(one)} species "
        text += f"{shown_by_rule(settings)}{beside(one)}"
        if (sizes := every["n_plots"]).max() > 1:
            which = "both plots" if (sizes == 2).all() else f"all {span(sizes, 'd')} plots"
            if partial:
                which = f"{span(sizes, 'd')} plots that do"
            text += f"; in {which}, {richness(every)}{beside(every)}"
        yield text + (f". These are means of {len(one)} years." if len(one) > 1 else ".")


def about_posterior(rise: pd.DataFrame, curve: pd.DataFrame, settings: Settings) -> Iterator[str]:
    """The ends of each treatment's posterior curve, and whether the data show that it rises."""
    share = percent(settings["interval"])
    for (opening, rows), (_, points) in zip(by_treatment(rise), by_treatment(curve), strict=True):
        ends = rows.iloc[-1]  # The mean of all years.
        if pd.isna(ends["one_plot"]):
            yield (
                f"{opening}In every draw, every plot with species grows without bound in some "
                "year, so there is no persistent richness over all years."
            )
            continue
        text = (
            f"{opening}In one plot, {ends['one_plot']:.1f} species {shown_by_rule(settings)} "
            f"({share} band {ends['one_plot_low']:.1f} to {ends['one_plot_high']:.1f})"
        )
        if ends["n_plots"] > 1 and ends["draws"]:
            which = "both plots" if ends["n_plots"] == 2 else "all the plots"
            text += (
                f"; in {which}, {ends['all_plots']:.1f} ({ends['all_plots_low']:.1f} to "
                f"{ends['all_plots_high']:.1f})"
            )
        years = points["year"].nunique()
        yield f"{text}. These are means of {years} years." if years > 1 else f"{text}."
        if ends["n_plots"] > 1:
            yield opening + _about_rise(ends, settings["draws"])


def about_treatments(curve: pd.DataFrame) -> Iterator[str]:
    """A pointer to the tables, if there are too many treatments to describe."""
    if "treatment" in curve and (n := curve["treatment"].nunique()) > _MOST_TREATMENTS:
        yield f"The tables have all {n:,} treatments."


def _about_rise(ends: "pd.Series[Any]", draws: int) -> str:
    if not ends["draws"]:
        return "No draw stays bounded in every plot, so the rise of the curve is not known."
    size = f"{abs(ends['rise']):.1f} species"
    limits = f"{ends['low']:z.1f} to {ends['high']:z.1f}".replace("-", "−")
    if ends["low"] > OPEN:
        text = f"The curve rises by {size} ({limits})"
    elif ends["high"] < -OPEN:
        text = f"The curve falls by {size} (a change of {limits})"
    else:
        text = f"The data cannot tell the curve's rise from none: its band is {limits} species"
    if ends["draws"] < draws:
        text += f", in the {ends['draws']:,} of {draws:,} draws that stay bounded in every plot"
    return f"{text}."


def about_rise(causes: pd.DataFrame, settings: Settings) -> Iterator[str]:
    """Why each treatment's curve rises."""
    for opening, rows in by_treatment(causes):
        yield from (opening + text for text in wording.about_causes(rows, settings))


def about_dispersals(table: pd.DataFrame) -> Iterator[str]:
    """The richness of the whole area at each dispersal."""
    column = "posterior_mean" if "posterior_mean" in table else "coexisting"
    for opening, rows in by_treatment(table):
        ends = rows.groupby(["dispersal", "year"], sort=False).tail(1)
        means = ends.groupby("dispersal")[column].mean(skipna=False).dropna()
        if len(means):
            listed = ", ".join(
                f"{n:.1f} with {percent(share)}"
                for share, n in zip(means.index, means, strict=True)
            )
            yield (
                f"{opening}The number of species in all plots together, by the share of seeds that "
                f"disperse: {listed}. These data do not measure that share."
            )


def about_nesting(curve: pd.DataFrame) -> Iterator[str]:
    """How a nested curve compares with that over all combinations of plots."""
    if "observed_combinations" not in curve:
        return
    text, changes = "The area grows from each plot to its nearest neighbours", []
    for name in ("observed", "coexisting"):
        if f"{name}_combinations" in curve:
            change = (curve[name] - curve[f"{name}_combinations"]).dropna()
            if (change.abs() >= 0.005).any():
                changes.append(f"{_signed(change.iloc[change.abs().argmax()])} for {_CURVES[name]}")
    if changes:
        text += (
            f". Against plots taken at random, richness differs by up to {' and '.join(changes)}"
        )
    yield f"{text}."


def about_survivors(roles: pd.DataFrame, settings: Settings) -> Iterator[str]:
    """Under a rule that runs the model, who lasts in a plot from most starts."""
    if RULES[settings["rule"]].simulation is None:
        return
    column, over = "coexisting", "from most starts"
    if "p_coexisting" in roles:
        column, over = "p_coexisting", "in most draws and starts"
    for opening, rows in by_treatment(roles):
        places = rows.groupby(["year", "plot"], sort=False).ngroups
        wins = rows.loc[rows[column] > MOST_STARTS, "species"].value_counts(sort=False)
        wins = wins.sort_values(ascending=False, kind="stable")
        if len(wins) and places == 1:
            yield f"{opening}These persist {over}: {some(wins.index, 8)}."
        elif len(wins):
            noun = Place(rows["year"].iloc[0], ALL).noun
            names = some((f"{name} ({n:,})" for name, n in wins.items()), 8)
            yield (
                f"{opening}These persist {over}, in this many of {counted(places, noun)} "
                f"taken alone: {names}."
            )


def about_rule(settings: Settings) -> str:
    """Whom the rule counts."""
    meaning = RULES[settings["rule"]].meaning
    if settings["published"] and RULES[settings["rule"]].simulation is None:
        meaning = meaning.removesuffix(", or is dominant") + ", by the published growth rates"
    text = f"Under the rule “{settings['rule']}”, a species counts in a plot when it {meaning}."
    if dispersal := settings.get("dispersal"):
        text += (
            f" When the model is run, the plots of a set share {percent(dispersal)} of new seeds"
        )
        text += (
            f", over a typical distance of {length}."
            if (length := dispersal_length(settings))
            else "."
        )
    return text


def dispersal_length(settings: Settings) -> str:
    """The dispersal distance with its unit, or nothing if the spread is even."""
    if (distance := settings.get("dispersal_distance")) is None:
        return ""
    return f"{distance:g} {settings.get('distance_unit') or ''}".strip()


def about_fits(fits: pd.DataFrame) -> Iterator[str]:
    """The power laws' exponents, or why there are none."""
    if (fits["curve"] == "posterior_mean").any():
        fits = fits[fits["curve"] != "coexisting"]
    known = fits[fits["z"].notna()]
    if slopes := [
        f"{span(z)} for {words}"
        for name, words in _CURVES.items()
        if len(z := known["z"][known["curve"] == name])
    ]:
        factors = span(2 ** known["z"][known["curve"].isin(_CURVES)])
        text = (
            f"The power law's exponent z is {', and '.join(slopes)}. So doubling the area "
            f"multiplies richness by {factors}."
        )
        if known["flags"].astype(str).str.contains(TOO_FEW_POINTS).any():
            text += " That is rough, since it rests on few plots."
        yield text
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


def about_communities(summary: pd.DataFrame, listed: pd.DataFrame | None) -> Iterator[str]:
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
    if total and listed is not None and "n_unmeasured" in listed:
        gapped = (listed["n_unmeasured"] > 0).sum()
        text += f". Of the {len(listed):,} listed, {gapped:,} hold an α that was never measured"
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

    def meaning(fit: "pd.Series[Any]") -> str:
        if fit["status"] != "ok":
            return "it cannot be told whether rare species are more often transient"
        p = f"p = {fit['p_two_sided']:.2g}"
        if fit["p_two_sided"] >= 0.05:
            return f"the data do not show that rare species are more or less often transient ({p})"
        # The slope is that of log odds on log abundance.
        which = "rarer" if fit["slope"] < 0 else "commoner"
        return (
            f"{which} species are more often transient: doubling a species' abundance multiplies "
            f"its odds of that by {2 ** fit['slope']:.2g} ({p})"
        )

    for opening, rows in by_treatment(table):
        observed, modelled = rows.iloc[0], rows.iloc[1]
        if observed["status"] != "ok":
            continue
        text = f"{opening}Of the species counted, {meaning(observed)}."
        if unfitted := observed["n_transient"] - modelled["n_transient"]:
            text += (
                f" But {unfitted:,} of those {observed['n_transient']:,} transients have no λ that "
                f"year, and without them {meaning(modelled)}."
            )
        yield text


def about_draws(curve: pd.DataFrame, modelled: pd.DataFrame, settings: Settings) -> str:
    """The posterior band, and the role probabilities of the species that have a λ."""
    width = (curve["posterior_high"] - curve["posterior_low"]).mean()
    draws = counted(settings["draws"], "posterior draw")
    if pd.isna(width):
        return f"Each of the {draws} grows without bound in every plot."
    text = (
        f"Over {draws}, the curve's {percent(settings['interval'])} band is {width:.1f} species "
        "wide on average"
    )
    sure = (modelled[list(ROLES)].max(axis=1) >= 0.9).sum()
    if len(modelled):
        text += (
            f", and a species' role in a plot is the same in 90% of draws or more in {sure:,} of "
            f"{len(modelled):,} cases"
        )
    return f"{text}. Counts of communities, comparisons and nulls are at the point estimates."


def about_nulls(tests: pd.DataFrame, replicates: int) -> Iterator[str]:
    """The curve's mean height over all years, against each null model."""
    for opening, rows in by_treatment(tests[tests["year"] == ALL].dropna(subset="null_mean")):
        for _, test in rows.iterrows():
            effect, least = test["effect_size"], test["p_two_sided"] < 2.5 / (replicates + 1)
            floor = f", the least that {counted(replicates, 'replicate')} can give" if least else ""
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
