"""The parameters of every plot, year and treatment, matched by name."""

from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.models import model_named
from sympatry.study.design import ALL, Key, Place

_BITS = np.uint64(1) << np.arange(64, dtype=np.uint64)


@dataclass(frozen=True)
class Site:
    """A place where at least one species has a λ.

    Attributes:
        place: Its position in `Study.places`.
        species: The positions of its species in `Study.species`, ascending.
        alpha: The effect of each neighbour (column) on each focal species; NaN where unknown.
        fecundity: Each species' λ.
        predicted: Which α were never measured, but predicted by the fit.
    """

    place: int
    species: NDArray[np.intp]
    alpha: Floats
    fecundity: Floats
    predicted: Flags | None = None

    def flags(self, masks: NDArray[np.uint64] | int) -> Flags:
        """The kernel's bit masks as flags, with the site's species along the last axis."""
        bits = _BITS[: len(self.species)]
        return np.asarray((np.asarray(masks, dtype=np.uint64)[..., None] & bits) != 0)


@dataclass(frozen=True)
class Study:
    """One set of parameters. Species and places are sorted, so row order changes no result.

    Attributes:
        places: Each place that counts as area, with or without species: by treatment, then year,
            then plot.
        species: The species that the λ table lists.
        sites: The places that have species.
        germination: The germination rate g, places × species; NaN if the species has no λ
            anywhere, or no λ there and no rate either.
        survival: The seed survival s, likewise.
        abundance: Individuals, places × species; NaN in years without counts.
        model: The key of the population model.
        published: Whether to follow the conventions of García-Callejas et al. (2021).
        zero_gaps: Whether the user has stated that an α which was never measured is 0.
    """

    places: tuple[Place, ...]
    species: tuple[str, ...]
    sites: tuple[Site, ...]
    germination: Floats
    survival: Floats
    abundance: Floats
    model: str
    published: bool
    zero_gaps: bool = False

    def unmeasured(self, site: Site) -> Flags:
        """Which of a site's α no data stand behind."""
        if self.zero_gaps:
            return np.zeros(site.alpha.shape, dtype=bool)
        missing = np.isnan(site.alpha)
        return missing if site.predicted is None else missing | site.predicted

    def equilibria(self) -> list[tuple[Floats, Floats]]:
        """For each site, the r of A·x = r and the weights of the map's Jacobian."""
        if not self.sites:
            return []
        columns = zip(
            *((site.fecundity, *self.seed_rates(site)) for site in self.sites), strict=True
        )
        model = model_named(self.model)
        rates, weights = model.equilibrium(*map(np.concatenate, columns), published=self.published)
        ends = accumulate((len(site.species) for site in self.sites), initial=0)
        return [(rates[start:end], weights[start:end]) for start, end in pairwise(ends)]

    def seed_rates(self, site: Site) -> tuple[Floats, Floats]:
        """The g and s of a site's species."""
        return self.germination[site.place, site.species], self.survival[site.place, site.species]

    def n_subsets(self) -> int:
        """The size of its census."""
        return sum(1 << len(site.species) for site in self.sites)

    def surveys(self) -> dict[tuple[Key, Key], slice]:
        """The run of `places` in each (treatment, year). A curve combines the plots of one."""
        runs, start = {}, 0
        for survey, group in groupby((place.treatment, place.year) for place in self.places):
            runs[survey] = slice(start, start := start + len(list(group)))
        return runs

    def survey_columns(self) -> list[str]:
        """The key columns that tell surveys apart in a table."""
        return ["year"] if self.places[0].treatment == ALL else ["treatment", "year"]

    def modelled(self) -> Flags:
        """Places × species: whether the species has a λ there."""
        flags = np.zeros(self.abundance.shape, dtype=bool)
        for site in self.sites:
            flags[site.place, site.species] = True
        return flags

    def place_rows(self) -> pd.DataFrame:
        """The key columns of a table with a row for each place."""
        rows = pd.DataFrame(list(self.places), columns=list(Place._fields))
        return rows[[*self.survey_columns(), "plot"]]

    def species_rows(self) -> pd.DataFrame:
        """The key columns of a table with a row for each place and species."""
        return self.place_rows().merge(pd.DataFrame({"species": self.species}), how="cross")

    def curve_rows(self, plot_area: float) -> pd.DataFrame:
        """The key columns of a curve: a row for each place, for k = 1…P plots in each survey."""
        rows = self.place_rows().drop(columns="plot")
        n_plots = rows.groupby(self.survey_columns(), sort=False).cumcount() + 1
        return rows.assign(n_plots=n_plots, area=n_plots * plot_area)
