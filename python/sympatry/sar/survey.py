"""The islands of an analysis: read from arrays or a table, checked, and split into groups."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import real_number
from sympatry.errors import InputError
from sympatry.sar.fit import paired
from sympatry.tables import SOURCE_TYPES, Source, check_roles, natural_key, read_table

_ISLAND = ("islands", "islandname", "isle", "islet", "name", "site", "patch", "fragment", "plot")


@dataclass(frozen=True)
class Survey:
    """Columns group, island, area and richness; the one group of an ungrouped survey is ""."""

    islands: pd.DataFrame
    grouped: bool
    unit: str | None = None
    inputs: dict[str, dict[str, str]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    def groups(self) -> dict[str, pd.DataFrame]:
        """Each group's islands, in an order that does not depend on the order of the rows."""
        ordered = self.islands.sort_values(["area", "richness"], kind="stable")
        parts = {str(name): part for name, part in ordered.groupby("group", sort=False)}
        return {name: parts[name] for name in sorted(sorted(parts), key=natural_key)}


def read_survey(
    area: ArrayLike | Source,
    richness: ArrayLike | None,
    group: ArrayLike | None,
    columns: Mapping[str, str] | None,
) -> Survey:
    """The survey that the first arguments of `fit_sar` describe."""
    chosen = check_roles(columns, ("area", "richness", "island", "group"))
    if isinstance(area, SOURCE_TYPES):
        if richness is not None:
            raise InputError(
                "Give either a table, or areas and richness. To choose a table's columns, use "
                'columns={"area": "HEADER", "richness": "HEADER"}.'
            )
        if group is not None and (
            not isinstance(group, str) or chosen.setdefault("group", group) != group
        ):
            raise InputError("With a table, group must be the header of one column, named once.")
        return _from_table(area, chosen)
    if richness is None or chosen:
        raise InputError(
            "Give areas and richness as two arrays, or one table (a path or a DataFrame). "
            "Only a table has columns to choose."
        )
    return _from_arrays(area, richness, group)


def _from_table(source: Source, chosen: dict[str, str]) -> Survey:
    table = read_table(source, what="the table of islands")
    # The user's choices come first, so that no guess takes their columns.
    found = {role: table.find(role, named=header) for role, header in chosen.items()}
    for role in ("area", "richness"):
        found[role] = table.find(role)
    area, richness = table.numbers(found["area"]), table.numbers(found["richness"])
    remedy = "Correct it or delete the row. Areas must not be logarithms."
    table.require(area > 0, found["area"], "an area must be above 0", remedy)
    remedy = "Give the number of species, or delete the row."
    table.require(richness >= 0, found["richness"], "richness cannot be negative", remedy)
    named = found.get("island")
    for word in ("island", *_ISLAND):
        # Names only label the output, so several candidates are no reason to stop.
        fits = (h for h in table.headers if h.lower().replace(" ", "").replace("_", "") == word)
        named = named or next((h for h in fits if h not in found.values()), None)
    named = table.find("island", named=named) if named else table.row_names
    islands = {
        "group": table.labels(found["group"]) if "group" in found else "",
        "island": table.labels(named, missing=True) if named else _numbered(len(table)),
        "area": area,
        "richness": richness,
    }
    inputs, unit = {"table": table.origin}, table.unit(found["area"])
    said = tuple(table.notes), tuple(table.cautions)
    return Survey(pd.DataFrame(islands), "group" in found, unit, inputs, *said)


def _from_arrays(area: ArrayLike, richness: ArrayLike, group: ArrayLike | None) -> Survey:
    areas, species = paired(area, richness)
    if (species < 0).any():
        at = int(species.argmin())
        raise InputError(f"richness[{at}] is {species[at]:g}. Give a number of species, 0 or more.")
    indexes = [given.index for given in (area, richness, group) if isinstance(given, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError(
            "The Series have different indexes, so their rows may be different islands. "
            "Put them in one DataFrame, or pass their .to_numpy()."
        )
    labels = np.asarray([""] * len(areas) if group is None else group, dtype=object)
    if labels.shape != areas.shape or pd.isna(labels).any():
        raise InputError(f"group must give a label, none missing, for each of {len(areas)} areas.")
    named = indexes and not pd.api.types.is_integer_dtype(indexes[0])
    islands = {
        "group": [str(label) for label in labels],
        "island": [str(name) for name in indexes[0]] if named else _numbered(len(areas)),
        "area": areas,
        "richness": species,
    }
    return Survey(pd.DataFrame(islands), group is not None)


def _numbered(count: int) -> list[str]:
    return [str(i + 1) for i in range(count)]


def minimum_areas(min_area: float | Mapping[str, float], groups: list[str]) -> dict[str, float]:
    """The smallest area to fit in each group."""
    if not isinstance(min_area, Mapping):
        return dict.fromkeys(groups, real_number(min_area, "min_area", at_least=0))
    least = dict.fromkeys(groups, 0.0)
    for name, value in min_area.items():
        if str(name) not in least:
            known = f"The groups are {', '.join(groups)}." if any(groups) else "Give one number."
            raise InputError(f"min_area names {name!r}, which is not a group. {known}")
        least[str(name)] = real_number(value, f"min_area of {name}", at_least=0)
    return least
