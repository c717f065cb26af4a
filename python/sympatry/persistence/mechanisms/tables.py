"""The tables of one venue's invasions: growth rates, their terms, and the verdict on each pair."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._wording import JOIN, some
from sympatry.persistence.landscape import measured_among
from sympatry.persistence.mechanisms import invasion, pairs
from sympatry.persistence.mechanisms.invasion import MISSING, OUTCOMES, UNKNOWN, Trials
from sympatry.persistence.mechanisms.pairs import EXCLUSION, VERDICTS, both_ways
from sympatry.persistence.mechanisms.work import Trialled, Venue
from sympatry.results.intervals import average, band, most_probable
from sympatry.study.study import Study

_OUTCOMES = np.array(OUTCOMES, dtype=object)
_VERDICTS = np.array(VERDICTS, dtype=object)
# A draw with one of these verdicts says nothing of whether the pair coexists.
_UNJUDGED = (MISSING, invasion.UNBOUNDED, invasion.FACILITATED, invasion.UNSETTLED, pairs.RUNAWAY)


class Gaps(NamedTuple):
    """The α that no data stand behind, by focal species and neighbour.

    Attributes:
        missing: Those that count as 0 in some place.
        unmeasured: Those, and the ones that the fit only predicted.
    """

    missing: Flags
    unmeasured: Flags


def gaps_at(venue: Venue, study: Study) -> Gaps:
    """Those among a venue's species, over its plots and years."""
    land, places = venue.land(study), set(venue.block.places.ravel().tolist())
    missing = (land.meeting & np.isnan(land.alpha)).any(axis=(0, 1)) & (not study.zero_gaps)
    measured = measured_among(study, places)[np.ix_(venue.species, venue.species)]
    return Gaps(np.asarray(missing), missing | (land.meeting.any(axis=(0, 1)) & ~measured))


def growth_tables(
    species: Sequence[str],
    trials: Trials,
    done: Trialled,
    gaps: Gaps,
    terms: Sequence[str],
    interval: float,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each invasion, and a row for each of its terms."""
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
    def needed(k: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        group = trials.group[k]
        among = np.flatnonzero(found.residents[group] if known[k] else trials.sown[group])
        return np.append(trials.invader[k], among), among

    table = _with_gaps(table, names, gaps, map(needed, range(len(table))))
    order = np.lexsort((trials.group, trials.invader))
    rows = (order[:, None] * columns + np.arange(columns)).ravel()
    return table.take(order), long.take(rows)


def pair_table(species: Sequence[str], done: Trialled, gaps: Gaps) -> pd.DataFrame:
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
    return _with_gaps(table, names, gaps, zip(members, members, strict=True))


def _coexists(verdicts: NDArray[np.int8]) -> Floats:
    """1 or 0 for each draw and pair, or NaN where the draw cannot say."""
    unjudged = np.isin(verdicts, [VERDICTS.index(name) for name in _UNJUDGED])
    return np.where(unjudged, np.nan, verdicts == VERDICTS.index(pairs.COEXIST))


def _with_gaps(
    table: pd.DataFrame,
    names: NDArray[np.object_],
    gaps: Gaps,
    needed: Iterable[tuple[NDArray[np.intp], NDArray[np.intp]]],
) -> pd.DataFrame:
    """Withholds each outcome that rests on an unmeasured α, and names that α, as in "b on a".

    `needed` has the focal species and the neighbours of each row. A probability stays if the fit
    predicted the α, since the draws then hold its uncertainty.
    """
    if not gaps.unmeasured.any():
        return table.assign(unmeasured="")
    named, as_zero = [], []
    for focals, neighbours in needed:
        cells = np.ix_(focals, neighbours)
        rows, columns = np.nonzero(gaps.unmeasured[cells])
        named.append(some(names[neighbours[columns]] + " on " + names[focals[rows]], 4))
        as_zero.append(gaps.missing[cells].any())
    table = table.assign(unmeasured=named)
    unknown = (table["unmeasured"] != "") & (table["outcome"] != MISSING)
    withheld = {
        "outcome": UNKNOWN,
        "without_fluctuations": UNKNOWN,
        "winner": "",
        "outcome_probability": np.nan,
    }
    for column in table.columns.intersection(list(withheld)):
        table[column] = table[column].mask(unknown, withheld[column])
    if "probability" in table:
        table["probability"] = table["probability"].mask(np.array(as_zero))
    return table
