"""One community's A and r, from arrays, labelled tables or files, matched by species."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import finite_array, labelled
from sympatry.community import matrix_tables as tables
from sympatry.community.given import Communities, Labelled, only, selected
from sympatry.community.kernel import System
from sympatry.errors import InputError
from sympatry.study.cautions import NEGATED, about_sign
from sympatry.study.design import ALL, Place
from sympatry.study.loading import sentences
from sympatry.study.provenance import inherited_cautions
from sympatry.study.reader import Reader
from sympatry.tables import SOURCE_TYPES, Table, match_names
from sympatry.tables.names import listed
from sympatry.tables.roles import usual_role

Matrix: TypeAlias = "ArrayLike | pd.DataFrame | str | os.PathLike[str] | Labelled"
Vector: TypeAlias = "ArrayLike | pd.Series[Any] | pd.DataFrame | str | os.PathLike[str]"

_ANYWHERE = Place(ALL, ALL)


def as_system(
    A: Matrix,
    r: "Vector | None",
    columns: Mapping[str, str] | None = None,
    *,
    negate: bool = False,
) -> Labelled:
    """Reads and checks a community. Species match by name, or by position if neither has names.

    Species read from a table are put in order of name, so that the order of its rows changes
    nothing. A square DataFrame keeps its labels and the order of its index. Without r, the growth
    rates are those beside the matrix, or else 0. A community that is already read is kept as it is.
    """
    if isinstance(A, Labelled):
        return A
    if columns is None and all(isinstance(each, np.ndarray | list | None) for each in (A, r)):
        # A census of a few species takes less time than setting up to read tables.
        one = _matched(A, r, ("A", "r"), negate=negate)
        if not negate and not any(about_sign([one.system.A], "A", negated=False)):
            return one
        return _recorded({_ANYWHERE: one}, "A", {}, negate=negate)[_ANYWHERE]
    return only(selected(communities_in(A, r, columns, negate=negate), {}), choosable=False)


def communities_in(
    A: Matrix, r: "Vector | None", columns: Mapping[str, str] | None, *, negate: bool
) -> dict[Place, Labelled]:
    """The community of each year, plot and treatment that A and r hold; usually there is one."""
    matrix, growth, reader = labelled(A), labelled(r), Reader(columns, tables.ROLES)
    if isinstance(growth, pd.Series) and growth.index.nlevels > 1:
        growth = growth.rename("growth").reset_index()
    pairs = rates = None
    if isinstance(matrix, SOURCE_TYPES) and not _is_labelled_square(matrix):
        pairs = tables.open_matrix(reader, matrix)
    if isinstance(growth, SOURCE_TYPES):
        rates = tables.open_growth(reader, growth)
    if (pairs and pairs.stacked) or (rates and rates.stacked):
        pairs = pairs or tables.open_matrix(reader, _named(matrix, "A"))
        if rates is None and growth is not None:
            rates = tables.open_growth(reader, _named(growth, "r"))
        found = tables.stacked_communities(pairs, rates, negate=negate)
    else:
        if pairs:
            matrix, beside = tables.plain_matrix(pairs)
            if growth is None:
                growth = beside
            elif beside is not None:
                pairs.table.note("The growth rates given apart replace those beside the matrix.")
        growth = tables.plain_growth(rates) if rates else growth
        names = pairs.table.name if pairs else "A", rates.table.name if rates else "r"
        found = {_ANYWHERE: _matched(matrix, growth, names, negate=negate)}
    if reader.tables:
        reader.require_all_used()
        reader.compare_labels("matrix", "growth")
    name = pairs.table.short_name if pairs else "A"
    inherited = inherited_cautions(A, pairs.table) if pairs else ()
    return _recorded(found, name, reader.tables, *inherited, negate=negate)


def _recorded(
    found: Communities, name: str, read: Mapping[str, Table], *inherited: str, negate: bool
) -> dict[Place, Labelled]:
    """The communities with what their results should say of the input. `name` is the matrix's."""
    notes = [note for table in read.values() for note in table.notes]
    cautions = list(about_sign([one.system.A for one in found.values()], name, negated=negate))
    cautions += [caution for table in read.values() for caution in table.cautions]
    shared: dict[str, Any] = {
        "inputs": {role: table.origin for role, table in read.items()},
        "notes": (*notes, *[NEGATED] * bool(negate)),
        "cautions": sentences([*inherited, *cautions]),
        "settings": {"negate": True} if negate else {},
    }
    return {place: replace(one, **shared) for place, one in found.items()}


def _named(values: object, name: str) -> pd.DataFrame:
    """A or r as a table, to go with the other's years, plots, treatments or draws."""
    if isinstance(values, pd.Series) and not _is_unnamed(values.index):
        return pd.DataFrame({"species": values.index, "growth": values.to_numpy()})
    if isinstance(values, pd.DataFrame):
        return values
    raise InputError(f"{name} must name its species, since species match by name.")


def _is_unnamed(index: "pd.Index[Any]") -> bool:
    return isinstance(index, pd.RangeIndex) and index.equals(pd.RangeIndex(len(index)))


def _is_labelled_square(frame: object) -> bool:
    """Whether this is a frame that holds only numbers, with the focal species in its rows."""
    if not isinstance(frame, pd.DataFrame):
        return False
    if usual_role(str(frame.index.name)) == "neighbour" or frame.columns.name == "focal":
        return False
    numeric = all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    unique = frame.index.is_unique and frame.columns.is_unique
    return numeric and unique and set(frame.index) == set(frame.columns)


def _in_order(growth: "pd.Series[Any]", species: list[Any], matrix: str, vector: str) -> Any:
    """The growth rates in the matrix's order of species."""
    if not growth.index.is_unique:
        twice = listed(list(growth.index[growth.index.duplicated()].unique()))
        raise InputError(f"{vector} names {twice} more than once. Give each species one rate.")
    if set(growth.index) != set(species):
        # A file's labels are text, whereas a frame's may be numbers.
        growth, species = growth.rename(str), [str(name) for name in species]
    if set(species) == {f"V{name}" for name in growth.index}:
        # R numbers the rows of a vector as it does the columns of a matrix, but without the V.
        growth = growth.add_prefix("V")
    if all(isinstance(name, str) for name in (*species, *growth.index)):
        # R rewrites the names along a header, as in a table of one row.
        spelt = match_names(growth.index, species)
        growth = growth.rename({a: b for a, b in spelt.items() if a.casefold() != b.casefold()})
    problems = []
    if lacking := [name for name in species if name not in growth.index]:
        problems.append(f"{vector} has no growth rate for {listed(lacking)}")
    if spare := [name for name in growth.index if name not in species]:
        problems.append(f"{matrix} has no row for {listed(spare)}")
    if problems:
        raise InputError(f"{', and '.join(problems)}. Name the same species in both, spelt alike.")
    return growth.loc[species]


def _matched(matrix: Any, growth: Any, names: tuple[str, str], *, negate: bool) -> Labelled:
    """One matrix and its growth rates, each an array or labelled, in one order."""
    species = matrix.index.tolist() if isinstance(matrix, pd.DataFrame) else None
    if species is not None:
        if isinstance(growth, pd.Series):
            growth = _in_order(growth, species, *names)
        elif growth is not None and not _is_unnamed(matrix.index):
            raise InputError(
                f"{names[0]} names its species but r does not, and species match by name. "
                "Give r as a Series with the same names, or both as plain arrays."
            )
        matrix = matrix[species]
    elif isinstance(growth, pd.Series) and not _is_unnamed(growth.index):
        raise InputError(
            f"{names[1]} names its species but A does not, and species match by name. "
            "Give A as a DataFrame with the same names, or both as plain arrays."
        )
    if growth is None:
        rates = np.zeros(len(finite_array(matrix, "A", ndim=2)))
    else:
        rates = finite_array(growth, "r", ndim=1)
    empty = len(rates) == 0 and finite_array(matrix, "A").size == 0
    values = np.empty((0, 0)) if empty else finite_array(matrix, "A", ndim=2)
    if values.shape != (len(rates), len(rates)):
        entries = "" if growth is None else f" and r has {len(rates)} entries"
        raise InputError(
            f"A is {values.shape[0]} × {values.shape[1]}{entries}. "
            "A must be square, with a row and a column for each species."
        )
    labels = tuple(range(len(rates)) if species is None else species)
    system = System(0.0 - values if negate else values, rates)
    return Labelled(system, labels, has_growth=growth is not None)
