"""Counts of individuals, long or with a column for each species."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.study.records import (
    Records,
    keys_of,
    stacked,
)
from sympatry.tables import Table, match_names
from sympatry.tables.accounting import (
    ADDED,
    check_pooling,
    group_codes,
    is_subdivision,
    varies_within,
)
from sympatry.tables.counts import judge_counts
from sympatry.tables.names import quoted
from sympatry.tables.numbers import is_number
from sympatry.tables.roles import best_headers


def counts_in(table: Table, species: Collection[str]) -> Records:
    """The table's counts in long form, those of species that the model lacks among them."""
    modelled = match_names(table.rest(), species)
    header = table.find("species") if _is_long(table, modelled) else None
    value = None if header is None else table.find("abundance")
    table.use(() if header else modelled)
    design, headers, rows = keys_of(table)
    if "plot" not in design.keys and _take_plots(table, [*headers, header]):
        design, headers, rows = keys_of(table)
    if header is None or value is None:
        names = modelled | {
            other: other for other in _other_species(table, list(modelled), headers)
        }
        table.use(names)
        long = stacked(table, rows, "species", {n: _counts(table, h) for h, n in names.items()})
    else:
        long = pd.DataFrame(
            rows | {"species": table.labels(header), "value": _counts(table, value)}
        )
    if group_codes(table, [*headers, header]).max(initial=-1) + 1 < len(table):
        table.note("Added up the rows of each year, plot and species.")
        check_pooling(table, [*headers, header], ADDED, roles=("treatment", "site", "plot"))
    return Records(long, table, design)


def _is_long(table: Table, modelled: Mapping[str, str]) -> bool:
    """Whether an abundance table names its species in a column, rather than in its header."""
    if not modelled or table.headers_of("species"):
        return True
    return any(not table.is_numeric(h) for h in best_headers(table.rest(), "species", ())) and bool(
        table.headers_of("abundance") or best_headers(table.rest(), "abundance", ())
    )


def _take_plots(table: Table, keys: Sequence[str | None]) -> bool:
    """Takes as the plot the one column of names that sets apart rows which would be added up."""
    group = group_codes(table, keys)
    naming = [
        header
        for header in table.unaccounted()
        if table.is_single(header)
        and not table.is_numeric(header)
        and varies_within(table, header, group)
        and group_codes(table, [*keys, header]).max() + 1 == len(table)
        and not is_subdivision(table, header)
    ]
    if len(naming) != 1:
        return False
    table.take(naming, "plot")
    if naming[0] != table.row_names:
        table.caution(
            f"There is no plot column, so {quoted(naming[0])} was taken as the plot. Confirm that "
            f"with --column {quoted(f'plot={naming[0]}')}, or use --column "
            f"{quoted(f'treatment={naming[0]}')} to keep its groups out of one curve."
        )
    return True


def _other_species(table: Table, modelled: list[str], keys: list[str]) -> list[str]:
    """The columns of a wide table that seem to count species which the model lacks."""
    numeric = [
        header
        for header in table.unaccounted()
        if header != table.row_names
        and table.is_single(header)
        and table.levels(header)
        and all(is_number(cell) and not cell.startswith("-") for cell in table.levels(header))
        and not is_subdivision(table, header)
        and not _numbers_repeats(table, header, keys)
    ]
    return [h for h in judge_counts(table, modelled + numeric).species if h in numeric]


def _numbers_repeats(table: Table, header: str, keys: list[str]) -> bool:
    """Whether a column gives the rows of each plot the same few numbers, as a treatment would."""
    most = np.bincount(group_codes(table, keys)).max()
    distinct = group_codes(table, [*keys, header]).max() + 1 == len(table)
    return bool(distinct and 1 < len(table.levels(header)) <= most < len(table))


def _counts(table: Table, header: str) -> Floats:
    values = table.numbers(header, missing=True)
    remedy = "Give the number of individuals, or leave the cell empty."
    table.require(~(values < 0), header, "an abundance cannot be negative", remedy)
    return values
