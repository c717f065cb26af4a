"""What the table of causes says, in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from sympatry._wording import span

CAUSE_LABELS = {
    "pool": "Species pool",
    "lambda": "λ and seed rates",
    "alpha": "α",
    "priority": "Priority",
    "dispersal": "Dispersal",
}
_PHRASES = {
    "pool": "plots having different species to begin with",
    "lambda": "differences between plots in seed output (λ)",
    "alpha": "differences between plots in competition (α)",
    "priority": "different species getting ahead by chance",
    "dispersal": "the dispersal of seeds between plots",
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
    return (rows["low"] > 0) | (rows["high"] < 0) | without_band


def about_causes(causes: pd.DataFrame, settings: Mapping[str, Any]) -> Iterator[str]:
    """One sentence on why the curve rises, for the rows of one treatment."""
    rows = at_whole_area(causes)
    if rows.empty:
        return
    shown, years = rows[is_shown(rows)], rows["year"].nunique()
    share = f"{100 * settings['interval']:g}%"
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
        listed = named[0] if len(named) == 1 else f"{', '.join(named[:-1])} and {named[-1]}"
        possible = len(_PHRASES) if settings["dispersal"] else len(_PHRASES) - 1
        if settings["draws"] and len(named) < possible:
            listed += "; the data show no other cause"
        yield f"{opening}, richness changes by {listed}."


def _gain(rows: pd.DataFrame, years: int, share: str) -> str:
    """Such as "+1.2 species (95% interval 0.4 to 2.0) through …"."""
    first, digits = rows.iloc[0], 1 if rows["gain"].abs().min() >= 0.95 else 2
    text = f"{span(rows['gain'], f'+.{digits}f')} species"
    if years > 1:
        text += f" (in {len(rows)} of {years} years)"
    elif pd.notna(first["low"]):
        text += f" ({share} interval {first['low']:.{digits}f} to {first['high']:.{digits}f})"
    return f"{text.replace('-', '−')} through {_PHRASES[first['cause']]}"
