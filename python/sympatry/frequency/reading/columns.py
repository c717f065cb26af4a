"""Which columns of a wide time series hold a total, and which the species."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.frequency.reading.places import names_places
from sympatry.tables import Table
from sympatry.tables.accounting import varies_within
from sympatry.tables.counts import judge_counts, means_something_else, named_as_total
from sympatry.tables.names import listed, quoted
from sympatry.tables.roles import IGNORE, best_headers, header_key
from sympatry.tables.totals import check_subtotals

TO_KEEP, TO_DROP = "--species (in Python, species=)", "--exclude (in Python, exclude=)"
_AMOUNT = re.compile(r"[<>~$€£]?\d[\d.,]*(\D{0,12})")
_OF_SURVEYS = re.compile(r"^(?:id|lat|lon)|ing$|effort|area|trap|observer|note|comment")
# A total agrees with the sum of the species to within rounding, in all rows but a few with slips.
_AGREEMENT, _MOST_ROWS = 0.01, 0.8


def may_be_species(table: Table, header: str) -> bool:
    """Whether a column holds numbers, under a header that means nothing else."""
    meant = means_something_else(header) or names_places(header) or named_as_total(header)
    return not meant and table.is_numeric(header)


def counts_in(table: Table, headers: Sequence[str]) -> Floats:
    """The columns as counts, with NaN for an empty cell or a negative number."""
    counts = np.empty((len(table), len(headers)))
    for j, header in enumerate(headers):
        counts[:, j] = table.numbers(header, missing=True)
    counts[counts < 0] = np.nan
    return counts


def _like_totals(counts: Floats, excess: float = _AGREEMENT) -> NDArray[np.bool_]:
    """For each column, whether it is the sum of the others, or up to `excess` above that sum."""
    filled = np.nan_to_num(counts)
    others = filled.sum(axis=1, keepdims=True) - filled
    telling = (filled > 0) | ((others > 0) & ~np.isnan(counts))
    close = telling & (filled >= others * (1 - _AGREEMENT)) & (filled <= others * (1 + excess))
    enough = filled.any(axis=0).sum() >= 3
    return np.asarray(
        enough & (close.sum(axis=0) >= np.maximum(3, _MOST_ROWS * telling.sum(axis=0)))
    )


def has_authors_layout(table: Table, chosen: Mapping[str, str]) -> bool:
    """Whether the table begins with year, site and total, whatever its headers call them."""
    headers = table.headers
    if {"year", "count"} & set(chosen) or set(headers[:3]) & set(table.headers_of(IGNORE)):
        return False
    if len(headers) < 4 or not (table.is_numeric(headers[0]) and table.is_numeric(headers[2])):
        return False
    if best_headers(headers[1:], "year", ()):
        return False
    rest = [header for header in headers[3:] if may_be_species(table, header)]
    if _is_sum(table, headers[2], rest):
        return True
    # A second column that the total includes is a species.
    return (
        bool(rest)
        and named_as_total(headers[2])
        and not _is_sum(table, headers[2], [headers[1], *rest])
    )


def _is_sum(table: Table, header: str, parts: Sequence[str]) -> bool:
    """Faults in the cells are left for whichever columns turn out to be needed."""
    try:
        return bool(_like_totals(counts_in(table, [header, *parts]))[0])
    except InputError:
        return False


def _holds_some_counts(table: Table, header: str) -> bool:
    """Whether a column of text is a species that must not be lost: 3 among "P"s, or "12 g"."""
    matches = [_AMOUNT.fullmatch(cell) for cell in table.labels(header, missing=True) if cell]
    return all(matches) or any(match and not match[1] for match in matches)


def find_species(
    table: Table, free: Sequence[str], excluded: Sequence[str], sites: NDArray[Any]
) -> list[str]:
    """Those of the `free` columns of a wide table that are species."""
    totals = [header for header in free if named_as_total(header)]
    table.take(totals, "total")
    numeric = [header for header in free if may_be_species(table, header)]
    named = [header for header in free if header not in totals and means_something_else(header)]
    for header in sorted(set(free).difference(totals, numeric, named), key=free.index):
        if _holds_some_counts(table, header):
            table.numbers(header, missing=True)  # raises, naming the first cell that is not a count
    if named:
        table.note(f"Left out {listed(named, 200)}: not counts of a species.")
    judged = judge_counts(table, numeric, places=sites)
    for caution in judged.cautions(TO_KEEP, TO_DROP):
        table.caution(caution)
    # A temperature or a dose that goes with the site may be a treatment, and is left to `account`.
    table.use([h for h in [*named, *numeric] if h in numeric or not _of_site(table, h, sites)])
    species = _without_total(table, judged.species, excluded, named_total=bool(totals))
    check_subtotals(table, dict(zip(species, counts_in(table, species).T, strict=True)), TO_DROP)
    return species


def _of_site(table: Table, header: str, sites: NDArray[Any]) -> bool:
    if not table.is_single(header) or _OF_SURVEYS.search(header_key(header)):
        return False
    return len(table.levels(header)) > 1 and not varies_within(table, header, sites)


def _without_total(
    table: Table, species: list[str], excluded: Sequence[str], *, named_total: bool
) -> list[str]:
    """`species`, less a column that is the sum of the others."""
    counts = counts_in(table, species)
    sums = np.flatnonzero(_like_totals(counts))
    if excluded and not sums.size:
        # A total includes the species that the user left out, whose cells may hold anything.
        with suppress(InputError):
            more = counts_in(table, [h for h in excluded if may_be_species(table, h)])
            sums = np.flatnonzero(_like_totals(np.hstack([counts, more]))[: len(species)])
    if sums.size:
        total = table.find("total", named=species[sums[0]])
        table.caution(
            f"Took {quoted(total)} for a total, since it is the sum of the other columns. If it "
            f"is a species, list the species with {TO_KEEP}."
        )
        return [header for header in species if header != total]
    if not named_total:
        for j in np.flatnonzero(_like_totals(counts, excess=0.25)):
            table.caution(
                f"{quoted(species[j])} is always close to the sum of the other columns, but was "
                "taken for a species. If it is a total, say so with --column total=HEADER."
            )
    return species
