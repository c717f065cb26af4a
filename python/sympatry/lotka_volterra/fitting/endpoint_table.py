"""Reading the final abundances of communities."""

from collections.abc import Iterable, Mapping

import numpy as np

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.lotka_volterra.fitting.columns import by_treatment, opened, refuse_shares
from sympatry.study.abundances import Abundances, Purpose, Samples
from sympatry.study.design import Key
from sympatry.tables import Source, Table
from sympatry.tables.accounting import (
    is_subdivision,
)
from sympatry.tables.counts import means_something_else
from sympatry.tables.names import listed
from sympatry.tables.numbers import is_number
from sympatry.tables.roles import best_headers, header_key

_MIXTURES = ("community", "composition", "combination", "mixture", "mix", "assemblage", "comm")


def _labels(table: Table) -> list[str]:
    """Columns of numbers that describe the rows, and are not to be taken for species.

    A year, a dose or a level of richness takes a few values over and over. Unlike a species that
    is counted in small numbers, it is never 0, or has far fewer values than the other columns.
    """
    free = [h for h in table.unaccounted() if table.is_single(h)]
    found = [h for h in free if is_subdivision(table, h) or means_something_else(h)]
    found += best_headers(free, "year", ())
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
    for header in filter(table.is_single, table.unaccounted()):
        pairs = np.unique([grown, table.codes(header)[found.rows]], axis=1)
        if pairs.shape[1] == grown.max() + 1 < len(grown):
            names.append(header)
    if names:
        table.note(f"Communities are known by the species found in them, not by {listed(names)}.")
        table.leave_out(names)


def read_endpoints(
    source: Source, species: Iterable[str] | None, columns: Mapping[str, str] | None
) -> tuple[list[str], dict[Key, Floats], Table]:
    """The species, each treatment's communities by rows, and the table with its remarks."""
    table, choices = opened(source, species, columns)
    table.take([h for h in table.rest() if header_key(h) in _MIXTURES], "replicate")
    samples = Samples(table, Purpose(time=None), choices)
    (found,) = samples.abundances(spared=() if samples.names else _labels(table))
    if not samples.names and np.isnan(found.values).any() and not (found.values == 0).any():
        table.note("No abundance is 0, so an empty cell was taken for an absent species.")
        found.values[np.isnan(found.values)] = 0
    refuse_shares(table, found)
    groups = by_treatment(table, choices, found)
    _pass_over_mixtures(table, found)
    samples.account()

    whole, alive = ~np.isnan(found.values).any(axis=1), (found.values > 0).any(axis=1)
    if not whole.all():
        table.caution(
            f"Left out {counted((~whole).sum(), 'community', 'communities')} with an empty cell, "
            f"first in row {table.line(found.rows[whole.argmin()])}. "
            "For an absent species, write 0."
        )
    if empty := (whole & ~alive).sum():
        table.note(f"Left out {counted(empty, 'community', 'communities')} with no species.")
    kept = np.flatnonzero(whole & alive)
    usable = {key: found.values[np.intersect1d(rows, kept)] for key, rows in groups.items()}
    # Sorted, so that the order of the rows changes no seeded result.
    return found.species, {key: x[np.lexsort(x.T)] for key, x in usable.items()}, table
