"""Whether a column of numbers counts a species, or is effort, weather, a date or a position.

A header is evidence and so are the values. A column is left out when either is conclusive or both
point the same way; on a hint from one alone it stays a species, and is named as a suspect.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.tables.names import explained
from sympatry.tables.roles import header_key, is_derived, quantity_key
from sympatry.tables.table import Table


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# As a whole header, none of these is a species.
_NEVER = _words(
    "id row index no month day week date visit census period survey effort trapnights area "
    "richness speciesrichness nspecies shannon simpson diversity evenness mean average lat lon "
    "long latitude longitude easting northing elevation altitude depth temp temperature rain "
    "rainfall precip precipitation doy yday jday julian dayofyear tmin tmax tmean treatment "
    "observer notes comments"
)
# Within a longer header these are only hints, since there are rain frogs and day geckos.
_HINTS = _words(
    "effort hour hr minute days night trapnight trap net visit survey sample observer plots "
    "quadrats transects sites stations duration distance area temp temperature rain rainfall "
    "precip precipitation snow wind humidity moisture salinity ph ndvi elevation altitude depth "
    "latitude longitude utm doy julian mean index"
)
_QUALIFIERS = _words(
    "n no nr nb num number of per min max avg mean annual summer winter spring air soil water "
    "sea start end day date speed sampling trapping person obs search mm cm km m c deg"
)
_GLUED = re.compile(f"({'|'.join(sorted(_QUALIFIERS, key=len, reverse=True))})(.{{4,}})")
_TOTAL_WORDS = frozenset({"total", "totals", "totale", "tot", "sum", "summe", "gesamt"})
_TOTAL_HEADERS = re.compile(r"all(species|spp)?|abundance|individuals|count|totabu(nd)?")
_FEWEST_ROWS = 6
# Subtracting a blank leaves readings no further below 0 than this share of the largest.
NOISE = 0.05
MISSING_CODES = (-99, -999, -9999)


def _is_hint(word: str) -> bool:
    return word in _HINTS or word.removesuffix("s") in _HINTS


@lru_cache(1024)
def _split(header: str) -> tuple[str, ...]:
    """The words of a header such as `MeanTemp`, `soil_pH` or `ntraps`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header).casefold()
    words: list[str] = []
    for word in re.findall(r"[^\W\d_]+", spaced):
        glued = _GLUED.fullmatch(word)
        words += glued.groups() if glued and _is_hint(glued[2]) and not _is_hint(word) else [word]
    return tuple(words)


@lru_cache(1024)
def means_something_else(header: str) -> bool:
    """Whether `header` alone shows that its column is not a species."""
    words = _split(header)
    known = all(_is_hint(word) or word in _QUALIFIERS for word in words)
    return quantity_key(header) in _NEVER or (len(words) > 1 and known and _hinted(header))


def named_as_total(header: str) -> bool:
    """Whether a header says that its column is a total."""
    key, words = quantity_key(header), re.findall(r"[^\W\d_]+", header.casefold())
    return (
        bool(_TOTAL_HEADERS.fullmatch(key))
        or key.startswith("total")
        or key.endswith("total")
        or not _TOTAL_WORDS.isdisjoint(words)
    )


@lru_cache(1024)
def _hinted(header: str) -> bool:
    return any(map(_is_hint, _split(header)))


def variation(values: Floats) -> float:
    """The coefficient of variation of the values that could be abundances."""
    known = values[(values >= 0) & (values < 1e50)]
    return float(known.std() / known.mean()) if known.any() else np.inf


class _Numbers:
    """The known values of a column. One or two negative numbers are codes for "missing"."""

    def __init__(self, values: Floats, places: NDArray[np.intp]) -> None:
        self.negatives = np.unique(values[values < 0])
        self.values, places = values[values >= 0], places[values >= 0]
        order = np.argsort(places, kind="stable")
        same_place = np.diff(places[order]) == 0
        # Each value that follows another of its place, and the change from that one.
        self.later = self.values[order][1:][same_place]
        self.steps = np.diff(self.values[order])[same_place]
        self.variation = variation(self.values)
        self.largest = float(self.values.max(initial=0))
        self.enough = len(self.values) >= _FEWEST_ROWS
        self.whole = bool((self.values == np.round(self.values)).all())
        self.never_absent = self.enough and bool(self.values.min() > 0)

    @cached_property
    def repeats(self) -> float:
        """The share of rows whose value is above 0, and the same as in the row before."""
        return float(((self.steps == 0) & (self.later > 0)).sum() / max(1, (self.later > 0).sum()))


@dataclass(frozen=True)
class _Peers:
    """What the table's columns of numbers are like, on the whole."""

    whole: bool  # counts of individuals, rather than measurements
    coarse: bool  # so given to repeating, as cover classes are, that repeats show nothing
    variation: float
    largest: float

    @classmethod
    def of(cls, columns: Sequence[_Numbers]) -> "_Peers":
        largest = max((x.largest for x in columns), default=0)
        if len(columns) < 3:
            return cls(whole=False, coarse=False, variation=0, largest=largest)
        whole = [x for x in columns if x.whole]
        return cls(
            whole=len(whole) >= 0.7 * len(columns),
            coarse=bool(np.quantile([x.repeats for x in columns], 0.25) > 0.4),
            variation=float(np.median([x.variation for x in columns])),
            largest=largest,
        )


def _is_signed(x: _Numbers, peers: _Peers, share: float = 0.25) -> bool:
    """Below 0 by more than `share` of its largest value, or by more than an instrument's noise."""
    codes = x.negatives == np.round(x.negatives)
    measured = x.negatives if len(x.negatives) > 2 else x.negatives[~codes]
    if peers.whole or not len(measured):
        return len(measured) > 0
    depth = -measured[~np.isin(measured, MISSING_CODES)].min(initial=0)
    return bool(depth > min(share * x.largest, NOISE * peers.largest))


def _is_running(x: _Numbers, _: _Peers) -> bool:
    if not (x.enough and x.whole):
        return False
    in_steps = len(x.steps) >= _FEWEST_ROWS and (x.steps == 1).mean() > 0.9
    return bool(in_steps or (len(x.values) >= 12 and (np.diff(np.sort(x.values)) == 1).all()))


def _is_identifier(x: _Numbers, peers: _Peers) -> bool:
    """As bar codes are: all different, yet alike in their first digits."""
    distinct = x.whole and x.never_absent and len(np.unique(x.values)) == len(x.values) >= 12
    return distinct and x.variation < min(0.01, peers.variation / 20)


def _is_fixed(x: _Numbers, peers: _Peers) -> bool:
    """A count of 25 or more repeats itself by chance in fewer than one year in twelve."""
    if not x.never_absent or len(x.steps) < _FEWEST_ROWS or peers.coarse:
        return False
    return x.repeats >= 0.7 and bool(np.median(x.values) >= 25 or _is_fractional(x, peers))


def _is_of_place(x: _Numbers, peers: _Peers) -> bool:
    """As a position is, or a treatment that is written as a number."""
    several = len(x.steps) >= 2 * _FEWEST_ROWS and np.ptp(x.values) > 0
    return bool(several and not x.steps.any() and not peers.coarse)


def _is_few_valued(x: _Numbers, peers: _Peers) -> bool:
    enough = x.never_absent and len(x.values) >= 16 and not peers.coarse
    return enough and len(np.unique(x.values)) <= (3 if len(x.values) >= 24 else 2)


def _is_often_repeated(x: _Numbers, peers: _Peers) -> bool:
    if not x.never_absent or peers.coarse:
        return False
    values, times = np.unique(x.values, return_counts=True)
    # A Poisson count takes its commonest value about this often.
    by_chance = 1 / np.sqrt(2 * np.pi * max(1.0, values[times.argmax()]))
    return bool(times.max() >= max(_FEWEST_ROWS, min(1, 0.35 + 2 * by_chance) * len(x.values)))


def _is_balanced(x: _Numbers, peers: _Peers) -> bool:
    """As the doses of an experiment are: a few values far apart, each as often as the others."""
    values, times = np.unique(x.values, return_counts=True)
    if peers.coarse or not 2 <= len(values) <= 5 or np.ptp(times) or times[0] < 4:
        return False
    return bool(np.ptp(values) > len(values) + 1)


def _is_fractional(x: _Numbers, peers: _Peers) -> bool:
    return x.enough and peers.whole and bool((x.values != np.round(x.values)).mean() > 0.5)


def _is_steady(x: _Numbers, peers: _Peers) -> bool:
    return x.never_absent and len(x.values) >= 10 and x.variation < min(0.12, peers.variation / 3)


@dataclass(frozen=True)
class _Sign:
    shown_by: Callable[[_Numbers, _Peers], bool]
    reason: str
    conclusive: bool


_SIGNS = (
    _Sign(_is_signed, "it has negative values", True),
    _Sign(_is_running, "it is a running number", True),
    _Sign(_is_identifier, "it seems to identify each row", True),
    _Sign(_is_fixed, "it mostly repeats the row above", True),
    _Sign(_is_of_place, "it is the same throughout each site", True),
    _Sign(partial(_is_signed, share=NOISE), "it has negative values", False),
    _Sign(_is_few_valued, "it has so few values that it may number groups", False),
    _Sign(_is_balanced, "it has a few values equally often, as a treatment has", False),
    _Sign(_is_often_repeated, "it mostly holds one value", False),
    _Sign(_is_fractional, "it has fractions among whole counts", False),
    _Sign(_is_steady, "it varies far less than the others", False),
)


@dataclass(frozen=True)
class Judgement:
    """Some columns of numbers, sorted by whether they count species.

    Attributes:
        species: Those to take for species, in the order given.
        suspects: Those of `species` that may not be, each with the reason.
        named: Those to leave out, because their headers mean something else.
        unlike: Those to leave out for their values, each with the reason.
    """

    species: list[str]
    suspects: dict[str, str]
    named: list[str]
    unlike: dict[str, str]

    def cautions(self, to_keep: str, to_drop: str) -> list[str]:
        """Cautions on `suspects` and `unlike`, given the options that overrule each."""
        suspects, unlike = explained(self.suspects, 40), explained(self.unlike, 40)
        kept = (
            f"Taken for species, but may be effort or a covariate: {suspects}. Leave out any that "
            f"is not a species with {to_drop}."
        )
        dropped = (
            f"Left out, as unlike the counts of a species: {unlike}. If one is a "
            f"species, list the species with {to_keep}."
        )
        return [text for text, names in ((kept, self.suspects), (dropped, self.unlike)) if names]


def judge_counts(table: Table, headers: Sequence[str]) -> Judgement:
    """As `judge_values`, for columns of a table whose rows are all of one place."""
    values = {header: table.readable(header) for header in headers}
    return judge_values(values, np.zeros(len(table)))


def judge_values(values: Mapping[str, Floats], places: NDArray[Any]) -> Judgement:
    """Which columns of numbers count species.

    Args:
        values: All the columns that might, since each is compared with the rest. NaN is missing.
        places: Each row's site or plot, within which a coordinate would stay the same.
    """
    codes = pd.factorize(places)[0]
    named = list(filter(means_something_else, values))
    # An absurd number is no evidence, and is left for the reader to refuse.
    columns = {
        header: _Numbers(np.where(np.abs(column) < 1e50, column, np.nan), codes)
        for header, column in values.items()
        if header not in named
    }
    peers = _Peers.of([x for x in columns.values() if x.values.any()])
    suspects, unlike = {}, {}
    for header, numbers in columns.items():
        sign = next((sign for sign in _SIGNS if sign.shown_by(numbers, peers)), None)
        if sign and (sign.conclusive or _hinted(header)):
            unlike[header] = sign.reason
        elif sign or _hinted(header):
            suspects[header] = sign.reason if sign else "its name suggests so"
        elif is_derived(header) and _is_named_after(header, columns):
            suspects[header] = "its name suggests that it is computed from another column"
    return Judgement([h for h in columns if h not in unlike], suspects, named, unlike)


def _is_named_after(header: str, others: Iterable[str]) -> bool:
    """Whether a header is another with one word more, as `Wren_se` is."""
    words = re.split(r"[\W_]+", header.strip("()[] "))
    stems = {header_key("".join(part)) for part in (words[1:], words[:-1])}
    return any(header_key(other) in stems for other in others)
