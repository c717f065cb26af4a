"""The parts of a run that the user brings: species' traits, interactions and areas."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sympatry._checks import Floats, finite_array, labelled
from sympatry.errors import InputError
from sympatry.lotka_volterra import limits
from sympatry.results.cautions import grave
from sympatry.tables import SOURCE_TYPES, Source, Table, check_roles, natural_key, read_table
from sympatry.tables.accounting import account, claim_ignored
from sympatry.tables.matrix import matrix_in
from sympatry.tables.names import listed
from sympatry.tables.roles import IGNORE

_ROLES = {
    "traits": ("species", "growth", "capacity"),
    "interactions": ("focal", "neighbour", "interaction"),
    "areas": ("area",),
}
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
    cautions: list[str] = field(default_factory=list)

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


def _read_traits(table: Table) -> tuple[list[str] | None, Floats]:
    limits.refuse_too_many_species(len(table))
    growth = table.find("growth")
    capacity = table.find("capacity", synonyms=("K", "carrying capacity"))
    species = table.look_for("species")
    if species is not None:
        table.require_unique([species])
    rates = _positive_column(
        table, growth, "the growth rate r", "Correct it; for consumers, use integrate_glv."
    )
    capacities = _positive_column(
        table, capacity, "the carrying capacity K", "Correct it, or remove the species."
    )
    names = None if species is None else list(table.labels(species))
    # Without names, the rows of several sites or treatments would pass for more species.
    account(table, pooled=None if names else "taken as one pool", roles=())
    return names, np.array([rates, capacities])


def _matrix_of(table: Table) -> tuple[list[str], Floats]:
    frame = matrix_in(table, role="interaction", missing=True)
    account(table)
    names, matrix = list(frame.index), frame.to_numpy(dtype=np.float64, copy=True)
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal()))
    if np.isnan(matrix).any():
        focal, neighbour = (names[i] for i in np.argwhere(np.isnan(matrix))[0])
        problem = f"the effect of {neighbour!r} on {focal!r} is missing"
        raise table.error(None, None, problem, "Add it, with 0 if the two do not interact.")
    return names, matrix


def _read_interactions(source: Table | ArrayLike) -> tuple[list[str] | None, Floats]:
    """The diagonal is not used, so it may be left empty or masked."""
    names = None
    if isinstance(source, Table):
        names, matrix = _matrix_of(source)
    else:
        if isinstance(source, np.ma.MaskedArray) and source.ndim == 2:
            source = source.copy()
            np.fill_diagonal(source, source.diagonal().filled(0))
        matrix = finite_array(source, "interactions", ndim=2)
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"interactions has shape {matrix.shape}. Give a square matrix.")
    limits.refuse_too_many_species(len(matrix))
    if np.abs(matrix).max() > _LARGEST:
        raise InputError("interactions has a value beyond ±1e15. Change its units.")
    return names, matrix


def _read_areas(source: Table | ArrayLike) -> Floats:
    if isinstance(source, Table):
        header = source.find("area")
        areas = _positive_column(source, header, "an area", "Correct it, or remove the row.")
        # Only the areas are wanted, and an island's other columns change nothing in the model.
        account(source)
        return areas
    areas = np.atleast_1d(finite_array(source, "areas"))
    if areas.ndim != 1 or not areas.size:
        raise InputError(f"areas has shape {areas.shape}. Give a list of one or more areas.")
    if areas.min() <= 0:
        raise InputError(
            f"areas[{areas.argmin()}] is {areas.min():g}, but an area must be above 0. "
            "Correct or remove it."
        )
    return areas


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


def _about_sign(matrix: Floats, *, negated: bool) -> Iterator[str]:
    """A caution if B looks as though positive were competition."""
    own = matrix.diagonal()
    # Species limit themselves, so a diagonal that is filled in settles the matter.
    cells, what = (own, "species' effect on itself") if own.all() else (matrix, "interaction")
    positive, signed = np.count_nonzero(cells > 0), np.count_nonzero(cells)
    if positive and positive >= 0.9 * signed:
        remedy = (
            "It was reversed as asked, so try without --negate (in Python, negate=True)."
            if negated
            else "If in yours it is positive, as in the tables of `census` and `interactions`, use "
            "--negate (in Python, negate=True)."
        )
        yield grave(
            f"{'Every' if positive == signed else 'Nearly every'} {what} is positive, so the sign "
            f"may be reversed. On islands, competition is negative. {remedy}"
        )


def _about_interactions(matrix: Floats, *, negated: bool) -> Iterator[str]:
    if negated:
        yield "The sign of the interactions was reversed, as asked."
    if matrix.diagonal().any():
        yield "The diagonal of the interactions is not used: r and K take its place."


def read_own(
    traits: Source | None,
    interactions: Source | ArrayLike | None,
    areas: Source | ArrayLike | None,
    columns: Mapping[str, str] | None,
    *,
    negate: bool = False,
) -> Own:
    """Reads and checks whichever inputs are given."""
    named = check_roles(columns, [role for roles in _ROLES.values() for role in roles])
    if negate and interactions is None:
        raise InputError("negate reverses the sign of your own interactions. Give them too.")
    given: dict[str, Any] = {"traits": labelled(traits), "interactions": labelled(interactions)}
    given["areas"] = labelled(areas)
    tables = {
        name: read_table(source, what=f"the table of {name}")
        for name, source in given.items()
        if isinstance(source, SOURCE_TYPES) or (name == "traits" and source is not None)
    }
    claim_ignored(tables.values(), named.get(IGNORE, ""))
    for name, table in tables.items():
        table.claim({role: named[role] for role in _ROLES[name] if role in named})
    given |= tables
    names = heads = values = matrix = sizes = None
    notes: list[str] = []
    cautions: list[str] = []
    if traits is not None:
        names, values = _read_traits(given["traits"])
    if interactions is not None:
        heads, matrix = _read_interactions(given["interactions"])
        matrix = 0.0 - matrix if negate else matrix
        notes += _about_interactions(matrix, negated=negate)
        cautions += _about_sign(matrix, negated=negate)
    if areas is not None:
        every = _read_areas(given["areas"])
        sizes = np.unique(every)[::-1]
        if len(sizes) < len(every):
            notes.append("Islands of equal area are alike in this model, and were run once.")
    return Own(
        *_in_one_order(names, values, heads, matrix),
        areas=sizes,
        inputs={name: table.origin for name, table in tables.items()},
        notes=[note for table in tables.values() for note in table.notes] + notes,
        cautions=cautions + [caution for table in tables.values() for caution in table.cautions],
    )
