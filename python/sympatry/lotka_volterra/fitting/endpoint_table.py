"""Reading the final abundances of communities."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry._wording import counted
from sympatry.lotka_volterra.fitting.columns import (
    MOST_READ,
    absolute,
    apart_monocultures,
    by_treatment,
    opened,
)
from sympatry.lotka_volterra.fitting.drivers import as_flags
from sympatry.study.abundances import Abundances, Purpose, Samples
from sympatry.study.design import Key
from sympatry.tables import Source, Table, match_names
from sympatry.tables.accounting import is_subdivision
from sympatry.tables.counts import means_something_else
from sympatry.tables.names import listed, quoted
from sympatry.tables.numbers import is_number
from sympatry.tables.roles import best_headers, header_key

_MIXTURES = ("community", "composition", "combination", "mixture", "mix", "assemblage", "comm")


@dataclass(frozen=True)
class Communities:
    """For each treatment, a row for each community: what was found, and if known what was sown."""

    species: list[str]
    values: dict[Key, Floats]
    sown: dict[Key, Flags] | None
    table: Table

    def members(self, treatment: Key) -> Flags:
        """Who was sown in each community: as the table says, or else who was found."""
        return self.values[treatment] > 0 if self.sown is None else self.sown[treatment]


def _labels(table: Table) -> list[str]:
    """Columns of numbers that describe the rows, and are not to be taken for species.

    A year, a dose or a level of richness takes a few values over and over. Unlike a species that
    is counted in small numbers, it is never 0, or has far fewer values than the other columns.
    """
    free = table.free()
    found = [h for h in free if is_subdivision(table, h) or means_something_else(h)]
    found += best_headers(free, "year")
    columns = {h: table.numbers(h, missing=True) for h in free if _is_plain(table, h)}
    most = max((len(table.levels(header)) for header in columns), default=0)
    for header, values in columns.items():
        counts = np.unique(values[values > 0], return_counts=True)[1]
        few = 0 < len(counts) <= min(12, len(table) / 5) and not np.isnan(values).any()
        if few and (values.all() or (counts.min() >= 3 and 5 * len(counts) < most)):
            found.append(header)
    return found


def _is_plain(table: Table, header: str) -> bool:
    return all(map(is_number, table.levels(header)))


def _pass_over_mixtures(table: Table, found: Abundances) -> None:
    """Leaves out, with only a note, the columns that say no more than which species were grown."""
    grown = np.unique(found.values > 0, axis=0, return_inverse=True)[1].ravel()
    names = []
    for header in table.free():
        pairs = np.unique([grown, table.codes(header)[found.rows]], axis=1)
        if pairs.shape[1] == grown.max() + 1 < len(grown):
            names.append(header)
    if names:
        table.note(f"Communities are known by the species found in them, not by {listed(names)}.")
        table.leave_out(names)


def _listed_in(cell: str, known: Collection[str]) -> list[str] | None:
    """The species that a cell lists, as in Ea+Pa or Ea_Pa; None if it holds anything else."""
    for between in ("^", r"\s*[+,;/&]\s*", "_", r"\s+", "-", ""):
        parts = list(filter(None, re.split(between, cell)))
        if parts and len(matched := match_names(parts, known)) == len(set(parts)):
            return list(matched.values())
    return None


def _sown(table: Table, samples: Samples, found: Abundances, lists: Sequence[str]) -> Flags | None:
    """Which species each community was sown with, if the column `sown` or one of `lists` says."""
    names = table.labels(samples.names[0]) if samples.names else np.array(table.headers)
    known = set(names)
    for header in [*table.headers_of("sown"), *lists]:
        if samples.names and (flags := _flags(table, header)) is not None:
            marked = set(zip(samples.codes[flags > 0], names[flags > 0], strict=True))
            sown = [
                [(code, s) in marked for s in found.species] for code in samples.codes[found.rows]
            ]
        else:
            cells = table.labels(header, missing=True)[found.rows]
            members = {cell: _listed_in(cell, known) for cell in set(cells)}
            if not all(members.values()):
                if table.is_chosen(header):
                    remedy = (
                        "List species as in Poa + Avena; in a long table, TRUE and FALSE will do."
                    )
                    lists_some = [bool(_listed_in(cell, known)) for cell in table.labels(header)]
                    table.require(lists_some, header, "this is not a list of species", remedy)
                continue
            sown = [[name in (members[cell] or ()) for name in found.species] for cell in cells]
        table.note(f"Took {quoted(header)} for the species that were sown.")
        return np.asarray(np.array(sown) | (found.values > 0))
    return None


def _flags(table: Table, header: str) -> Floats | None:
    is_binary = table.is_numeric(header) and set(table.levels(header)) <= {"0", "1"}
    return (
        table.numbers(header)
        if is_binary and header in table.headers_of("sown")
        else as_flags(table, header)
    )


def read_communities(
    source: Source, species: Iterable[str] | None, columns: Mapping[str, str] | None
) -> Communities:
    """Each treatment's communities, and the table with its remarks."""
    table, choices = opened(source, species, columns)
    mixtures = [header for header in table.rest() if header_key(header) in _MIXTURES]
    table.take(mixtures, "replicate")
    sowing = table.look_for("sown", synonyms=("planted", "inoculum"))
    if sowing and _flags(table, sowing) is None and not table.is_chosen(sowing):
        table.take([sowing], "replicate")
        mixtures.insert(0, sowing)
    samples = Samples(table, Purpose(time=None, most_species=MOST_READ), choices)
    (found,) = samples.abundances(spared=() if samples.names else _labels(table))
    if not samples.names and np.isnan(found.values).any() and not (found.values == 0).any():
        table.note("No abundance is 0, so an empty cell was taken for an absent species.")
        found.values[np.isnan(found.values)] = 0
    found, alone = apart_monocultures(table, samples.series, absolute(table, found))
    sown = _sown(table, samples, found, [*mixtures, *samples.treatments])
    if sown is not None:
        found.values[~sown] = 0
    groups = by_treatment(table, choices, found, alone)
    _pass_over_mixtures(table, found)
    samples.account()

    members = found.values > 0 if sown is None else sown
    whole, grown = ~np.isnan(found.values).any(axis=1), members.any(axis=1)
    if not whole.all():
        table.caution(
            f"Left out {counted((~whole).sum(), 'community', 'communities')} with an empty cell, "
            f"first in row {table.line(found.rows[whole.argmin()])}. "
            "For an absent species, write 0."
        )
    if empty := (whole & ~grown).sum():
        table.note(f"Left out {counted(empty, 'community', 'communities')} with no species.")
    # Sorted, so that the order of the rows changes no seeded result.
    order = np.lexsort([*members.T, *found.values.T])
    order = order[np.isin(order, np.flatnonzero(whole & grown))]
    rows = {key: order[np.isin(order, own)] for key, own in groups.items()}
    values = {key: found.values[own] for key, own in rows.items()}
    flags = None if sown is None else {key: sown[own] for key, own in rows.items()}
    return Communities(found.species, values, flags, table)
