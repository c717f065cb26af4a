"""The tables of one venue's invasions: growth rates, their terms, and the verdict on each pair."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._wording import JOIN, some
from sympatry.persistence.mechanisms import invasion, pairs
from sympatry.persistence.mechanisms.invasion import MISSING, OUTCOMES, UNKNOWN, Trials
from sympatry.persistence.mechanisms.pairs import EXCLUSION, VERDICTS, both_ways
from sympatry.persistence.mechanisms.work import Trialled
from sympatry.results.intervals import average, band, most_probable

_OUTCOMES = np.array(OUTCOMES, dtype=object)
_VERDICTS = np.array(VERDICTS, dtype=object)
# A draw with one of these verdicts says nothing of whether the pair coexists.
_UNJUDGED = (MISSING, invasion.UNBOUNDED, invasion.FACILITATED, invasion.UNSETTLED, pairs.RUNAWAY)


def growth_tables(
    species: Sequence[str],
    trials: Trials,
    done: Trialled,
    unmeasured: Flags,
    terms: Sequence[str],
    interval: float,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each invasion, and a row for each of its terms.

    `unmeasured` flags, by focal species and neighbour, each α that was never measured.
    """
    names, found, columns = np.array(species, dtype=object), done.asked, 1 + len(terms)
    estimate, error = found.estimate[:, :columns], found.error[:, :columns]
    known = ~np.isnan(estimate[:, 0])

    def listed(flags: Flags) -> NDArray[np.object_]:
        """Names the species of each group, for each of its invasions."""
        return np.array([JOIN.join(names[row]) for row in flags], dtype=object)[trials.group]

    residents = np.where(known, listed(found.residents), listed(trials.sown))
    keys = pd.DataFrame({"invader": names[trials.invader], "resident": residents})
    table = keys.assign(
        growth=estimate[:, 0],
        se=error[:, 0],
        **dict(zip(terms, estimate[:, 1:].T, strict=True)),
        outcome=_OUTCOMES[found.outcome],
    )
    if (trials.sown.sum(axis=1) > 1).any():
        table["left_out"] = np.where(known, listed(trials.sown & ~found.residents), "")
        table["share_of_starts"] = np.where(known, found.share[trials.group], np.nan)
    long = keys.merge(pd.DataFrame({"term": ["growth", *terms]}), how="cross")
    long = long.assign(estimate=estimate.ravel(), se=error.ravel())
    if done.draws is not None:
        drawn = done.draws.estimates[..., :columns]
        _, low, high = band(drawn, interval)
        invades = done.draws.outcomes == OUTCOMES.index(invasion.INVADES)
        likeliest, chance = most_probable(done.draws.outcomes)
        table = table.assign(
            outcome=_OUTCOMES[likeliest],
            low=low[:, 0],
            high=high[:, 0],
            probability=average(np.where(np.isnan(drawn[..., 0]), np.nan, invades)),
            outcome_probability=chance,
        )
        long = long.assign(low=low.ravel(), high=high.ravel())
    table["without_fluctuations"] = _OUTCOMES[done.calm]

    # An invasion rests on the residents' effects, on the invader and on each other.
    gaps = [""] * len(table)
    for k in range(len(table)) if unmeasured.any() else ():
        group = trials.group[k]
        among = np.flatnonzero(found.residents[group] if known[k] else trials.sown[group])
        gaps[k] = _named_gaps(names, unmeasured, np.append(trials.invader[k], among), among)
    order = np.lexsort((trials.group, trials.invader))
    rows = (order[:, None] * columns + np.arange(columns)).ravel()
    return _with_gaps(table, gaps).take(order), long.take(rows)


def pair_table(species: Sequence[str], done: Trialled, unmeasured: Flags) -> pd.DataFrame:
    """Each pair's two growth rates and its verdict: with draws, the most probable one."""
    names = np.array(species, dtype=object)
    members, there, back = both_ways(len(species))
    first, second = names[members.T]
    codes, chances = done.verdicts, {}
    if done.draws is not None:
        codes, likeliest = most_probable(done.draws.verdicts)
        coexists = _coexists(done.draws.verdicts)
        chances = {
            "probability": average(coexists),
            "draws": (~np.isnan(coexists)).sum(axis=0),
            "outcome_probability": likeliest,
        }
    verdicts = _VERDICTS[codes]
    winner = np.select(
        [verdicts == pairs.FIRST_WINS, verdicts == pairs.SECOND_WINS], [first, second], ""
    )
    table = pd.DataFrame(
        {
            "first": first,
            "second": second,
            "first_growth": done.in_pairs.estimate[there, 0],
            "second_growth": done.in_pairs.estimate[back, 0],
            "outcome": np.where(winner != "", EXCLUSION, verdicts),
            "winner": winner,
            **chances,
        }
    )
    gaps = [_named_gaps(names, unmeasured, pair, pair) for pair in members if unmeasured.any()]
    return _with_gaps(table, gaps or [""] * len(table))


def _coexists(verdicts: NDArray[np.int8]) -> Floats:
    """1 or 0 for each draw and pair, or NaN where the draw cannot say."""
    unjudged = np.isin(verdicts, [VERDICTS.index(name) for name in _UNJUDGED])
    return np.where(unjudged, np.nan, verdicts == VERDICTS.index(pairs.COEXIST))


def _named_gaps(
    names: NDArray[np.object_],
    unmeasured: Flags,
    focals: NDArray[np.intp],
    neighbours: NDArray[np.intp],
) -> str:
    """Such as "b on a, b on b"."""
    rows, columns = np.nonzero(unmeasured[focals[:, None], neighbours])
    return some(names[neighbours[columns]] + " on " + names[focals[rows]], 4)


def _with_gaps(table: pd.DataFrame, gaps: Sequence[str]) -> pd.DataFrame:
    """Withholds each verdict that rests on an unmeasured α, and names that α."""
    table = table.assign(unmeasured=gaps)
    unknown = (table["unmeasured"] != "") & (table["outcome"] != MISSING)
    withheld = {
        "outcome": UNKNOWN,
        "without_fluctuations": UNKNOWN,
        "winner": "",
        "probability": np.nan,
        "outcome_probability": np.nan,
    }
    for column in table.columns.intersection(list(withheld)):
        table[column] = table[column].mask(unknown, withheld[column])
    return table
