"""Tables of pairs of species: long, or square with focal species or neighbours in the rows."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from sympatry.errors import as_column
from sympatry.tables.grid import MAX_CELLS
from sympatry.tables.names import listed, match_names, quoted
from sympatry.tables.parameters import parameter_column
from sympatry.tables.roles import best_headers, is_usual_header, usual_role
from sympatry.tables.table import Table


class Square(NamedTuple):
    """The column that names the rows, and the roles of the rows and of the other columns."""

    labels: str
    down: str = "focal"
    along: str = "neighbour"


def matrix_in(table: Table, *, role: str = "alpha", missing: bool = False) -> pd.DataFrame:
    """A square or long table of pairs, with rows and columns in the same order of species.

    Args:
        table: The table, of which the user's choices are claimed.
        role: What the values are called in a long table.
        missing: Whether a pair without a value gives NaN rather than an error.
    """
    if square := find_square(table):
        matrix = _square(table, square, missing)
        return matrix if square.down == "focal" else matrix.T
    neighbour = table.look_for("neighbour")
    if neighbour is None:
        raise table.error(
            None,
            None,
            f"no column holds the species that head the others ({listed(table.headers)})",
            "Give a square table with the same species down the first column as along the "
            f"header, or a long one with the columns focal, neighbour and {role}.",
        )
    focal = table.find("focal")
    value = parameter_column(table, role)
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
    table.require_unique([focal, neighbour], remedy)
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


def find_square(table: Table) -> Square | None:
    """How a table with a column for each species is laid out; None if it is long."""
    focal = table.chosen("focal")
    if focal is None and (neighbour := _neighbours_in_rows(table)):
        return Square(neighbour, "neighbour", "focal")
    labels = None if table.chosen("neighbour") else _square_labels(table, focal)
    if labels is not None and focal is None:
        _doubt_orientation(table, labels)
    return None if labels is None else Square(labels)


def _neighbours_in_rows(table: Table) -> str | None:
    """The column of neighbours, if its cells head the other columns."""
    found = table.candidates("neighbour")
    if len(found) != 1:
        return None
    others = [header for header in table.rest() if header != found[0]]
    heads = match_names(others, table.levels(found[0]))
    focal = [header for header in best_headers(others, "focal") if header not in heads]
    return found[0] if heads and not focal and all(map(table.is_numeric, heads)) else None


def orientation_caution(labels: str) -> str:
    """What to say of a square whose rows, under the header `labels`, were taken as focal."""
    return (
        f"The species in {quoted(labels)} were taken as focal, and those along the header as their "
        f"neighbours. Confirm that with {as_column('focal', labels)}, or use "
        f"{as_column('neighbour', labels)} if it is the other way round."
    )


def heads_focal_species(labels: str) -> bool:
    """Whether the header over a square's rows leaves no doubt that they are the focal species."""
    first = re.split(r"[\W_]+", labels)[0]
    return bool({usual_role(labels), usual_role(first)} & {"focal", "species", "alpha"})


def _doubt_orientation(table: Table, labels: str) -> None:
    """The numbers cannot show that a square is transposed, so any word beside it counts."""
    plain = labels == table.row_names or heads_focal_species(labels)
    if not plain or "focal" in map(usual_role, table.captions):
        table.caution(orientation_caution(labels))


def _square_labels(table: Table, named: str | None) -> str | None:
    """The column whose cells name the most other columns; None if the table is long.

    A square table without such a column gains one, with the species in the order of its header.
    `named` is the user's header for the focal species, if any.
    """
    free = [header for header in [table.row_names, *table.rest()] if header is not None]
    ends = free[:3] + free[-3:] if named is None else [named]
    # A long table may well have a species called alpha, but it has a column of neighbours too.
    neighbours = best_headers(free, "neighbour")
    if len(neighbours) == 1 and not table.is_numeric(neighbours[0]):
        return None
    best, most = None, 0
    for header in dict.fromkeys(ends):
        names = set(table.labels(header, missing=True))
        matched = match_names((other for other in free if other != header), names)
        if len(matched) > most:
            best, most = header, len(matched)
    return best or _in_order_of_header(table)


def _in_order_of_header(table: Table) -> str | None:
    """Names the rows of a square of numbers that has no row names, or only R's 1, 2, 3."""
    species, size = table.rest(), len(table)
    if len(species) != size or any(map(is_usual_header, species)):
        return None
    if table.row_names is not None:
        rows = list(table.labels(table.row_names, missing=True))
        if rows not in ([str(i + first) for i in range(size)] for first in (0, 1)):
            return None
    if not all(map(table.is_numeric, species)):
        return None
    taken = "The rows have no names, and were taken to be in the order of the header"
    # Columns that are only numbered, as R's V1 and V2, cannot have been put in another order.
    is_numbered = all(re.fullmatch(r"[VX]?\d+", header) for header in species)
    if is_numbered or _diagonal_shows_order(table, species):
        table.note(f"{taken}.")
    else:
        table.caution(
            f"{taken} ({listed(species, 4)}), which their numbers do not confirm. If the rows may "
            "not be in the order of the header, add a first column that names them."
        )
    return table.name_rows(species)


def _diagonal_shows_order(table: Table, species: list[str]) -> bool:
    """Whether every row is largest on the diagonal. With two species, that may well be chance."""
    values = np.column_stack([table.numbers(header, missing=True) for header in species])
    largest = np.nan_to_num(np.abs(values)).argmax(axis=1)
    return len(species) != 2 and bool((largest == np.arange(len(species))).all())
