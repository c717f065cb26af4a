"""Which columns of the observations count neighbours, and of which species."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.tables import Table, match_names, natural_key
from sympatry.tables.names import listed, quoted, split_names
from sympatry.tables.roles import best_headers, header_key, quantity_key

_MOST_NEIGHBOURS = 1e6

# Field sheets keep these beside the counts.
_OTHER_HEADERS = frozenset(
    """id no number index row obs observation plant plantid individual ind tag sample rep replicate
    subplot quadrat block transect site location plot treatment year season month day date time x y
    lat latitude lon long longitude fruit fruits flower flowers seed seeds fitness fecundity biomass
    mass weight height size total sum neighbours neighbors totalneighbours totalneighbors density
    richness note notes comment comments observer""".split()  # noqa: SIM905
)


@dataclass(frozen=True)
class Neighbours:
    """The neighbour species in order, and their counts as [row, species]."""

    names: list[str]
    counts: Floats
    notes: list[str]
    cautions: list[str]


def read_neighbours(
    table: Table, focals: list[str], usable: NDArray[np.bool_], chosen: Sequence[str] | None
) -> Neighbours:
    """Reads the `chosen` columns, or else those that look like counts, in the `usable` rows."""
    rest = table.rest()
    species = _species_of(rest, focals)
    headers = _guess(table, rest, species, usable) if chosen is None else _chosen(rest, chosen)
    is_long = chosen is None and not species and best_headers(rest, "neighbour", ())
    if is_long or not headers:
        raise table.error(
            None,
            None,
            "there are no columns of neighbour counts",
            "Give each focal plant one row, with a column of counts for each neighbour species.",
        )
    by_name: dict[str, str] = {}
    for header in headers:
        name = species.get(header, header)
        if by_name.setdefault(name, header) != header:
            problem = f"the columns {listed([by_name[name], header])} both count {quoted(name)}"
            raise table.error(None, None, problem, "Add them up, or rename one.")
    names = sorted(by_name, key=natural_key)

    notes = [f"Neighbours: {listed(names, 40)}."]
    if unused := [header for header in rest if header not in headers]:
        notes.append(f"Not taken for neighbours: {listed(unused, 40)}.")
    cautions = []
    if chosen is None and (guessed := [name for name in names if name not in focals]):
        cautions.append(
            "Taken for neighbour species, though never a focal one: "
            f"{listed(guessed, len(guessed))}. If a column holds something else, delete it, or "
            "name the neighbour columns with --neighbour (in Python, neighbours=)."
        )
    if uncounted := [name for name in focals if name not in by_name]:
        cautions.append(
            f"No neighbour column is named after {listed(uncounted)}, so there is no α for the "
            "effect on itself or on others. Check the spelling of names and headers."
        )
    counts = _counts(table, [by_name[name] for name in names], usable, cautions)
    return Neighbours(names, counts, notes, cautions)


def _species_of(headers: list[str], focals: list[str]) -> dict[str, str]:
    """The focal species that a header names, allowing for case and punctuation."""
    species = match_names(headers, focals)
    for header in headers:
        alike = [name for name in focals if header_key(name) == header_key(header)]
        if header not in species and len(alike) == 1 and header_key(header):
            species[header] = alike[0]
    return species


def _chosen(rest: list[str], chosen: Sequence[str]) -> list[str]:
    if isinstance(chosen, str):
        raise InputError(f"neighbours must be a list of headers, such as [{chosen!r}].")
    headers = list(dict.fromkeys(split_names(chosen, rest)))
    if unknown := [header for header in headers if header not in rest]:
        raise InputError(
            f"There is no column {listed(unknown)} to take as a neighbour. "
            f"Choose among {listed(rest, 40)}."
        )
    return headers


def _guess(
    table: Table, rest: list[str], species: dict[str, str], usable: NDArray[np.bool_]
) -> list[str]:
    headers = [
        header
        for header in rest
        if header in species
        or (quantity_key(header) not in _OTHER_HEADERS and table.is_numeric(header))
    ]
    values = {h: np.nan_to_num(table.numbers(h, missing=True)[usable]) for h in headers}
    whole = sum(values.values())

    def is_total(header: str) -> bool:
        # Of two columns that are equal, neither is more the total than the other.
        several = sum(column.any() for column in values.values()) > 2
        return bool(several and np.allclose(2 * values[header], whole))

    def is_empty(header: str) -> bool:
        return bool(np.isnan(table.numbers(header, missing=True)).all())

    return [h for h in headers if h in species or not (is_empty(h) or is_total(h))]


def _counts(
    table: Table, headers: list[str], usable: NDArray[np.bool_], cautions: list[str]
) -> Floats:
    counts = np.column_stack([table.numbers(header, missing=True) for header in headers])
    counts[~usable] = 0
    # A sheet with no zero anywhere leaves zeros blank. Beside zeros, blank may mean not counted.
    blank_is_zero = not (counts[usable] == 0).any()
    for header, column in zip(headers, counts.T, strict=True):
        table.require(
            ~((column < 0) | (column > _MOST_NEIGHBOURS)),
            header,
            "a neighbour count must be from 0 to a million",
            "Correct it. If this column is not a neighbour species, delete it or name the "
            "neighbour columns with --neighbour (in Python, neighbours=).",
        )
        table.require(
            ~np.isnan(column) | blank_is_zero,
            header,
            "the neighbour count is missing",
            "Write 0 if there were none, or delete the row if they were not counted.",
        )
    if np.isnan(counts).any():
        cautions.append(
            f"No neighbour count is 0, so the {np.isnan(counts).sum():,} empty ones were read as 0."
        )
    return np.nan_to_num(counts)
