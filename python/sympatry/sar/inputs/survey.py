"""The islands of an analysis: read from arrays or a table, checked, and split into groups."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import Floats
from sympatry.errors import InputError, as_column
from sympatry.sar.catalogue import BUILT_IN
from sympatry.sar.covariates import COVARIATES, kind_of
from sympatry.sar.inputs.arrays import checked_places, matched, paired
from sympatry.sar.inputs.doubts import EXPONENTIAL, may_be_logarithms
from sympatry.sar.inputs.options import SarPlan
from sympatry.tables import SOURCE_TYPES, Source, Table, check_roles, natural_key, read_table
from sympatry.tables.accounting import FITTED, about_pooling, account, is_subdivision
from sympatry.tables.names import quoted, split_names
from sympatry.tables.roles import best_headers
from sympatry.tables.totals import check_totals

_ISLAND = "island islands islandname isle islet name site patch fragment plot".split()  # noqa: SIM905
# Between the parts of the name of a group that several columns define.
_AND = " / "
# The roles of a column of logarithms of area, and their bases.
_LOGARITHMS = {"log10_area": 10.0, "ln_area": np.e, "log2_area": 2.0}
_SAYS_LOGARITHM = re.compile(r"(?i:log|(?<![a-z])l[ng](?![a-z]))|^l[ng][A-Z]")


@dataclass(frozen=True)
class IslandTable:
    """Columns group, island, area, richness and any covariates; an only group is named ""."""

    islands: pd.DataFrame
    grouped: bool
    unit: str | None = None
    inputs: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    def groups(self) -> dict[str, pd.DataFrame]:
        """Each group's islands, in an order that does not depend on the order of the rows."""
        ordered = self.islands.sort_values(list(self.islands.columns[2:]), kind="stable")
        parts = {str(name): part for name, part in ordered.groupby("group", sort=False)}
        return {name: parts[name] for name in sorted(sorted(parts), key=natural_key)}


def read_survey(
    area: ArrayLike | Source,
    richness: ArrayLike | None,
    group: ArrayLike | None,
    columns: Mapping[str, str] | None,
    covariates: Mapping[str, ArrayLike],
    plan: SarPlan,
) -> IslandTable:
    """The survey that the arguments of `fit_sar` describe, with the covariates that are needed."""
    roles = dict.fromkeys(
        ["area", "richness", "island", "group", *COVARIATES, *plan.covariates, *_LOGARITHMS]
    )
    chosen = check_roles(columns, [role.lower() for role in roles])
    if isinstance(area, SOURCE_TYPES):
        if richness is not None or covariates:
            raise InputError(
                "Give either a table, or arrays of areas, richness and any covariates. To choose "
                'a table\'s columns, use columns={"area": "HEADER", "richness": "HEADER"}.'
            )
        headers: Any = [] if group is None else [group] if isinstance(group, str) else group
        if not isinstance(headers, list | tuple) or not all(isinstance(h, str) for h in headers):
            raise InputError("With a table, group must be the header of a column, or several.")
        grouping = [*headers, *([chosen.pop("group")] if "group" in chosen else [])]
        table = read_table(area, what="the table of islands")
        return _from_table(table, chosen, grouping, plan)
    if richness is None or chosen:
        raise InputError(
            "Give areas and richness as two arrays, or one table (a path or a DataFrame). "
            "Only a table has columns to choose."
        )
    return _from_arrays(area, richness, group, covariates, plan)


def _from_table(
    table: Table, chosen: dict[str, str], groups: list[str], plan: SarPlan
) -> IslandTable:
    # The user's choices come first, so that no guess takes their columns.
    logged = [header for role, header in chosen.items() if role in _LOGARITHMS]
    # Whoever is told that their area is a logarithm adds that option to the one they gave.
    table.claim({role: h for role, h in chosen.items() if role != "area" or not logged})
    named = split_names(groups, table.headers)
    apart = list(dict.fromkeys(table.find("group", named=header) for header in named))
    area, areas = _areas(table)
    richness = table.find("richness")
    numbers = {"area": areas, "richness": table.numbers(richness)}
    _doubt_logarithms(table, areas, numbers["richness"])
    remedy = "Give the number of species, or delete the row."
    table.require(numbers["richness"] >= 0, richness, "richness cannot be negative", remedy)
    table.require(plan.family.admits(numbers["richness"]), richness, *plan.family.refusal)
    numbers |= {name: _covariate(table, name) for name in plan.covariates}
    names = _island_column(table, area)
    labels = zip(*(table.labels(header) for header in apart), strict=True)
    islands = {
        "group": [_AND.join(parts) for parts in labels] if apart else "",
        "island": table.labels(names, missing=True) if names else _numbered(len(table)),
    }
    if names:
        check_totals(table, [names], apart, [area])
    _account(table, apart, area)
    said = tuple(table.notes), tuple(table.cautions)
    frame = pd.DataFrame(islands | numbers)
    return IslandTable(frame, bool(apart), table.unit(area), {"table": table.origin}, *said)


def _says_logarithm(header: str) -> bool:
    return any(map(_SAYS_LOGARITHM.match, re.split(r"[\W_]+|(?<=[a-z])(?=L)", header)))


def _undo_logarithm(header: str) -> str:
    likely, other = "log10_area", "ln_area"
    if "ln" in header.lower():
        likely, other = other, likely
    elif "log2" in header.lower():
        likely = "log2_area"
    return (
        f"If {quoted(header)} holds logarithms, say so with {as_column(likely, header)} or, for "
        f"another base, {as_column(other, header)}."
    )


def _areas(table: Table) -> tuple[str, Floats]:
    """The header of the areas, and their values, from their logarithms if the user says so."""
    for role, base in _LOGARITHMS.items():
        for header in table.headers_of(role):
            logarithms = table.numbers(header)
            table.require(abs(logarithms) < 100, header, "this is no logarithm", "Correct it.")
            table.show([header], "area, from its logarithm", base**logarithms)
            return header, base**logarithms
    if not table.look_for("area"):
        richness = table.look_for("richness")
        for header in filter(_says_logarithm, table.unaccounted()):
            if header != richness and table.is_numeric(header):
                raise table.error(None, header, "there is no area column", _undo_logarithm(header))
    header = table.find("area")
    areas = table.numbers(header)
    remedy = "Correct it or delete the row."
    if _says_logarithm(header) or (areas < 0).any():
        remedy += f" {_undo_logarithm(header)}"
    table.require(areas > 0, header, "an area must be above 0", remedy)
    return header, areas


def _doubt_logarithms(table: Table, areas: Floats, richness: Floats) -> None:
    for header in table.headers_of("area"):
        if _says_logarithm(header) and areas.max() < 100:
            table.caution(
                f"The numbers in {quoted(header)} look like logarithms, but were taken for the "
                f"areas themselves, which would make z wrong. {_undo_logarithm(header)}",
                serious=True,
            )
        elif may_be_logarithms(areas, richness):
            table.caution(f"{EXPONENTIAL} {_undo_logarithm(header)}")
    for header in filter(_says_logarithm, table.headers_of("richness")):
        table.caution(
            f"The header {quoted(header)} suggests logarithms, but its numbers were taken for "
            "richness itself. Give the numbers of species.",
            serious=True,
        )


def _covariate(table: Table, name: str) -> Floats:
    kind = kind_of(name)
    header = table.find(name.lower(), synonyms=kind.synonyms)
    values, remedy = table.numbers(header), "Correct it or delete the row."
    table.require(kind.admits(values), header, f"{name} must be {kind.needs}", remedy)
    return values


def _island_column(table: Table, area: str) -> str | None:
    """The header of the islands' names. Names only label, so several are no reason to stop."""
    if chosen := table.headers_of("island"):
        return chosen[0]
    free = {h.lower().replace(" ", "").replace("_", ""): h for h in reversed(table.unaccounted())}
    header = next((free[word] for word in _ISLAND if word in free), table.row_names)
    if header in table.unaccounted():
        # A few names, each over several areas, are groups: they are left to be cautioned of.
        few = 2 * len(table.levels(header)) <= len(table) + 1
        if not (few and table.varies_within(area, table.groups([header]))):
            table.take([header], "island")
    return header


def _account(table: Table, apart: list[str], area: str) -> None:
    """Names every column that has no role, with a caution if it groups the islands."""
    for name, kind in COVARIATES.items():
        for header in best_headers(table.unaccounted(), name, kind.synonyms):
            if table.is_single(header) and table.is_numeric(header) and table.levels(header)[3:]:
                models = ", ".join(m.name for m in BUILT_IN.values() if name in m.covariates)
                remedy = as_column(name, header)
                table.note(f"Left out {quoted(header)}. To fit {models}, use {remedy}.")
                table.leave_out([header])
    left = table.free()
    cautioned = account(table, apart, pooled=FITTED, roles=("group",))
    for header in left:
        if header not in cautioned and _numbers_many_groups(table, header, apart, area):
            table.caution(about_pooling(table, header, FITTED, ["group"]))


def _numbers_many_groups(table: Table, header: str, apart: list[str], area: str) -> bool:
    """Whether a column with as many values as a measurement has is laid out as groups are.

    It is if it tells apart the repeated visits to each island, or if its values come in blocks.
    """
    levels, rows, codes = len(table.levels(header)), len(table), table.codes(header)
    if 2 * levels > rows or is_subdivision(table, header):
        return False
    if not table.varies_within(header, table.groups(apart)):
        return False
    islands = table.groups([*apart, area]).max() + 1
    visits = table.groups([*apart, area, header]).max() + 1
    blocks = 1 + np.count_nonzero(np.diff(codes))
    return bool(2 * islands <= visits or (blocks == levels and 3 * levels <= rows))


def _from_arrays(
    area: Any, richness: Any, group: Any, covariates: Mapping[str, ArrayLike], plan: SarPlan
) -> IslandTable:
    needed = plan.covariates
    if unused := [name for name in covariates if name not in needed]:
        raise InputError(
            f"No chosen model uses the covariate {unused[0]!r}. Choose one that does, or leave "
            f"it out. The built-in covariates are {', '.join(COVARIATES)}."
        )
    (area, richness, group, *further), names = matched(area, richness, group, *covariates.values())
    areas, species = paired(area, richness, plan.family)
    if (species < 0).any():
        at = int(species.argmin())
        raise InputError(f"richness[{at}] is {species[at]:g}. Give a number of species, 0 or more.")
    places = checked_places(areas, dict(zip(covariates, further, strict=True)), needed)
    labels = np.asarray([""] * len(areas) if group is None else group, dtype=object)
    if labels.shape != areas.shape or pd.isna(labels).any() or np.ma.is_masked(group):
        raise InputError(f"group must give a label, none missing, for each of {len(areas)} areas.")
    islands = {
        "group": [str(label) for label in labels],
        "island": names or _numbered(len(areas)),
        "area": areas,
        "richness": species,
    }
    cautions = (EXPONENTIAL,) if may_be_logarithms(areas, species) else ()
    frame = pd.DataFrame(islands | dict(places.covariates))
    return IslandTable(frame, group is not None, cautions=cautions)


def _numbered(count: int) -> list[str]:
    return [str(i + 1) for i in range(count)]
