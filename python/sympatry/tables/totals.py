"""Totals that pass for one more plot, island or species. Their numbers give them away."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats
from sympatry.errors import Remedy
from sympatry.tables.counts import named_as_total
from sympatry.tables.names import listed, quoted
from sympatry.tables.roles import IGNORE
from sympatry.tables.table import Table

_SUMMARY = re.compile(r"(?i)\b(suma|mean|average|avg|all|overall)\b")
_ROUNDING = 1e-4
# Of the numbers in a total's rows. The rest may be slips, or effort and weather.
_MOST = 0.75
_MOST_COLUMNS = 300
# A column of totals agrees with the others to within rounding, in all rows but a few with slips.
_AGREEMENT, _MOST_ROWS = 0.01, 0.8


def check_totals(
    table: Table,
    nested: Sequence[str],
    apart: Sequence[str] = (),
    values: Sequence[str] | None = None,
) -> None:
    """Cautions of a name whose rows hold the sums or means of the rows of the other names.

    Args:
        table: The table.
        nested: The columns in which such a name is sought, such as the site and the plot.
        apart: Other columns within whose groups a total is taken, such as the year.
        values: The columns of amounts; by default, all others that have been read as numbers.
    """
    worded = [h for h in nested if not all(map(str.isdigit, table.levels(h)))]
    if values is None:
        values = [h for h in table.read_as_numbers() if h not in (*nested, *apart)]
    if not worded or not values:
        return
    columns = [_summable(table.readable(header)) for header in values[:_MOST_COLUMNS]]
    amounts = pd.DataFrame(np.column_stack(columns))
    for header in worded:
        others = [other for other in nested if other != header]
        groupings = dict.fromkeys([(*apart, *others), tuple(apart)])
        names = [name for keys in groupings for name in _totals_in(table, header, keys, amounts)]
        if names := list(dict.fromkeys(filter(None, names))):
            table.caution(
                f"The rows with {listed(names, 4)} in the column {quoted(header)} hold the sums or "
                "means of other rows, but were taken as data. If they are totals, delete them."
            )


def _summable(values: Floats) -> Floats:
    """With 0 for whatever is missing, negative, or large enough to overflow."""
    return np.where((values > 0) & (values < 1e100), values, 0)


def _totals_in(table: Table, header: str, keys: Sequence[str], amounts: pd.DataFrame) -> list[str]:
    labels = table.labels(header, missing=True)
    cells = amounts.groupby([table.groups(keys), labels]).sum()
    own, names = cells.to_numpy(), cells.index.get_level_values(1)
    rest = cells.groupby(level=0).transform("sum").to_numpy() - own
    parts = (cells > 0).groupby(level=0).transform("sum").to_numpy() - 1
    peers = cells.groupby(level=0).transform("count").to_numpy() - 1
    is_sum = (own > 0) & (peers > 1) & np.isclose(own, rest, rtol=_ROUNDING, atol=0)
    is_mean = (own > 0) & (peers > 1) & np.isclose(own * peers, rest, rtol=0.02, atol=0)
    # 1 + 1 is 2 too often to show anything, and so is 1 + 1 + 2 in a series of doubling areas.
    halved = pd.DataFrame(np.isclose(4 * own, own + rest)).groupby(cells.index.get_level_values(0))
    telling = is_sum & (parts > 1) & (halved.transform("sum").to_numpy() == 0)

    def count(flags: Flags) -> "pd.Series[int]":
        return pd.Series(flags.sum(axis=1)).groupby(names).sum()

    needed = np.maximum(1, _MOST * count(own + rest > 0))
    sums, means = count(is_sum) >= needed, count(is_mean) >= needed
    proven = (count(telling) > 1) | (count(telling & (parts > 4)) > 0)
    return [
        str(name)
        for name in sums.index[sums | means]
        if (sums[name] and (proven[name] or named_as_total(name))) or _SUMMARY.search(name)
    ]


def _subtotals(columns: Mapping[str, Floats]) -> dict[str, list[str]]:
    """The columns that are the sum of some others in every row, each with those others."""
    headers, found = list(columns)[:_MOST_COLUMNS], {}
    if len(headers) < 3:
        return {}
    values = _summable(np.column_stack([columns[header] for header in headers]))
    for j, header in enumerate(headers):
        below = (values <= values[:, [j]]).all(axis=0) & (values != values[:, [j]]).any(axis=0)
        below = np.flatnonzero(below & values.any(axis=0))
        if len(below) > 1 and len(parts := below[_summands(values[:, below], values[:, j])]):
            found[header] = [headers[i] for i in parts]
    return found


def _summands(candidates: Floats, total: Floats) -> Flags:
    """Which candidates add up to `total`. With few rows for each, some would do so by chance."""
    taken: Flags = np.linalg.lstsq(candidates, total, rcond=None)[0] > 0.5
    shown = ((candidates[:, taken] > 0).sum(axis=1) > 1).sum() >= max(6, 2 * taken.sum())
    return taken & bool(shown and np.allclose(candidates @ taken, total, rtol=_ROUNDING, atol=0))


def _like_totals(columns: Sequence[Floats], excess: float = _AGREEMENT) -> Flags:
    """For each column, whether it is the sum of the others, or up to `excess` above that sum."""
    values = np.column_stack(columns)
    own = _summable(values)
    others = own.sum(axis=1, keepdims=True) - own
    telling = (own > 0) | ((others > 0) & (values >= 0))
    close = telling & (own >= others * (1 - _AGREEMENT)) & (own <= others * (1 + excess))
    enough = close.sum(axis=0) >= np.maximum(3, _MOST_ROWS * telling.sum(axis=0))
    return np.asarray(enough & (own.any(axis=0).sum() >= 3))


def choosing(species: Collection[str]) -> Remedy:
    """The option that lists these species, left open if they are too many to print."""
    return Remedy(species=list(species) if len(species) <= 12 else ...)


def is_total(table: Table, header: str, parts: Sequence[str]) -> bool:
    """Whether a column is the sum of `parts`."""
    return bool(_like_totals([table.readable(h) for h in (header, *parts)])[0])


def without_totals(
    table: Table, columns: Mapping[str, Floats], to_drop: Callable[[list[str]], Remedy]
) -> list[str]:
    """The names of `columns`, less the sum of all the others. A sum of some draws a caution."""
    names, values = list(columns), list(columns.values())
    if len(names) < 2:
        return names
    sums = _like_totals(values)
    # A total includes any species that the user left out.
    ignored = [table.readable(h) for h in table.headers_of(IGNORE) if table.is_single(h)]
    if not sums.any() and len(values[0]) == len(table):
        sums = _like_totals(values + ignored)[: len(names)]
    if sums.any():
        total = names.pop(int(sums.argmax()))
        table.caution(
            f"Took {quoted(total)} for a total, since it is the sum of the other species. If it is "
            f"a species, list the species with {choosing(columns)}."
        )
    elif not table.headers_of("total"):
        for j in np.flatnonzero(_like_totals(values, excess=0.25)):
            table.caution(
                f"{quoted(names[j])} is always close to the sum of the others, but was taken for "
                f"a species. If it is a total, leave it out with {to_drop([names[j]])}."
            )
    for name, parts in _subtotals({name: columns[name] for name in names}).items():
        table.caution(
            f"{quoted(name)} is the sum of {listed(parts, 6)}, but was taken for a species. If "
            f"it is a subtotal, leave it out with {to_drop([name])}."
        )
    return names
