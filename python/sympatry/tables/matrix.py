"""One number for each species, or for each pair of species, matched by name."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sympatry.errors import as_column
from sympatry.tables.grid import MAX_CELLS
from sympatry.tables.names import listed, match_names, quoted
from sympatry.tables.numbers import is_number
from sympatry.tables.parameters import is_nameless, parameter_column
from sympatry.tables.read import Source, read_table
from sympatry.tables.roles import best_headers
from sympatry.tables.squares import Square, find_square
from sympatry.tables.table import Table


def read_matrix(
    source: Source,
    *,
    what: str,
    columns: Mapping[str, str] | None = None,
    role: str = "alpha",
    missing: bool = False,
) -> tuple[pd.DataFrame, Table]:
    """Read a square or long table of pairs, with rows and columns in the same order of species.

    Args:
        source: A path or a DataFrame, as for `read_table`.
        what: What the table is, for messages.
        columns: The user's headers for the roles `focal`, `neighbour` and `role`.
        role: What the values are called in a long table.
        missing: Whether a pair without a value gives NaN rather than an error.
    """
    table, named = read_table(source, what=what), columns or {}
    return matrix_in(table, named, role=role, missing=missing), table


def matrix_in(
    table: Table, named: Mapping[str, str], *, role: str = "alpha", missing: bool = False
) -> pd.DataFrame:
    """The matrix of `read_matrix`, from the columns of a table that no role has taken yet."""
    if square := find_square(table, named):
        matrix = _square(table, square, missing)
        return matrix if square.down == "focal" else matrix.T
    neighbour = table.find("neighbour", named=named.get("neighbour"), required=False)
    if neighbour is None:
        raise table.error(
            None,
            None,
            f"no column holds the species that head the others ({listed(table.headers)})",
            "Give a square table with the same species down the first column as along the "
            f"header, or a long one with the columns focal, neighbour and {role}.",
        )
    focal = table.find("focal", named=named.get("focal"))
    value = parameter_column(table, role, named.get(role))
    return _long(table, focal, neighbour, value, missing)


def _square(table: Table, square: Square, missing: bool) -> pd.DataFrame:
    labels = square.labels
    said = square.down == "neighbour" or labels in table.headers_of("focal")
    table.find(square.down if said else "species", named=labels)
    table.require_unique([labels])
    species = table.labels(labels)
    headers = {name: header for header, name in match_names(table.rest(), species).items()}
    used = set(headers.values())
    table.use(used)
    table.show(used, square.along)
    spare = [header for header in table.rest() if header not in used]
    remedy = "Give every species one row and one column, spelt the same way."
    unmatched = f" The columns without a row are {listed(spare)}." if spare else ""
    found = [name in headers for name in species]
    table.require(found, labels, "this species has a row but no column", remedy + unmatched)
    for header in spare:
        if table.is_numeric(header):
            remedy += f" If it is no species, use {as_column('ignore', header)}."
            raise table.error(None, header, "this column has no row of the same name", remedy)
    values = np.column_stack([table.numbers(headers[name], missing=missing) for name in species])
    return pd.DataFrame(values, index=list(species), columns=list(species))


def _long(table: Table, focal: str, neighbour: str, value: str, missing: bool) -> pd.DataFrame:
    remedy = "Give each pair once: one community, from one year and one plot."
    table.require_unique([focal, neighbour], remedy=remedy)
    codes, species = pd.factorize(np.concatenate([table.labels(focal), table.labels(neighbour)]))
    if len(species) ** 2 > MAX_CELLS:
        problem = f"its {len(species):,} species have more than {MAX_CELLS:,} pairs, the limit"
        raise table.error(None, None, problem, "Check the focal and neighbour columns.")
    values = np.full((len(species), len(species)), np.nan)
    values[codes[: len(table)], codes[len(table) :]] = table.numbers(value, missing=missing)
    if not missing and (absent := np.isnan(values)).any():
        i, j = np.unravel_index(np.argmax(absent), absent.shape)
        problem = (
            f"there is no row for focal {quoted(species[i])} and neighbour {quoted(species[j])} "
            f"({absent.sum():,} of {absent.size:,} pairs are missing)"
        )
        remedy = "Check the spelling, and add each pair, with 0 if the two do not interact."
        raise table.error(None, None, problem, remedy)
    return pd.DataFrame(values, index=list(species), columns=list(species))


def read_vector(
    source: "Source | pd.Series[Any]",
    *,
    what: str,
    columns: Mapping[str, str] | None = None,
    role: str = "growth",
) -> tuple["pd.Series[float]", Table]:
    """Read one number for each species, from two columns or from one row below the names.

    Args:
        source: A path, a DataFrame or a Series.
        what: What the table is, for messages.
        columns: The user's headers for the roles `species` and `role`.
        role: What the values are called. A lone column of numbers may have any header that does
            not mean another role.
    """
    if isinstance(source, pd.Series):
        source = source.to_frame(role).rename_axis("species")
    table = read_table(source, what=what)
    return vector_in(table, columns or {}, role=role), table


def vector_in(
    table: Table, named: Mapping[str, str], *, role: str = "growth"
) -> "pd.Series[float]":
    """The vector of `read_vector`, from the columns of a table that no role has taken yet."""
    if len(table) == 1 and not {"species", role} & set(named) and _is_one_row(table, role):
        table.use(names := table.rest())
        _doubt_row_name(table, role)
        return pd.Series([table.numbers(name)[0] for name in names], names, name=role)

    species = table.find("species", named=named.get("species"), required=False)
    if species is None:
        texts = [header for header in table.headers if not table.is_numeric(header)]
        numbered = table.row_names if len(table.headers) == 1 else None
        species = table.find("species", named=texts[0] if len(texts) == 1 else numbered)
    value = parameter_column(table, role, named.get(role))
    if is_number(value) and species != table.row_names and value != named.get(role):
        problem = f"its first row ({listed(table.headers)}) seems to be data, not a header"
        raise table.error(None, None, problem, f"Add a first row: species, {role}.")
    table.require_unique([species])
    return pd.Series(table.numbers(value), list(table.labels(species)), name=role)


def _doubt_row_name(table: Table, role: str) -> None:
    name = table.labels(table.row_names, missing=True)[0] if table.row_names else ""
    if name and not is_nameless(name) and not best_headers([name], role, ()):
        table.caution(
            f"The one row, {quoted(name)}, was taken for the {role} values. If it holds those, "
            f"call it {quoted(role)}."
        )


def _is_one_row(table: Table, role: str) -> bool:
    """Whether a table of one row has species as its headers, rather than being one species."""
    if not all(map(table.is_numeric, table.headers)):
        return False
    if len(table.headers) == 1 and table.row_names is not None:
        return table.labels(table.row_names)[0] in ("0", "1", role) and table.headers[0] != role
    return not any(header.lower() == "species" for header in table.headers)
