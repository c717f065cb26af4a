"""The abundances from which a projection starts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry._wording import some
from sympatry.errors import Remedy
from sympatry.persistence.environments import Environment
from sympatry.results.cautions import grave
from sympatry.study.design import ALL, Key, ordered
from sympatry.study.places import require_overlap
from sympatry.study.reader import Fecundities
from sympatry.study.records import Records
from sympatry.study.study import Study
from sympatry.tables import Source
from sympatry.tables.names import listed


@dataclass(frozen=True)
class Start:
    """One count of the plants.

    Attributes:
        year: When it was made; `ALL` if the table does not say.
        plants: Those of each species of the study, for each plot that was counted.
        environments: What each of those plots was under, as far as the table says.
        strangers: The species that were counted but that the λ table does not list.
        cautions: On the species that were not counted.
    """

    year: Key
    plants: dict[Key, Floats]
    environments: dict[Key, Environment]
    strangers: tuple[str, ...]
    cautions: tuple[str, ...] = ()


def as_table(abundances: Fecundities) -> Source:
    """The counts as a table, if they were given as a Series."""
    if isinstance(abundances, pd.Series):
        named = abundances if abundances.index.nlevels > 1 else abundances.rename_axis("species")
        return named.rename("abundance").reset_index()
    return abundances


def read_start(counts: Records, study: Study, chosen: Key | None) -> Start:
    """The count named by `chosen`, or else the latest."""
    require_overlap(counts, "species", set(study.species), "the λ table")
    rows = counts.rows.assign(**{key: ALL for key in ("treatment", "year") if not counts.has(key)})
    known = rows.loc[rows["value"].notna(), ["treatment", "year"]]
    surveys = [Environment(*key) for key in known.drop_duplicates().values]
    named = [each for each in surveys if chosen is None or each.answers_to(str(chosen))]
    if not named:
        problem = "it has no counts" + ("" if chosen is None else f" for {chosen!r}")
        remedy = f"Start from one of {some(surveys, 12)}." if surveys else "Give some."
        raise counts.table.error(None, None, problem, remedy)
    years = _in_order(rows, {str(each.year) for each in named})
    year, every = years[-1], rows
    treatments = [each.treatment for each in named if each.year == str(year)]
    rows = rows[(rows["year"] == str(year)) & rows["treatment"].isin(treatments)]

    plants, environments = {}, {}
    for plot in dict.fromkeys(place.plot for place in study.places):
        name = counts.parents.get(str(plot), str(plot))
        own = rows[rows["plot"] == name] if counts.has("plot") else rows
        if len(under := own.loc[own["value"].notna(), "treatment"].unique()) > 1:
            problem = f"it counts the same plot under several treatments ({some(sorted(under))})"
            remedy = f"Choose one with {Remedy(start=str(min(under)))}."
            raise counts.table.error(None, None, problem, remedy)
        if own["value"].notna().any():
            # Sorted, so that the order of rows cannot change a sum's last digit.
            totals = own.sort_values("value").groupby("species")["value"].sum()
            plants[plot] = totals.reindex(study.species, fill_value=0).to_numpy(np.float64)
            environments[plot] = Environment(under[0], year)
    if not any(each.any() for each in plants.values()):
        when = "" if year == ALL else f" in {year}"
        problem = f"no species that has a λ has any plants{when}, so there is nothing to project"
        raise counts.table.error(
            None, None, problem, f"Choose another count with {Remedy(start=...)}."
        )
    seen = set(rows.loc[rows["value"] > 0, "species"])
    strangers = tuple(sorted(seen.difference(study.species)))
    return Start(year, plants, environments, strangers, _on_uncounted(every, rows, study, years))


def _in_order(rows: pd.DataFrame, years: set[str]) -> list[Key]:
    """By their time, as 99 comes before 00, or else by their names."""
    times = dict(zip(rows["year"], rows["time"], strict=True)) if "time" in rows else {}
    return sorted(ordered(years), key=lambda year: times.get(str(year), 0))


def _on_uncounted(
    every: pd.DataFrame, start: pd.DataFrame, study: Study, years: list[Key]
) -> tuple[str, ...]:
    """A species that was not counted starts with no plants, though it may have had some."""

    def uncounted(rows: pd.DataFrame) -> list[str]:
        return sorted(set(rows.loc[rows["value"].isna(), "species"]).intersection(study.species))

    if not (missing := uncounted(start)):
        return ()
    remedy = "Fill in the counts, with 0 where it was absent"
    if whole := [year for year in years if not uncounted(every[every["year"] == str(year)])]:
        remedy += f", or start from a whole count with {Remedy(start=whole[-1])}"
    when = "" if years[-1] == ALL else f" in {years[-1]}"
    caution = (
        f"Not counted{when}, in some plots or all: {listed(missing)}. That is not the same as "
        f"absent, but the projection had to start with none there. {remedy}."
    )
    return (grave(caution),)
