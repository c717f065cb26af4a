"""Rows that sum up the others: totals, means, and the statistics that follow those."""

import re

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.tables.grid import Grid, Indices, Mask
from sympatry.tables.layout.header import Profile
from sympatry.tables.names import quoted
from sympatry.tables.numbers import BadCell, is_missing, is_number, parse_numbers

_TOTAL = re.compile(r"((grand |sub-?)?totals?|totale?s?|gesamt|summe|average):?", re.IGNORECASE)
_STATISTIC = re.compile(r"(sum|suma|all|mean):?", re.IGNORECASE)
_MOST_STATISTICS = 8


def total_rows(profile: Profile, rows: Indices) -> Mask:
    """Rows called "Total", and last rows that prove to be the sums or means of the others."""
    grid = profile.grid
    if len(rows) < 2 or not profile.numeric.any():
        return np.zeros(len(rows), bool)
    codes = grid.codes[rows]
    used, leading = pd.factorize(codes[np.arange(len(rows)), np.argmax(codes > 0, axis=1)])
    flags = [type(c) is str and bool(_TOTAL.fullmatch(c)) for c in grid.pool[leading].tolist()]
    totals: Mask = np.array(flags)[used]
    complete = np.asarray(codes[:, profile.columns[profile.core]].all(axis=1))
    if (np.bincount(used[totals & complete]) > 1).any():
        raise grid.refusal(
            rows[np.argmax(totals)],
            f"several rows begin with {quoted(grid.pool[leading[used[totals][0]]])}",
            "Delete them if they are totals; if they are data, give them another name.",
        )

    first = len(rows)
    while first > max(1, len(rows) - 4) and _label(grid, rows[first - 1], complete[first - 1]):
        first -= 1
    data = rows[:first][~totals[:first]]
    for i in range(first, len(rows)):
        label = _label(grid, rows[i], complete[i])
        unique = np.count_nonzero(np.isin(codes, codes[i][grid.pool[codes[i]] == label])) == 1
        totals[i] |= (unique and bool(_TOTAL.fullmatch(label))) or _summarises(grid, rows[i], data)
    totals[_first_statistic(grid, rows, totals) :] = True
    return totals


def _first_statistic(grid: Grid, rows: Indices, totals: Mask) -> int:
    """Where a last block begins that has a named sum or mean, and then only other statistics."""
    for i in range(max(2, len(rows) - _MOST_STATISTICS), len(rows) - 1):
        if any(_STATISTIC.fullmatch(c) or _TOTAL.fullmatch(c) for c in grid.texts(rows[i])):
            data = rows[:i][~totals[:i]]
            rest = (_agreement(grid, row, data)[0].any() for row in rows[i + 1 :])
            if _summarises(grid, rows[i], data, named=True) and all(rest):
                return i
    return len(rows)


def _label(grid: Grid, row: int, complete: bool) -> str:
    """The word, if any, that makes `row` look like a summary. Sums often have none."""
    words = [cell for cell in grid.texts(row) if not is_number(cell) and not is_missing(cell)]
    if not words:
        return "" if complete else "sum"
    return words[0] if _TOTAL.fullmatch(words[0]) or _STATISTIC.fullmatch(words[0]) else ""


def _summarises(grid: Grid, row: int, data: Indices, *, named: bool = False) -> bool:
    """Whether each number in `row` is the sum of its column, or each is the mean."""
    agrees, evidence = _agreement(grid, row, data)
    if named or any(map(_STATISTIC.fullmatch, grid.texts(row))):
        return bool(agrees[:2].any())
    return bool(agrees[0] and evidence > 1)


def _statistics(x: Floats) -> list[float]:
    """The sum and the mean come first."""
    sd = x.std(ddof=1)
    spread = [sd, x.std(), sd**2, sd / np.sqrt(len(x))]
    return [x.sum(), x.mean(), *spread, *np.quantile(x, [0, 0.25, 0.5, 0.75, 1]), len(x)]


def _agreement(grid: Grid, row: int, data: Indices) -> tuple[Mask, int]:
    """For each statistic, whether `row` holds it in every column; and how many columns show so."""
    found = []
    for j in (j for j, cell in enumerate(grid.row(row)) if is_number(cell)):
        column = grid.column(np.append(data, row), j)
        try:
            values = parse_numbers(column, grid.separator, set)[0][column.codes]
        except BadCell:
            return np.zeros(1, bool), 0
        above = values[:-1][np.isfinite(values[:-1])]
        if np.count_nonzero(above) > 1:
            with np.errstate(over="ignore", invalid="ignore"):
                exact = _statistics(above)
                shown = np.array([np.round(exact, digits) for digits in (0, 1, 2, 3, 15)])
            found.append(np.isclose(shown, values[-1], rtol=1e-3, atol=0).any(axis=0))
    return (np.all(found, axis=0) if found else np.zeros(1, bool)), len(found)
