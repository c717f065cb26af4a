"""The tables of one plot's invasions: growth rates, their terms, and the verdict on each pair."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats
from sympatry._wording import JOIN
from sympatry.persistence.mechanisms.invasion import (
    FACILITATED,
    FAILS,
    FEEBLE,
    INVADES,
    MISSING,
    TERMS,
    UNBOUNDED,
    UNDECIDED,
    UNSETTLED,
    Invasions,
    Trials,
)

COEXIST, EXCLUSION, PRIORITY = "coexist", "exclusion", "priority effect"
RUNAWAY = "unbounded together"
_BY_SIGNS = {
    (INVADES, INVADES): COEXIST,
    (INVADES, FAILS): EXCLUSION,
    (FAILS, INVADES): EXCLUSION,
    (FAILS, FAILS): PRIORITY,
}
# A pair without two signs takes the first of these that either invasion has.
_REASONS = (MISSING, UNBOUNDED, FACILITATED, FEEBLE, UNSETTLED, UNDECIDED)


class Draws:
    """What is kept of the invasions of each posterior draw."""

    def __init__(self) -> None:
        self.estimates: list[Floats] = []
        self.outcomes: list[Sequence[str]] = []
        self.runaways: list[Flags] = []

    def add(self, found: Invasions) -> None:
        """Keeps one draw."""
        self.estimates.append(found.estimate)
        self.outcomes.append(found.outcome.tolist())
        self.runaways.append(found.runaway)

    def bands(self, interval: float) -> Floats:
        """(low, high) × invasions × terms, over the draws that give a number."""
        values = np.array(self.estimates)
        known = ~np.isnan(values).all(axis=0)
        bands = np.full((2, *known.shape), np.nan)
        if known.any():
            ends = [(1 - interval) / 2, (1 + interval) / 2]
            bands[:, known] = np.nanquantile(values[:, known], ends, axis=0)
        return bands

    def invading(self) -> Floats:
        """Draws × invasions: 1 or 0, or NaN where the draw gives no number."""
        growth = np.array(self.estimates)[..., 0]
        return np.where(np.isnan(growth), np.nan, growth > 1e-8)


def _share(flags: Floats) -> Floats:
    """The mean of the rows that are not NaN."""
    with np.errstate(invalid="ignore"):
        share: Floats = np.nansum(flags, axis=0) / (~np.isnan(flags)).sum(axis=0)
    return share


def growth_tables(
    species: Sequence[str], trials: Trials, found: Invasions, draws: Draws, interval: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each invasion, and a row for each of its terms."""
    names, sown = np.array(species, dtype=object), trials.sown[trials.group]
    known = ~np.isnan(found.estimate[:, :1])
    residents = np.where(known, found.residents, sown)
    keys = pd.DataFrame(
        {"invader": names[trials.invader], "resident": [JOIN.join(names[r]) for r in residents]}
    )
    table = keys.assign(
        growth=found.estimate[:, 0],
        se=found.error[:, 0],
        **dict(zip(TERMS, found.estimate[:, 1:].T, strict=True)),
        outcome=found.outcome,
    )
    if (sown.sum(axis=1) > 1).any():
        table["left_out"] = [JOIN.join(names[row]) for row in sown & ~residents]
        table["share_of_starts"] = np.where(known[:, 0], found.share, np.nan)
    terms = keys.merge(pd.DataFrame({"term": ["growth", *TERMS]}), how="cross")
    terms = terms.assign(estimate=found.estimate.ravel(), se=found.error.ravel())
    if draws.estimates:
        low, high = draws.bands(interval)
        table = table.assign(low=low[:, 0], high=high[:, 0], probability=_share(draws.invading()))
        terms = terms.assign(low=low.ravel(), high=high.ravel())
    return table, terms


def pair_table(
    species: Sequence[str], trials: Trials, found: Invasions, draws: Draws
) -> pd.DataFrame:
    """Mutual invasibility, from the invasions of `Trials.in_pairs`."""
    names, n = np.array(species, dtype=object), len(species)
    row = np.zeros((n, n), dtype=np.intp)
    row[trials.invader, trials.group] = np.arange(len(trials.group))
    first, second = np.triu_indices(n, 1)
    there, back = row[first, second], row[second, first]
    outcomes = [
        _BY_SIGNS.get(both) or next(reason for reason in _REASONS if reason in both)
        for both in zip(found.outcome[there], found.outcome[back], strict=True)
    ]
    outcomes = np.where(found.runaway[there], RUNAWAY, outcomes).tolist()
    winner = np.where(found.outcome[there] == INVADES, names[first], names[second])
    table = pd.DataFrame(
        {
            "first": names[first],
            "second": names[second],
            "first_growth": found.estimate[there, 0],
            "second_growth": found.estimate[back, 0],
            "outcome": outcomes,
            "winner": np.where(np.array(outcomes) == EXCLUSION, winner, ""),
        }
    )
    if draws.estimates:
        invading, feeble = draws.invading(), np.array(draws.outcomes) == FEEBLE
        both = invading[:, there] * invading[:, back]
        both[np.array(draws.runaways)[:, there]] = np.nan
        both[feeble[:, there] | feeble[:, back]] = 0
        table = table.assign(probability=_share(both), draws=(~np.isnan(both)).sum(axis=0))
    return table
