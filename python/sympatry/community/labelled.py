"""One community's A and r, from arrays, labelled tables or files, matched by species."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import finite_array
from sympatry.community.kernel import System
from sympatry.errors import InputError
from sympatry.tables import SOURCE_TYPES, check_roles, natural_key, read_matrix, read_vector
from sympatry.tables.names import listed

Matrix: TypeAlias = "ArrayLike | pd.DataFrame | str | os.PathLike[str]"
Vector: TypeAlias = "ArrayLike | pd.Series[Any] | pd.DataFrame | str | os.PathLike[str]"

_ROLES = ("focal", "neighbour", "alpha", "species", "growth")


@dataclass(frozen=True)
class Labelled:
    """A system with the names of its species, and where it came from."""

    system: System
    species: tuple[Hashable, ...]
    inputs: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def _is_unnamed(index: "pd.Index[Any]") -> bool:
    return isinstance(index, pd.RangeIndex) and index.equals(pd.RangeIndex(len(index)))


def _is_labelled_square(frame: object) -> bool:
    """Whether this is a frame that holds only numbers, with the same labels on both axes."""
    if not isinstance(frame, pd.DataFrame):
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
    problems = []
    if lacking := [name for name in species if name not in growth.index]:
        problems.append(f"{vector} has no growth rate for {listed(lacking)}")
    if spare := [name for name in growth.index if name not in species]:
        problems.append(f"{matrix} has no row for {listed(spare)}")
    if problems:
        raise InputError(f"{', and '.join(problems)}. Name the same species in both, spelt alike.")
    return growth.loc[species]


def as_system(A: Matrix, r: "Vector | None", columns: Mapping[str, str] | None = None) -> Labelled:
    """Reads and checks a community. Species match by name, or by position if neither has names.

    Species read from a table are put in order of name, so that the order of its rows changes
    nothing. A square DataFrame keeps its labels and the order of its index. Without r, every
    growth rate is 0.
    """
    check_roles(columns, _ROLES)
    inputs: dict[str, dict[str, Any]] = {}
    notes: list[str] = []
    matrix: Any = A
    growth: Any = r
    matrix_name, vector_name = "A", "r"
    if isinstance(A, SOURCE_TYPES) and not _is_labelled_square(A):
        matrix, table = read_matrix(matrix, what="the interaction matrix", columns=columns)
        matrix = matrix.loc[sorted(matrix.index, key=natural_key)]
        inputs["matrix"], matrix_name = table.origin, table.name
        notes += table.notes
    if r is None:
        labelled = isinstance(matrix, pd.DataFrame)
        zeros = np.zeros(len(finite_array(matrix, "A", ndim=2)))
        growth = pd.Series(zeros, matrix.index) if labelled else zeros
    elif isinstance(r, SOURCE_TYPES):
        growth, table = read_vector(growth, what="the growth rates", columns=columns)
        inputs["growth"], vector_name = table.origin, table.name
        notes += table.notes

    named_rates = isinstance(growth, pd.Series) and not _is_unnamed(growth.index)
    if isinstance(matrix, pd.DataFrame):
        species = matrix.index.tolist()
        if isinstance(growth, pd.Series):
            growth = _in_order(growth, species, matrix_name, vector_name)
        elif not _is_unnamed(matrix.index):
            raise InputError(
                f"{matrix_name} names its species but r does not, and species match by name. "
                "Give r as a Series with the same names, or both as plain arrays."
            )
        matrix = matrix[species]
    elif named_rates:
        raise InputError(
            f"{vector_name} names its species but A does not, and species match by name. "
            "Give A as a DataFrame with the same names, or both as plain arrays."
        )
    rates = finite_array(growth, "r", ndim=1)
    empty = len(rates) == 0 and finite_array(matrix, "A").size == 0
    values = np.empty((0, 0)) if empty else finite_array(matrix, "A", ndim=2)
    if values.shape != (len(rates), len(rates)):
        entries = "" if r is None else f" and r has {len(rates)} entries"
        raise InputError(
            f"A is {values.shape[0]} × {values.shape[1]}{entries}. "
            "A must be square, with a row and a column for each species."
        )
    names = species if isinstance(matrix, pd.DataFrame) else range(len(rates))
    return Labelled(System(values, rates), tuple(names), inputs, tuple(notes))
