"""From a table of counts through time to the series of its communities."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry.errors import Remedy
from sympatry.frequency.series import Censuses, ranked
from sympatry.study.abundances import Choices, Purpose, Rows, Samples, as_names
from sympatry.study.design import ALL, WITHIN, joined, read_design
from sympatry.tables import Source, Table, check_roles, read_table
from sympatry.tables.names import listed, split_names, tidy
from sympatry.tables.roles import IGNORE

ROLES = (
    "year",
    "site",
    "block",
    "plot",
    "treatment",
    "total",
    "species",
    "count",
    "community",
    "blank",
)
# Within these limits no sum of squares overflows in the kernel.
_CENSUSES = Purpose("year", "site", "count", censuses=True, limits=(1e-60, 1e60))


@dataclass(frozen=True)
class Reading:
    """The communities of one table."""

    communities: list[Censuses]
    origin: dict[str, str]
    notes: list[str]
    cautions: list[str]


def choices_of(
    columns: Mapping[str, str] | None, species: Iterable[str] | None, exclude: Iterable[str] | None
) -> Choices:
    """The user's options, checked."""
    kept = None if species is None else as_names(species)
    return Choices(check_roles(columns, ROLES), kept, as_names(exclude))


def name_of(source: object) -> str:
    """What to call a table's community: its file's name, or its sheet's."""
    if not isinstance(source, str | os.PathLike):
        return "community"
    name = PurePath(os.fsdecode(source)).name.encode(errors="replace").decode()
    part = re.fullmatch(r".*\.(?:xls[xmb]?|ods|rds|rda|rdata|zip)#(.+)", name, re.IGNORECASE)
    unpacked = re.sub(r"(?i)\.(gz|bz2|xz|zst|zip)$", "", name)
    return tidy(part[1] if part else PurePath(unpacked).stem) or "community"


def read_series(source: Source, choices: Choices, name: str, *, whole: bool = False) -> Reading:
    """The communities in a table: one for each treatment, and each entry of a community column.

    With `whole`, treatments are not kept apart, and a caution says so.
    """
    table = read_table(source, what="the time series")
    table.claim(choices.columns)
    table.take(
        [h for h in split_names(choices.exclude, table.headers) if h in table.rest()], IGNORE
    )
    samples = Samples(table, _CENSUSES, choices)
    sites, years = _sites(table, samples.units), samples.times.values.astype(np.int64)
    treatments = read_design(table, ["treatment"]).keys.get("treatment", np.full(len(table), ALL))
    if whole and len(set(treatments)) > 1:
        table.caution(
            f"The treatments of {listed(samples.treatments)} were taken as sites of one community. "
            f"To copy one of them, name it with {Remedy(treatment=str(treatments[0]))}."
        )
        sites, treatments = joined([treatments, sites], WITHIN), np.full(len(table), ALL)

    names, levels, groups = zip(*_split(table, name, treatments), strict=True)
    communities = []
    for own, treatment, each in zip(names, levels, samples.abundances(groups), strict=True):
        species = np.array(each.species, dtype=object)
        series = Censuses(own, species, sites[each.rows], years[each.rows], each.values, treatment)
        communities.append(series.in_order() if samples.names else series)
    samples.account()
    # A file's name may not say which community of a batch is meant.
    signed = f"{table.short_name}: "
    prefix = signed if PurePath(table.short_name).stem == name else f"{name}: "
    notes = [note.replace(signed, prefix, 1) for note in table.notes]
    cautions = [caution.replace(signed, prefix, 1) for caution in table.cautions]
    return Reading(communities, table.origin, notes, cautions)


def _sites(table: Table, units: list[str]) -> NDArray[Any]:
    """Each row's innermost place, named within the others if that is needed to tell it apart."""
    if not units:
        return np.full(len(table), "", dtype=object)
    is_enough = not any(table.varies_within(h, table.codes(units[-1])) for h in units)
    names = joined(map(table.keys, units[-1:] if is_enough else units), WITHIN)
    return names.astype(str).astype(object)


def _split(table: Table, name: str, treatments: NDArray[Any]) -> Iterator[tuple[str, str, Rows]]:
    """The name, treatment and rows of each community."""
    named = table.headers_of("community")
    given = table.labels(named[0]) if named else np.full(len(table), name, dtype=object)
    in_community, communities = ranked(given)
    in_treatment, levels = ranked(treatments.astype(object))
    codes = in_community * len(levels) + in_treatment
    for code in np.unique(codes):
        community, level = communities[code // len(levels)], levels[code % len(levels)]
        under = f" / {level}" if len(levels) > 1 else ""
        yield f"{community}{under}", level, np.flatnonzero(codes == code)
