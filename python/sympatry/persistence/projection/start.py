"""The abundances from which a projection starts."""

from dataclasses import dataclass

import numpy as np

from sympatry._checks import Floats
from sympatry._wording import some
from sympatry.persistence.environments import Environment
from sympatry.study.design import ALL, Key, ordered
from sympatry.study.places import require_overlap
from sympatry.study.records import Records
from sympatry.study.study import Study


@dataclass(frozen=True)
class Start:
    """One count of the plants.

    Attributes:
        year: When it was made; `ALL` if the table does not say.
        plants: Those of each species of the study, for each plot that was counted.
        environments: What each of those plots was under, as far as the table says.
        strangers: The species that were counted but that the λ table does not list.
    """

    year: Key
    plants: dict[Key, Floats]
    environments: dict[Key, Environment]
    strangers: tuple[str, ...]


def read_start(counts: Records, study: Study, chosen: Key | None) -> Start:
    """The count named by `chosen`, or else the latest."""
    require_overlap(counts, "species", set(study.species), "the λ table")
    rows = counts.rows.assign(**{key: ALL for key in ("treatment", "year") if not counts.has(key)})
    rows = rows[rows["value"].notna()]
    surveys = [Environment(*key) for key in rows[["treatment", "year"]].drop_duplicates().values]
    named = [each for each in surveys if chosen is None or each.answers_to(str(chosen))]
    if not named:
        problem = "it has no counts" + ("" if chosen is None else f" for {chosen!r}")
        remedy = f"Start from one of {some(surveys, 12)}." if surveys else "Give some."
        raise counts.table.error(None, None, problem, remedy)
    year = ordered({str(each.year) for each in named})[-1]
    treatments = [each.treatment for each in named if each.year == str(year)]
    rows = rows[(rows["year"] == str(year)) & rows["treatment"].isin(treatments)]

    plants, environments = {}, {}
    for plot in dict.fromkeys(place.plot for place in study.places):
        name = counts.parents.get(str(plot), str(plot))
        own = rows[rows["plot"] == name] if counts.has("plot") else rows
        if len(under := own["treatment"].unique()) > 1:
            problem = f"it counts the same plot under several treatments ({some(sorted(under))})"
            remedy = "Choose one with --start (in Python, start=)."
            raise counts.table.error(None, None, problem, remedy)
        if len(own):
            # Sorted, so that the order of rows cannot change a sum's last digit.
            totals = own.sort_values("value").groupby("species")["value"].sum()
            plants[plot] = totals.reindex(study.species, fill_value=0).to_numpy(np.float64)
            environments[plot] = Environment(under[0], year)
    if not any(each.any() for each in plants.values()):
        when = "" if year == ALL else f" in {year}"
        problem = f"no species that has a λ has any plants{when}, so there is nothing to project"
        raise counts.table.error(None, None, problem, "Choose another count with --start.")
    seen = set(rows.loc[rows["value"] > 0, "species"])
    return Start(year, plants, environments, tuple(sorted(seen.difference(study.species))))
