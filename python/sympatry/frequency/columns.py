"""Which columns of a time series hold the year, the site, a total, and the species."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.tables import Table
from sympatry.tables.names import listed, quoted
from sympatry.tables.roles import best_headers, quantity_key


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_PLACE = re.compile(
    r"(site|plot|subplot|quadrat|transect|station|location|locality|web|grid|route|block|"
    r"watershed|replicate|community)s?(id|name|code|no|number)?"
)
_AMOUNT = re.compile(r"[<>~$€£]?\d[\d.,]*(\D{0,12})")
_TOTAL_WORDS = _words("total totals totale tot sum summe gesamt")
_TOTAL_HEADERS = _words("all allspecies allspp abundance individuals count totabu totabund")
_NOT_SPECIES = _words(
    "id row index no month day week date visit census period survey effort trapnights area "
    "richness speciesrichness nspecies shannon simpson diversity evenness mean average "
    "lat lon long latitude longitude elevation altitude depth temp temperature "
    "rain rainfall precip precipitation treatment observer notes comments"
)
# Only a hint within a longer header, since there are rain frogs and day geckos.
_COVARIATE_WORDS = _words(
    "effort hour hours hrs minutes days nights trapnights traps visits surveys samples observer "
    "observers duration distance area temp temperature rain rainfall precip precipitation snow "
    "wind humidity moisture salinity ph ndvi elevation altitude depth latitude longitude mean index"
)
# A total agrees with the sum of the species to within rounding, in all rows but a few with slips.
_AGREEMENT, _MOST_ROWS = 0.01, 0.8


def named_as_total(header: str) -> bool:
    """Whether a header says that its column is a total."""
    key, words = quantity_key(header), re.findall(r"[^\W\d_]+", header.casefold())
    return (
        key in _TOTAL_HEADERS
        or key.startswith("total")
        or key.endswith("total")
        or not _TOTAL_WORDS.isdisjoint(words)
    )


def may_be_species(table: Table, header: str) -> bool:
    """Whether a column holds numbers, under a header that means nothing else."""
    key = quantity_key(header)
    meant = key in _NOT_SPECIES or _PLACE.fullmatch(key) or named_as_total(header)
    return not meant and table.is_numeric(header)


def _like_covariate(header: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header)
    return not _COVARIATE_WORDS.isdisjoint(re.findall(r"[^\W\d_]+", spaced.casefold()))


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
    if len(headers) < 4 or not (table.is_numeric(headers[0]) and table.is_numeric(headers[2])):
        return False
    if "year" in chosen or best_headers(headers[1:], "year", ()) or "count" in chosen:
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


def find_year(table: Table, chosen: Mapping[str, str], authors: bool) -> str:
    """The year column: by its header, or else a first column that can only be years."""
    year = table.find("year", named=chosen.get("year"), required=False)
    if year is None and (free := table.rest()) and table.is_numeric(free[0]):
        values = table.numbers(free[0], missing=True)
        calendar = ((values >= 1700) & (values <= 2200)).all() and (np.diff(values) == 1).any()
        if authors or calendar:
            return table.find("year", named=free[0])
    return year or table.find("year", synonyms=["date", "census", "period", "step", "t"])


def read_years(table: Table, header: str, notes: list[str]) -> NDArray[np.int64]:
    """Whole numbers as they are; the year in a date, or the first of a season such as 1990/91."""
    years = table.keys(header)
    if years.dtype.kind == "i":
        return years
    remedy = "Write years, or number the censuses 1, 2, 3 and so on."
    if table.is_numeric(header):
        numbers = table.numbers(header)
        whole = (numbers == np.round(numbers)) & (np.abs(numbers) < 2**53)
        table.require(whole, header, "a year must be a whole number", remedy)
        return numbers.astype(np.int64)
    found = pd.Series(years).str.extract(r"(?<!\d)([12]\d{3})(?!\d)", expand=False)
    table.require(found.notna(), header, "this is not a year", remedy)
    notes.append(f"Read {quoted(years[0])} as the year {found.iloc[0]}, and the rest alike.")
    return np.asarray(found.astype(int), dtype=np.int64)


def find_sites(
    table: Table, chosen: Mapping[str, str], authors: bool, keys: pd.DataFrame
) -> list[str]:
    """The columns that together name a site. `keys` holds what else identifies a row."""
    if "site" in chosen:
        return [table.find("site", named=chosen["site"])]
    free = table.rest()
    found = [header for header in free if _PLACE.fullmatch(quantity_key(header))]
    if authors and table.headers[1] in free and table.headers[1] not in found:
        found.insert(0, table.headers[1])
    if not found and keys.duplicated().any():
        # Only text is guessed at: the counts of any species might tell rows apart too.
        texts = (header for header in free if not table.is_numeric(header))
        apart = (
            h
            for h in texts
            if not keys.assign(site=table.labels(h, missing=True)).duplicated().any()
        )
        found = [header for header in apart if quantity_key(header) not in _NOT_SPECIES][:1]
    found = [table.find("site", named=header) for header in found]
    return [header for header in found if any(table.labels(header, missing=True))]


def _holds_some_counts(table: Table, header: str) -> bool:
    """Whether a column of text is a species that must not be lost: 3 among "P"s, or "12 g"."""
    matches = [_AMOUNT.fullmatch(cell) for cell in table.labels(header, missing=True) if cell]
    return all(matches) or any(match and not match[1] for match in matches)


def find_species(
    table: Table,
    free: Sequence[str],
    excluded: Sequence[str],
    notes: list[str],
    cautions: list[str],
) -> tuple[list[str], Floats]:
    """Those of the `free` columns of a wide table that are species, and their counts."""
    totals = [header for header in free if named_as_total(header)]
    species = [header for header in free if may_be_species(table, header)]
    others = set(free).difference(totals, species)
    other = [header for header in free if header in others]
    counts = counts_in(table, species)
    for header in other:
        if quantity_key(header) not in _NOT_SPECIES and _holds_some_counts(table, header):
            table.numbers(header, missing=True)  # raises, naming the first cell that is not a count

    for header in totals:
        table.find("total", named=header)
    if other:
        notes.append(f"Left out {listed(other)}: not counts of a species.")
    sums = np.flatnonzero(_like_totals(counts))
    if excluded and not sums.size:
        # A total includes the species that the user left out, whose cells may hold anything.
        with suppress(InputError):
            whole = np.hstack(
                [counts, counts_in(table, [h for h in excluded if may_be_species(table, h)])]
            )
            sums = np.flatnonzero(_like_totals(whole)[: len(species)])
    if sums.size:
        header = table.find("total", named=species.pop(sums[0]))
        counts = np.delete(counts, sums[0], axis=1)
        cautions.append(
            f"Took {quoted(header)} for a total, since it is the sum of the other columns. If it "
            "is a species, list the species with --species (in Python, species=)."
        )
    elif not totals:
        cautions.extend(
            f"{quoted(species[j])} is always close to the sum of the other columns, but was taken "
            "for a species. If it is a total, say so with --column total=HEADER."
            for j in np.flatnonzero(_like_totals(counts, excess=0.25))
        )
    if doubtful := list(filter(_like_covariate, species)):
        cautions.append(
            "Taken for species, though the header suggests effort or a covariate: "
            f"{listed(doubtful, len(doubtful))}. Leave out any that is not a species with "
            "--exclude (in Python, exclude=)."
        )
    return species, counts
