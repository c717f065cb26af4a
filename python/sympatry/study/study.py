"""The parameters of every plot and year, matched by name and ready for the census."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats

Key = int | str
# The year or plot of tables that have no such column.
ALL = "all"


@dataclass(frozen=True)
class Site:
    """A plot in one year, where at least one species has a λ.

    Attributes:
        place: Its position in `Study.places`.
        species: The positions of its species in `Study.species`, ascending.
        alpha: The effect of each neighbour (column) on each focal species; NaN where unknown.
        fecundity: Each species' λ.
    """

    place: int
    species: NDArray[np.intp]
    alpha: Floats
    fecundity: Floats

    def flags(self, masks: NDArray[np.uint64] | int) -> Flags:
        """The kernel's bit masks as flags, with the site's species along the last axis."""
        bits = np.arange(len(self.species), dtype=np.uint64)
        return (np.asarray(masks, dtype=np.uint64)[..., None] >> bits & np.uint64(1)).astype(bool)


@dataclass(frozen=True)
class Study:
    """One set of parameters. Species and places are sorted, so row order changes no result.

    Attributes:
        places: Each (year, plot) that counts as area, with or without species.
        species: The species that the λ table lists.
        sites: The places that have species.
        germination: Each species' germination rate g; NaN if it has no λ anywhere.
        survival: Each species' seed survival s, likewise.
        abundance: Individuals, places × species; NaN in years without counts.
        model: The fecundity model.
        published: Whether to follow the conventions of García-Callejas et al. (2021).
    """

    places: tuple[tuple[Key, Key], ...]
    species: tuple[str, ...]
    sites: tuple[Site, ...]
    germination: Floats
    survival: Floats
    abundance: Floats
    model: str
    published: bool

    def n_subsets(self) -> int:
        """The size of its census."""
        return sum(1 << len(site.species) for site in self.sites)

    def years(self) -> dict[Key, slice]:
        """The run of `places` that belongs to each year."""
        runs, start = {}, 0
        for year, group in groupby(year for year, _ in self.places):
            runs[year] = slice(start, start := start + len(list(group)))
        return runs

    def modelled(self) -> Flags:
        """Places × species: whether the species has a λ there."""
        flags = np.zeros(self.abundance.shape, dtype=bool)
        for site in self.sites:
            flags[site.place, site.species] = True
        return flags

    def place_rows(self) -> pd.DataFrame:
        """The key columns of a table with a row for each place."""
        return pd.DataFrame(list(self.places), columns=["year", "plot"])

    def species_rows(self) -> pd.DataFrame:
        """The key columns of a table with a row for each place and species."""
        return self.place_rows().merge(pd.DataFrame({"species": self.species}), how="cross")

    def curve_rows(self, plot_area: float) -> pd.DataFrame:
        """The key columns of a curve: as many rows as places, for k = 1…P plots in each year."""
        rows = self.place_rows()[["year"]]
        n_plots = rows.groupby("year", sort=False).cumcount() + 1
        return rows.assign(n_plots=n_plots, area=n_plots * plot_area)


def place_noun(year: Key) -> str:
    """What places are called in a study that has this year."""
    return "plot" if year == ALL else "plot-year"


def describe(place: tuple[Key, Key]) -> str:
    """A place as messages name it."""
    year, plot = place
    parts = ([] if plot == ALL else [f"plot {plot}"]) + ([] if year == ALL else [str(year)])
    return " in ".join(parts) or "the plot"
