"""What the table of causes says, in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from sympatry._wording import percent, span

CAUSE_LABELS = {
    "pool": "Species pool",
    "lambda": "Fecundity (λ)",
    "alpha": "Competition (α)",
    "priority": "Priority",
    "dispersal": "Dispersal",
}
_PHRASES = {
    "pool": "differences between plots in which species were found",
    "lambda": "differences between plots in seed output (λ)",
    "alpha": "differences between plots in competition (α)",
    "priority": "chance head starts (priority effects)",
    "dispersal": "seeds that move between plots",
}
METHODS = (
    "The rise of the curve was split among the species pool, λ and seed rates, α, and the random "
    "start. Each plot was taken as the first in turn, and each added plot was a copy of it apart "
    "from a subset of those four. A cause's gain was its Shapley value over the 16 subsets, in "
    "isolated plots. A species that a plot lacked took its geometric mean λ and mean α there."
)
# A gain smaller than this prints as 0.
_NEGLIGIBLE = 0.005


def at_whole_area(causes: pd.DataFrame) -> pd.DataFrame:
    """The rows of each survey's largest number of plots that has gains, if that is over one."""
    known = causes[causes["gain"].notna() & (causes["n_plots"] > 1)]
    most = known.groupby(list(known.filter(["treatment", "year"])), sort=False)["n_plots"]
    return known[known["n_plots"] == most.transform("max")]


def is_shown(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each gain may be announced: its band excludes 0, or it has none and is not 0."""
    without_band = rows["low"].isna() & (rows["gain"].abs() >= _NEGLIGIBLE)
    return (rows["low"] >= _NEGLIGIBLE) | (rows["high"] <= -_NEGLIGIBLE) | without_band


def about_causes(causes: pd.DataFrame, settings: Mapping[str, Any]) -> Iterator[str]:
    """One sentence on why the curve rises, for the rows of one treatment."""
    rows = at_whole_area(causes)
    if rows.empty:
        return
    shown, years = rows[is_shown(rows)], rows["year"].nunique()
    share = percent(settings["interval"])
    opening = f"From one plot to {span(rows['n_plots'], 'd')}"
    if not settings["draws"]:
        opening = f"With the parameters taken as exact, {opening.lower()}"
    if shown.empty and settings["draws"]:
        yield (
            f"{opening}, the data show no cause of a change in richness: the {share} interval of "
            "each cause's gain includes 0."
        )
    elif shown.empty:
        yield f"{opening}, no cause changes richness."
    else:
        by_size = shown.groupby("cause")["gain"].sum().abs().sort_values(ascending=False).index
        named = [_gain(shown[shown["cause"] == cause], years, share) for cause in by_size]
        listed = named[0] if len(named) == 1 else f"{', '.join(named[:-1])}, and {named[-1]}"
        possible = len(_PHRASES) if settings["dispersal"] else len(_PHRASES) - 1
        if settings["draws"] and len(named) < possible:
            listed += "; the interval of each other cause includes 0"
        yield f"{opening}, {listed}."


def about_hidden_competition(causes: pd.DataFrame) -> Iterator[str]:
    """A caution if α has a band, and is not announced."""
    rows = at_whole_area(causes).query("cause == 'alpha'").dropna(subset="low")
    if len(rows) and not is_shown(rows).any():
        yield (
            "No gain from α is shown, but that is weak evidence of none. Differences in α between "
            "plots take many plants to detect, and a pooled fit that misses them shrinks both the "
            "gain and its interval toward 0."
        )


def _gain(rows: pd.DataFrame, years: int, share: str) -> str:
    """Such as "seeds that move between plots remove 1.2 species (95% interval 0.4 to 2.0)"."""
    phrase, first = _PHRASES[rows["cause"].iloc[0]], rows.iloc[0]
    numbers = rows[["gain", "low", "high"]].abs()
    form = ".1f" if numbers.min().min() >= 0.095 else ".2f"
    if (rows["gain"] > 0).all():
        text = f"{phrase} add {span(numbers['gain'], form)} species"
    elif (rows["gain"] < 0).all():
        text = f"{phrase} remove {span(numbers['gain'], form)} species"
    else:
        change = span(rows["gain"], f"+{form}").replace("-", "−")
        text = f"{phrase} change richness by {change} species"
    if years > 1:
        return f"{text} (in {len(rows)} of {years} years)"
    if pd.isna(first["low"]):
        return text
    low, high = sorted([abs(first["low"]), abs(first["high"])])
    return f"{text} ({share} interval {low:{form}} to {high:{form}})"
