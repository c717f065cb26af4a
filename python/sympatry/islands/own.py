"""The parts of a run that the user brings: species' traits, interactions and areas."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from sympatry._checks import Floats, finite_array
from sympatry.errors import InputError
from sympatry.lotka_volterra import limits
from sympatry.tables import (
    SOURCE_TYPES,
    Source,
    Table,
    check_roles,
    natural_key,
    read_matrix,
    read_table,
)
from sympatry.tables.names import listed

_ROLES = ("species", "growth", "capacity", "focal", "neighbour", "interaction", "area")
_LARGEST = 1e15
# The parameters that each input stands in for.
_REPLACED = {
    "traits": ("n_species", "growth_mean", "growth_sd", "capacity_mean", "capacity_sd"),
    "interactions": (
        *("n_species", "distribution", "interaction_mean", "interaction_sd"),
        *("rate", "shape", "connectance"),
    ),
    "areas": ("n_areas", "area_ratio"),
}


@dataclass(frozen=True)
class Own:
    """What the user gave; None where the model's own draws or ladder are used."""

    names: list[str] | None = None
    traits: Floats | None = None  # a row of r and a row of K
    interactions: Floats | None = None
    areas: Floats | None = None
    inputs: dict[str, dict[str, str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def count(self) -> int | None:
        """The number of species, if the inputs fix it."""
        known = self.interactions if self.traits is None else self.traits
        return None if known is None else known.shape[1]

    def replaced(self) -> dict[str, str]:
        """Each parameter that has no effect, and the input that takes its place."""
        given = [source for source in _REPLACED if getattr(self, source) is not None]
        return {name: source for source in given for name in _REPLACED[source]}

    def refuse_replaced(self, names: Iterable[str]) -> None:
        for name in names:
            if source := self.replaced().get(name):
                raise InputError(f"{name} has no effect with your own {source}. Leave one out.")


def _positive_column(table: Table, header: str, what: str, remedy: str) -> Floats:
    values = table.numbers(header)
    table.require(values > 0, header, f"{what} must be above 0", remedy)
    in_range = (values >= 1 / _LARGEST) & (values <= _LARGEST)
    table.require(in_range, header, f"{what} must be from 1e-15 to 1e15", "Change the units.")
    return values


def _read_traits(source: Source, named: dict[str, str]) -> tuple[list[str] | None, Floats, Table]:
    table = read_table(source, what="the table of traits")
    growth = table.find("growth", named=named.get("growth"))
    capacity = table.find(
        "capacity", named=named.get("capacity"), synonyms=("K", "carrying capacity")
    )
    species = table.find("species", named=named.get("species"), required=False)
    if species is not None:
        table.require_unique([species])
    rates = _positive_column(
        table, growth, "the growth rate r", "Correct it; for consumers, use integrate_glv."
    )
    capacities = _positive_column(
        table, capacity, "the carrying capacity K", "Correct it, or remove the species."
    )
    names = None if species is None else list(table.labels(species))
    return names, np.array([rates, capacities]), table


def _read_interactions(
    source: Source | ArrayLike, named: dict[str, str]
) -> tuple[list[str] | None, Floats, Table | None]:
    if isinstance(source, SOURCE_TYPES):
        frame, table = read_matrix(
            source,
            what="the table of interactions",
            columns=named,
            role="interaction",
            missing=True,
        )
        names, matrix = list(frame.index), frame.to_numpy(dtype=np.float64, copy=True)
        # The diagonal is not used, so it may be left empty.
        np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal()))
        if np.isnan(matrix).any():
            focal, neighbour = (names[i] for i in np.argwhere(np.isnan(matrix))[0])
            problem = f"the effect of {neighbour!r} on {focal!r} is missing"
            raise table.error(None, None, problem, "Add it, with 0 if the two do not interact.")
        return names, matrix, table
    matrix = finite_array(source, "interactions", ndim=2)
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"interactions has shape {matrix.shape}. Give a square matrix.")
    return None, matrix, None


def _read_areas(source: Source | ArrayLike, named: dict[str, str]) -> tuple[Floats, Table | None]:
    if isinstance(source, SOURCE_TYPES):
        table = read_table(source, what="the table of areas")
        header = table.find("area", named=named.get("area"))
        return _positive_column(table, header, "an area", "Correct it, or remove the row."), table
    areas = np.atleast_1d(finite_array(source, "areas"))
    if areas.ndim != 1 or not areas.size:
        raise InputError(f"areas has shape {areas.shape}. Give a list of one or more areas.")
    if areas.min() <= 0:
        raise InputError(
            f"areas[{areas.argmin()}] is {areas.min():g}, but an area must be above 0. "
            "Correct or remove it."
        )
    return areas, None


def _in_one_order(
    names: list[str] | None, traits: Floats | None, heads: list[str] | None, matrix: Floats | None
) -> tuple[list[str] | None, Floats | None, Floats | None]:
    """Matches traits to interactions, and sorts by name so that a file's order changes no draw."""
    if names and heads and (odd := set(names) ^ set(heads)):
        raise InputError(
            f"The traits and the interactions differ in the species {listed(sorted(odd))}. "
            "Give both for the same species, spelt the same way."
        )
    if traits is not None and matrix is not None:
        if traits.shape[1] != len(matrix):
            raise InputError(
                f"There are traits for {traits.shape[1]} species, but interactions has shape "
                f"{matrix.shape}. Give both for the same species."
            )
        if heads and not names:
            raise InputError("The interactions name their species. Add a species column to traits.")
    heads = heads or names
    if not heads:
        return None, traits, matrix
    ordered = sorted(heads, key=natural_key)
    if traits is not None and names:
        traits = traits[:, [names.index(name) for name in ordered]]
    if matrix is not None:
        places = [heads.index(name) for name in ordered]
        matrix = matrix[np.ix_(places, places)]
    return ordered, traits, matrix


def read_own(
    traits: Source | None,
    interactions: Source | ArrayLike | None,
    areas: Source | ArrayLike | None,
    columns: Mapping[str, str] | None,
) -> Own:
    """Reads and checks whichever inputs are given."""
    named = check_roles(columns, _ROLES)
    tables: dict[str, Table | None] = {}
    names = heads = values = matrix = sizes = None
    notes = []
    if traits is not None:
        names, values, tables["traits"] = _read_traits(traits, named)
        limits.refuse_too_many_species(values.shape[1])
    if interactions is not None:
        heads, matrix, tables["interactions"] = _read_interactions(interactions, named)
        limits.refuse_too_many_species(len(matrix))
        if matrix.diagonal().any():
            notes.append("The diagonal of the interactions is not used: r and K take its place.")
        if np.abs(matrix).max() > _LARGEST:
            raise InputError("interactions has a value beyond ±1e15. Change its units.")
    if areas is not None:
        given, tables["areas"] = _read_areas(areas, named)
        sizes = np.unique(given)[::-1]
        if len(sizes) < len(given):
            notes.append("Islands of equal area are alike in this model, and were run once.")
    read = {name: table for name, table in tables.items() if table is not None}
    return Own(
        *_in_one_order(names, values, heads, matrix),
        areas=sizes,
        inputs={name: table.origin for name, table in read.items()},
        notes=[note for table in read.values() for note in table.notes] + notes,
    )
