"""Reading the final abundances of communities."""

from collections.abc import Iterable, Mapping

import numpy as np

from sympatry._checks import Floats
from sympatry._wording import counted
from sympatry.lotka_volterra.fitting import columns as shared
from sympatry.study.design import Key, read_design
from sympatry.tables import Source, Table, check_roles, read_table
from sympatry.tables.accounting import FITTED, account, group_codes, is_subdivision, varies_within
from sympatry.tables.names import listed
from sympatry.tables.numbers import is_number
from sympatry.tables.roles import best_headers, header_key
from sympatry.tables.totals import check_totals

ROLES = ("replicate", "treatment", "site", "block", "plot", "species", "abundance")

_MIXTURES = ("community", "composition", "combination", "mixture", "mix", "assemblage", "comm")


def _labels(table: Table) -> list[str]:
    """Columns of numbers that describe the rows, and are not to be taken for species.

    A year, a dose or a level of richness takes a few values over and over. Unlike a species that
    is counted in small numbers, it is never 0, or has far fewer values than the other columns.
    """
    free = [h for h in table.unaccounted() if table.is_single(h)]
    found = [h for h in free if header_key(h) in _MIXTURES] + best_headers(free, "year", ())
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


def _wide(table: Table, species: Iterable[str] | None) -> shared.Abundances:
    found = shared.wide_abundances(table, species, None, "", spared=_labels(table))
    if np.isnan(found.values).any() and not (found.values == 0).any():
        table.note("No abundance is 0, so an empty cell was taken for an absent species.")
        found.values[np.isnan(found.values)] = 0
    return found


def _long(
    table: Table, long: tuple[str, str], species: Iterable[str] | None, keys: list[str]
) -> shared.Abundances:
    """Rows belong to one community if they agree in everything that sorts rows into groups."""
    free = [h for h in table.unaccounted() if table.is_single(h)]
    groups = [h for h in free if header_key(h) in _MIXTURES or is_subdivision(table, h)]
    named = table.codes(long[0])
    for header in sorted(set(free) - set(groups), key=lambda h: (len(table.levels(h)), h)):
        settled = group_codes(table, [*keys, *groups, long[0]]).max() + 1 == len(table)
        # A column that goes with the species, such as its family, says nothing of the sample.
        if not settled and varies_within(table, header, named) and _repeated(table, header):
            groups.append(header)
    return shared.long_abundances(table, long, species, [*keys, *groups])


def _repeated(table: Table, header: str) -> bool:
    levels = table.levels(header)
    return not table.is_numeric(header) or all(map(str.isdigit, levels)) or len(levels) <= 12


def _pass_over_mixtures(table: Table, found: shared.Abundances) -> None:
    """Leaves out, with only a note, the columns that say no more than which species were grown."""
    grown = np.unique(found.values > 0, axis=0, return_inverse=True)[1].ravel()
    names = []
    for header in filter(table.is_single, table.unaccounted()):
        pairs = np.unique([grown, table.codes(header)[found.rows]], axis=1)
        implied = pairs.shape[1] == grown.max() + 1 < len(grown)
        if implied or header_key(header) in _MIXTURES:
            names.append(header)
    if names:
        table.note(f"Communities are known by the species found in them, not by {listed(names)}.")
        table.use(names)


def read_endpoints(
    source: Source, species: Iterable[str] | None, columns: Mapping[str, str] | None
) -> tuple[list[str], dict[Key, Floats], Table]:
    """The species, each treatment's communities by rows, and the table with its remarks."""
    named = check_roles(columns, ROLES)
    table = read_table(source, what="the table of endpoints")
    table.claim(named)
    design = read_design(table, ("treatment", "plot"))
    long = shared.long_columns(table)
    keys = [*design.columns(), *shared.replicate_columns(table)]
    found = _long(table, long, species, keys) if long else _wide(table, species)
    shared.refuse_shares(table, found)
    names = [h for h in table.unaccounted() if table.is_single(h) and not table.is_numeric(h)]
    check_totals(table, [*keys, *names], list(long or ())[:1])
    groups = shared.by_treatment(table, design, named, found)
    _pass_over_mixtures(table, found)
    account(table, design.columns("treatment"), pooled=FITTED, roles=("treatment",))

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
