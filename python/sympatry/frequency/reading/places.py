"""The site and treatment of each row of a time series."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry.study.design import ALL, read_design
from sympatry.tables import Table
from sympatry.tables.counts import means_something_else
from sympatry.tables.names import listed, quoted
from sympatry.tables.roles import IGNORE, quantity_key

_PLACE = re.compile(
    r"(site|plot|subplot|quadrat|transect|station|location|locality|web|grid|route|block|"
    r"watershed|replicate|community)(s?)(id|name|code|no|number)?"
)
_LEVELS = ("site", "block", "plot")


def names_places(header: str) -> bool:
    """Whether a header says that its column holds sites, or parts of them."""
    return _PLACE.fullmatch(quantity_key(header)) is not None


def with_places(table: Table, keys: pd.DataFrame, second_is_site: bool) -> pd.DataFrame:
    """`keys`, which hold what else identifies each row, with its treatment and site.

    A site is the innermost place, such as a plot within its block.
    """
    keys = keys.assign(treatment=read_design(table, ["treatment"]).keys.get("treatment", ALL))
    chosen = [header for role in _LEVELS for header in table.headers_of(role)]
    if len(chosen) == 1 and _tells_apart(table, keys, chosen[0]):
        sites = table.keys(chosen[0])
        table.take(filter(names_places, table.rest()), IGNORE)
    else:
        _take_places(table, keys, second_is_site)
        sites = read_design(table, ["plot"]).keys.get("plot", np.full(len(table), ""))
    keys = keys.assign(site=sites.astype(str).astype(object))
    if keys.duplicated().any() and not keys["site"].any():
        keys["site"] = _guessed_sites(table, keys)
    _require_distinct(table, keys)
    return keys


def _tells_apart(table: Table, keys: pd.DataFrame, header: str) -> bool:
    return not keys.assign(_apart=table.codes(header)).duplicated().any()


def _take_places(table: Table, keys: pd.DataFrame, second_is_site: bool) -> None:
    free = table.rest()
    places = [h for h in free if names_places(h) or (second_is_site and h == table.headers[1])]
    table.take([header for header in places if not table.levels(header)], "empty")
    # A column "plots" may say how many were searched.
    counted = [h for h in places if re.search(r"(?i)s$", h) and table.is_numeric(h)]
    others = {h: table.codes(h) for h in places if h not in counted}
    if not second_is_site and not keys.assign(**others).duplicated().any():
        table.take(counted, "effort")
    table.take([header for header in places if header in table.rest()], "site")


def _resolving(table: Table, keys: pd.DataFrame) -> Iterator[str]:
    """The columns of few values that would tell all the rows apart."""
    for header in table.unaccounted():
        few = table.is_single(header) and 2 * len(table.levels(header)) <= len(table)
        if few and _tells_apart(table, keys, header):
            yield header


def _guessed_sites(table: Table, keys: pd.DataFrame) -> NDArray[Any] | str:
    """Only text is guessed at: the counts of any species might tell rows apart too."""
    for header in _resolving(table, keys):
        if not table.is_numeric(header) and not means_something_else(header):
            table.take([header], "site")
            table.caution(
                f"Took {quoted(header)} ({listed(table.levels(header), 4)}) for sites, whose rows "
                f"were fitted together. Confirm that with --column {quoted(f'site={header}')}, or "
                f"analyse its groups apart with --column {quoted(f'treatment={header}')} (in "
                f'Python, columns={{"treatment": {quoted(header)}}}).'
            )
            return table.labels(header)
    return ""


def _require_distinct(table: Table, keys: pd.DataFrame) -> None:
    if not (repeats := keys.duplicated()).any():
        return
    row = int(np.argmax(repeats))
    first = int(np.argmax((keys == keys.iloc[row]).all(axis=1)))
    shown = keys.iloc[row].items()
    key = ", ".join(f"{role} {quoted(value)}" for role, value in shown if value not in ("", ALL))
    apart = sorted(_resolving(table, keys), key=lambda header: len(table.levels(header)))
    hint = f"They differ in {listed(apart, 3)}. " if apart else ""
    raise table.error(
        row,
        None,
        f"{key} is already in row {table.line(first)}",
        f"{hint}If the rows are of different sites or treatments, name that column with --column "
        'site=HEADER or --column treatment=HEADER (in Python, columns={"site": "HEADER"}). If '
        "they are visits, add them up first.",
    )
