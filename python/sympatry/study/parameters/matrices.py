"""The parameters of a flow: A and r, from arrays, labelled tables or files, matched by species."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from sympatry._checks import finite_array, labelled
from sympatry.errors import InputError
from sympatry.models import model_named
from sympatry.study.cautions import NEGATED, about_sign
from sympatry.study.design import ALL, Place
from sympatry.study.fits import Handover, Marks, marks_on
from sympatry.study.matching import Conventions
from sympatry.study.parameters import matrix_tables as tables
from sympatry.study.parameters.base import KEYS, Coefficients, Parameters, sentences
from sympatry.study.reader import Reader
from sympatry.tables import SOURCE_TYPES, match_names
from sympatry.tables.matrix import heads_focal_species, orientation_caution
from sympatry.tables.names import listed
from sympatry.tables.roles import usual_role

_ANYWHERE = Place(ALL, ALL)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MatrixParameters(Parameters):
    """A and r by place."""

    places: Mapping[Place, Coefficients]

    def by_place(self) -> Mapping[Place, Coefficients]:
        return self.places

    def under(self, conventions: Conventions) -> Self:
        """The same with no more draws than were asked for, and with gaps as zeros if they are."""
        places, settings = dict(self.places), dict(self.settings)
        if conventions.draws is not None and "draws" in settings:
            draws = conventions.of_draws(settings.pop("draws"))
            settings |= {"draws": draws} if draws else {}
            places = {place: one.first(1 + draws) for place, one in places.items()}
        if conventions.zero_gaps:
            settings["zero_gaps"] = True
            for place, one in places.items():
                if one.unmeasured is not None:
                    filled = np.where(one.unmeasured, 0.0, one.A)
                    places[place] = replace(one, A=filled, unmeasured=None)
        return (
            self if settings == self.settings else replace(self, places=places, settings=settings)
        )

    def _extent(self) -> tuple[Sequence[Place], Sequence[Hashable]]:
        species = dict.fromkeys(name for one in self.places.values() for name in one.species)
        return list(self.places), list(species)

    def _within(self, wanted: Mapping[str, set[str]]) -> Self:
        places = {}
        for place, one in self.places.items():
            if all(str(getattr(place, key)) in wanted[key] for key in KEYS if key in wanted):
                names = [str(name) for name in one.species]
                kept = [i for i, name in enumerate(names) if name in wanted.get("species", names)]
                places[place] = one.among(kept)
        return replace(self, places=places)


def read_matrices(
    A: Any, r: Any, columns: Mapping[str, str] | None, *, negate: bool
) -> MatrixParameters:
    """The community of each year, plot and treatment that A and r hold; usually there is one.

    Species match by name, or by position if neither has names. Those read from a table are put in
    order of name, so that the order of its rows changes nothing. A square DataFrame keeps its
    labels and the order of its index. Without r, the growth rates are any beside the matrix.
    """
    reader = Reader(columns, tables.ROLES)
    if isinstance(A, Handover):
        places, marks = tables.fitted_communities(reader, A), Marks(A.cautions)
    else:
        places = _communities(reader, labelled(A), labelled(r))
        marks = marks_on(A, reader.tables.get("matrix"))
    reader.require_all_used()
    doubts = [] if "matrix" in reader.tables else _doubt_orientation(A)
    reader.compare_labels("matrix", "growth")
    if marks.model is None and isinstance(r, pd.Series):
        of_rates = marks_on(r, None)
        marks = replace(marks, model=of_rates.model, renewal=of_rates.renewal)
    for place, one in places.items():
        places[place] = _marked(replace(one, A=0.0 - one.A) if negate else one, place, marks)

    read = reader.tables.values()
    name = reader.tables["matrix"].short_name if "matrix" in reader.tables else "A"
    cautions = [*marks.cautions, *doubts]
    cautions += about_sign([one.A[0] for one in places.values()], name, negated=negate)
    cautions += [caution for table in read for caution in table.cautions]
    # How a fit's own tables were read is of no interest.
    notes = [] if reader.fit else [note for table in read for note in table.notes]
    settings: dict[str, Any] = {}
    if negate:
        notes.append(NEGATED)
        settings["negate"] = True
    if any(one.renewal is not None for one in places.values()):
        settings["model"] = marks.model
    if draws := max(len(one.A) for one in places.values()) - 1:
        settings["draws"] = draws
    return MatrixParameters(
        places=places,
        settings=settings,
        inputs=reader.origins(),
        notes=tuple(notes),
        cautions=sentences(cautions),
    )


def _communities(reader: Reader, matrix: Any, growth: Any) -> dict[Place, Coefficients]:
    if isinstance(growth, pd.Series) and growth.index.nlevels > 1:
        growth = growth.rename("growth").reset_index()
    pairs = rates = None
    is_ready = _is_labelled_square(matrix) and matrix.index.name not in reader.columns.values()
    if _is_table(matrix) and not is_ready:
        pairs = tables.open_matrix(reader, matrix)
    if _is_table(growth):
        rates = tables.open_growth(reader, growth)
    if (pairs and pairs.stacked) or (rates and rates.stacked):
        pairs = pairs or tables.open_matrix(reader, _named(matrix, "A"))
        if rates is None and growth is not None:
            rates = tables.open_growth(reader, _named(growth, "r"))
        return tables.stacked_communities(pairs, rates)
    if pairs:
        matrix, beside = tables.plain_matrix(pairs.table)
        if growth is None:
            growth = beside
        elif beside is not None:
            pairs.table.note("The growth rates given apart replace those beside the matrix.")
    growth = tables.plain_growth(rates.table) if rates else growth
    names = pairs.table.name if pairs else "A", rates.table.name if rates else "r"
    return {_ANYWHERE: _matched(matrix, growth, names)}


def _is_table(given: object) -> bool:
    # Ruling out polars takes as long as a small census, so arrays are ruled out first.
    return not isinstance(given, np.ndarray | list) and isinstance(given, SOURCE_TYPES)


def _marked(one: Coefficients, place: Place, marks: Marks) -> Coefficients:
    """The coefficients, with the gaps and the yearly map that their table was marked with."""
    if marks.unmeasured:
        at = {str(name): i for i, name in enumerate(one.species)}
        unmeasured = np.zeros(one.A.shape[1:], dtype=bool)
        for treatment, focal, neighbour in marks.unmeasured:
            here = place.treatment == ALL or treatment in (ALL, str(place.treatment))
            if here and focal in at and neighbour in at:
                unmeasured[at[focal], at[neighbour]] = True
        one = replace(one, unmeasured=unmeasured)
    if marks.model and marks.renewal and one.r is not None:
        renewal = np.array([marks.renewal.get(str(name), np.nan) for name in one.species])
        if np.isnan(renewal).any():
            raise InputError(
                "These growth rates came from a yearly map, but their species have other names "
                "now. Rename them in the tables, or give plain arrays to judge them as a flow."
            )
        one = replace(one, renewal=model_named(marks.model).weights(one.r, renewal))
    return one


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
    down, along = (usual_role(str(labels.name)) for labels in frame.axes)
    if down == "neighbour" or along == "focal":
        return False
    numeric = all(map(pd.api.types.is_numeric_dtype, frame.dtypes))
    unique = frame.index.is_unique and frame.columns.is_unique
    return numeric and unique and set(frame.index) == set(frame.columns)


def _doubt_orientation(frame: object) -> list[str]:
    """A caution if the name of a square's index does not say that it holds the focal species."""
    if not isinstance(frame, pd.DataFrame) or not isinstance(name := frame.index.name, str):
        return []
    is_plain = not name or heads_focal_species(name)
    return [] if is_plain else [f"A: {orientation_caution(name)}"]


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


def _matched(matrix: Any, growth: Any, names: tuple[str, str]) -> Coefficients:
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
    return Coefficients(labels, values[None], None if growth is None else rates[None])
