"""The observations, checked and split by species and treatment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats
from sympatry._wording import some
from sympatry.errors import InputError, as_column
from sympatry.fecundity.posterior.design import Indices
from sympatry.fecundity.reading import files, layouts
from sympatry.fecundity.reading.response import as_amounts, as_counts
from sympatry.fecundity.reading.sheet import Sheet
from sympatry.fecundity.reading.treatments import without_competition_treatments
from sympatry.study import design
from sympatry.tables import check_roles, natural_key
from sympatry.tables.accounting import claim_ignored
from sympatry.tables.names import listed, quoted
from sympatry.tables.roles import IGNORE


@dataclass(frozen=True, kw_only=True)
class PlantCovariate:
    """A covariate over all the plants. The model takes it as (value − mean) / sd."""

    name: str
    mean: float
    sd: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Focal:
    """One species' plants under one treatment, in an order that does not depend on the table's.

    A *place* is a year and plot in which they were observed; there is one if the table has neither.
    """

    name: str
    treatment: dict[str, Any]  # {"treatment": its level}, or empty if the table has none
    seeds: Floats  # [plant]
    plants: Floats  # [plant]: 1, unless the seeds are a total
    seen: Flags  # [every neighbour]: whether it gets an α
    counts: Floats  # [plant, neighbour seen]
    covariates: Floats  # [plant, covariate], standardised
    place: Indices  # [plant]
    places: pd.DataFrame  # the treatment, year and plot of each
    place_covariates: Floats  # [place, covariate]: the means over the plants of all species

    @property
    def label(self) -> str:
        """What a message calls it."""
        return " under ".join([self.name, *map(str, self.treatment.values())])

    def beside_all(self) -> "Focal":
        """With an α for every neighbour, even one that none of its plants had."""
        counts = np.zeros((len(self.seeds), len(self.seen)))
        counts[:, self.seen] = self.counts
        return replace(self, seen=np.ones_like(self.seen), counts=counts)

    def alone(self) -> "Focal":
        """With no α."""
        return replace(self, seen=np.zeros_like(self.seen), counts=self.counts[:, :0])


@dataclass(frozen=True, kw_only=True)
class Observations:
    """Every focal species, and how the tables were read."""

    focals: list[Focal]
    neighbours: list[str]
    levels: dict[str, list[Any]]  # the treatments, years and plots in order, if there are any
    covariates: list[PlantCovariate]
    totals: bool  # whether seeds are the totals of several plants
    continuous: bool  # whether they are amounts, such as biomass
    inputs: dict[str, dict[str, str]]
    notes: tuple[str, ...]
    cautions: tuple[str, ...]

    def by_treatment(self) -> list[list[Focal]]:
        """The species of each treatment."""
        treatments = [{"treatment": level} for level in self.levels.get("treatment", [])] or [{}]
        return [[focal for focal in self.focals if focal.treatment == each] for each in treatments]


def read_observations(
    sources: files.Sources,
    *,
    columns: Mapping[str, str] | None = None,
    neighbours: Sequence[str] | None = None,
    covariates: Sequence[str] = (),
    self_limiting: bool = False,
    continuous: bool = False,
) -> Observations:
    """Reads one table or several. Plants without a usable seed count are left out.

    With `self_limiting`, each species gets an α on itself even if it never met its own kind.
    """
    named = check_roles(columns, (*layouts.ROLES, *design.ROLES))
    tables = files.read_tables(sources)
    file_roles, named = files.roles_of_file(named, tables)
    claim_ignored(tables.values(), named.pop(IGNORE, ""))
    opened = {
        name: layouts.open_table(table, named, covariates, name, is_focal="focal" in file_roles)
        for name, table in tables.items()
    }
    species = sorted(set().union(*(each.focals for each in opened.values())), key=natural_key)
    sheets = layouts.read_sheets(opened.values(), species, neighbours)
    of_kind = as_amounts if continuous else as_counts
    sheets = [of_kind(table, sheet) for table, sheet in zip(tables.values(), sheets, strict=True)]
    first = next(iter(tables.values()))
    if not any(len(sheet.row) for sheet in sheets):
        header = first.headers_of("seeds")[0]
        raise first.error(None, header, "no plant has a seed count", "Give counts of 0 or more.")

    if len(opened) == 1 and "treatment" not in named:
        ((name, one),) = opened.items()
        kept = without_competition_treatments(first, one.design, sheets[0])
        opened = {name: replace(one, design=kept)}
    whole = _stacked(sheets, also=species if self_limiting else [])
    keys = files.stacked_keys(opened, sheets, file_roles)
    levels = {role: sorted(set(values.tolist()), key=natural_key) for role, values in keys.items()}
    values = np.vstack([o.covariates[s.row] for o, s in zip(opened.values(), sheets, strict=True)])
    scales = list(map(_covariate, first.headers_of("covariate"), values.T))
    standard = (values - [each.mean for each in scales]) / [each.sd for each in scales]
    return Observations(
        focals=list(_split(whole, keys, levels, standard, self_limiting=self_limiting)),
        neighbours=list(whole.counts),
        levels=levels,
        covariates=scales,
        totals=any(table.headers_of("plants") for table in tables.values()),
        continuous=continuous,
        inputs={
            (f"observations {i}" if i > 1 else "observations"): table.origin
            for i, table in enumerate(tables.values(), 1)
        },
        notes=(
            *files.said_once(tables, lambda table: table.notes),
            f"Neighbours: {listed(list(whole.counts), 40)}.",
        ),
        cautions=(
            *files.pooling_caution(list(tables), sheets, keys, file_roles),
            *files.said_once(tables, lambda table: table.cautions),
            *_gaps(species, whole, dict(zip(tables, sheets, strict=True))),
        ),
    )


def _stacked(sheets: list[Sheet], also: list[str]) -> Sheet:
    """All rows, with counts of every neighbour that any sheet has, and of those in `also`."""
    names = sorted(set(also).union(*(sheet.counts for sheet in sheets)), key=natural_key)
    return Sheet(
        row=np.concatenate([sheet.row for sheet in sheets]),
        species=np.concatenate([sheet.species for sheet in sheets]),
        seeds=np.concatenate([sheet.seeds for sheet in sheets]),
        plants=np.concatenate([sheet.plants for sheet in sheets]),
        counts={
            name: np.concatenate([s.counts.get(name, np.zeros(len(s.row))) for s in sheets])
            for name in names
        },
    )


def _covariate(name: str, values: Floats) -> PlantCovariate:
    low, high = float(values.min()), float(values.max())
    if low == high:
        raise InputError(
            f"The covariate {quoted(name)} is {low:g} for every plant, so it can have no slope. "
            "Leave it out."
        )
    # Sorted, so that the order of the rows cannot change the last digit.
    values = np.sort(values)
    return PlantCovariate(
        name=name, mean=float(values.mean()), sd=float(values.std(ddof=1)), low=low, high=high
    )


def _split(
    whole: Sheet,
    keys: files.Keys,
    levels: dict[str, list[Any]],
    covariates: Floats,
    *,
    self_limiting: bool,
) -> Iterator[Focal]:
    ranks = {role: pd.Index(levels[role]).get_indexer(pd.Index(keys[role])) for role in keys}
    place = np.zeros(len(whole.row), dtype=np.intp)
    for role, rank in ranks.items():
        place = place * len(levels[role]) + rank
    place = np.unique(place, return_inverse=True)[1]
    counts = np.array(list(whole.counts.values())).reshape(-1, len(place)).T
    order = np.lexsort([whole.plants, *counts.T, whole.seeds, *covariates.T, place])
    means = pd.DataFrame(covariates[order]).groupby(place[order]).mean().to_numpy()
    treatment = ranks.get("treatment", np.zeros_like(place))
    for name in sorted(set(whole.species), key=natural_key):
        ours = order[whole.species[order] == name]
        own = np.array([self_limiting and each == name for each in whole.counts], dtype=bool)
        for level in np.unique(treatment[ours]):
            rows = ours[treatment[ours] == level]
            present, first, at = np.unique(place[rows], return_index=True, return_inverse=True)
            places = {role: values[rows[first]] for role, values in keys.items()}
            seen = counts[rows].any(axis=0) | own
            yield Focal(
                name=name,
                treatment={"treatment": levels["treatment"][level]} if "treatment" in keys else {},
                seeds=whole.seeds[rows],
                plants=whole.plants[rows],
                seen=seen,
                counts=counts[np.ix_(rows, seen)],
                covariates=covariates[rows],
                place=at,
                places=pd.DataFrame(places, index=range(len(first))),
                place_covariates=means[present],
            )


def _gaps(species: list[str], whole: Sheet, sheets: dict[str, Sheet]) -> Iterator[str]:
    """Cautions about species that the tables name in one place and lack in another."""
    if lost := set(species) - set(whole.species):
        yield f"Not fitted, for want of seed counts: {listed(sorted(lost))}."
    counted = set().union(*(sheet.counts for sheet in sheets.values()))
    if uncounted := [name for name in species if name not in counted]:
        yield (
            f"No neighbour column is named after {listed(uncounted)}, so nothing shows the "
            "effect on itself or on others. Check the spelling of names and headers."
        )
    elif not any(whole.counts[name][whole.species == name].any() for name in species):
        yield (
            "No species was ever seen beside its own kind, so nothing shows that any limits "
            f"itself. If one column counts the focal's own species, use {as_column('own')}."
        )
    lacking = {name: counted - set(sheet.counts) for name, sheet in sheets.items()}
    gaps = [
        f"{quoted(name)} has no counts of {listed(sorted(of), 4)}"
        for name, of in lacking.items()
        if of
    ]
    if gaps:
        yield (
            f"{some(gaps, 3)}, which other tables have. They were taken as 0. If they were not "
            "counted there, fit each such table by itself."
        )
