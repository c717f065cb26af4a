"""What to be careful of in a projection, and how much of it rests on α that nobody measured."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Flags
from sympatry._wording import JOIN, some
from sympatry.errors import Remedy
from sympatry.persistence.environments import Block
from sympatry.persistence.kernel import Fate
from sympatry.persistence.projection.futures import GAPS, UNFITTED, Futures
from sympatry.persistence.projection.start import Start
from sympatry.persistence.projection.work import MISSING, Outset
from sympatry.persistence.unbounded import REMEDY, causes
from sympatry.results.cautions import grave
from sympatry.study.cautions import FILL_GAPS, named_gaps
from sympatry.study.study import Study

# Counts this many times the model's equilibria are probably for another area.
_MOST_EXCESS = 10


def about_runs(
    found: Sequence[Futures], species: pd.DataFrame, count: Start, settings: Mapping[str, Any]
) -> Iterator[str]:
    """Cautions about unbounded runs, the counts, and species without parameters."""
    if escapes := [escape for each in found for escape in each.escapes]:
        share = np.concatenate([each.unbounded.ravel() for each in found]).mean()
        text = (
            f"{100 * share:.3g}% of the runs grow without bound{causes(escapes)} Bands and chances "
            f"leave a run out from then on. {REMEDY}"
        )
        yield grave(text) if share > 0.1 else text
    if (excess := max(_excess(each.outset) for each in found)) > _MOST_EXCESS:
        yield grave(
            f"The counts are up to {excess:,.0f} times what the model lets a plot hold. They must "
            "refer to the neighbourhood in which α was measured. If they are for a larger area, "
            f"give it in neighbourhoods with {Remedy(area=...)}."
        )
    if settings["dispersal"] and len(found[0].outset.start) == 1:
        yield "Dispersal changes nothing, since there is no second plot to exchange seeds with."
    named = species.groupby("outcome")["species"].unique()
    if GAPS in named:
        effect = {
            "mean": "took their mean parameters in those, which narrows the bands. If they failed "
            f"then, use {Remedy(missing='sterile')}.",
            "sterile": "set no seed in those. If they were only not measured, use "
            f"{Remedy(missing='mean')}.",
        }[settings["missing"]]
        yield f"Species with no λ in some years ({some(named[GAPS])}) {effect}"
    if unfitted := [*named.get(UNFITTED, ()), *count.strangers]:
        yield (
            f"Species that were counted where they have no λ are left out there, and crowd no "
            f"other ({some(unfitted)}). Add their λ and α to project them."
        )
    if settings["noise"] and settings["phi"] is None:
        yield (
            "Each plant's seeds were a Poisson count, since nothing gave their dispersion. Real "
            "seed counts vary far more, which makes dying out likelier. Start from a fit, or give "
            f"the negative binomial's size with {Remedy(phi=...)}."
        )


def about_plots(study: Study, blocks: Sequence[Block], count: Start) -> Iterator[str]:
    """Notes on the plots that were left out, or that start empty."""
    projected = dict.fromkeys(plot for block in blocks for plot in block.plots)
    every = dict.fromkeys(place.plot for place in study.places)
    if left := [plot for plot in every if plot not in projected]:
        yield f"Left out plots {some(left)}, which have no count or none of the environments."
    if empty := [plot for plot in projected if plot not in count.plants]:
        yield f"Plots {some(empty)} have no count, and start empty."


def _excess(outset: Outset) -> float:
    """The most by which a plot's plants outnumber its species' equilibria alone, added up."""
    capacity, fitted = outset.land.capacity(), outset.land.modelled.any(axis=0)
    held = np.nansum(capacity, axis=1) * outset.settings["area"]
    plants = (outset.start * (fitted & ~np.isnan(capacity))).sum(axis=1)
    return float(np.max(plants[held > 0] / held[held > 0], initial=0))


class UnmeasuredEffects:
    """The α that a projection used but that were never measured.

    Attributes:
        unmeasured: For each plot, flags by focal species and neighbour.
        missing: Whether some of those count as 0, rather than being predicted by a fit.
    """

    def __init__(self, study: Study, found: Sequence[Futures]) -> None:
        self._species = np.array(study.species, dtype=object)
        self.unmeasured: dict[object, Flags] = {}
        self.missing = False
        for futures in found:
            self._add(study, futures)

    def _add(self, study: Study, futures: Futures) -> None:
        block, settings = futures.outset.block, futures.outset.settings
        land = MISSING[settings["missing"]](futures.outset.land)
        sites = {site.place: site for site in study.sites}
        for at, plot in enumerate(block.plots):
            growing = land.modelled[:, at] & (futures.fates_in(at)[0] != Fate.ABSENT)
            meet = growing[:, :, None] & growing[:, None, :]
            missing = (meet & np.isnan(land.alpha[:, at])).any(axis=0) & (not study.zero_gaps)
            flags = missing.copy()
            for site in filter(None, map(sites.get, block.places[:, at].tolist())):
                flags[np.ix_(site.species, site.species)] |= study.unmeasured(site)
            self.unmeasured[plot] = flags & meet.any(axis=0)
            self.missing |= bool(missing.any())

    def any(self) -> bool:
        """Whether there are such α."""
        return any(flags.any() for flags in self.unmeasured.values())

    def neighbours(self, species: pd.DataFrame) -> list[str]:
        """For each row, the neighbours whose effect on its species was never measured."""
        position = {name: i for i, name in enumerate(self._species)}
        return [
            JOIN.join(self._species[self.unmeasured[plot][position[name]]])
            for plot, name in zip(species["plot"], species["species"], strict=True)
        ]

    def caution(self, species: pd.DataFrame) -> str:
        """Says how many of the species that are expected to remain have such an α on them."""
        anywhere = np.any(list(self.unmeasured.values()), axis=0)
        names = some(named_gaps(anywhere, self._species.tolist()), 4)
        text = f"Never measured: {anywhere.sum():,} of the α among the projected species ({names})."
        known = species.dropna(subset="remaining")
        if plots := known["plot"].nunique():
            total = known["remaining"].sum() / plots
            resting = known.loc[known["unmeasured"] != "", "remaining"].sum() / plots
            where = " in a plot" if plots > 1 else ""
            text += (
                f" Of the {total:.1f} species that are expected to remain{where}, {resting:.1f} "
                "meet such an effect (the column unmeasured)."
            )
        if not self.missing:
            return f"{text} The fit predicted those α from the other pairs."
        return grave(f"{text} A missing α counts as 0, which can keep too many. {FILL_GAPS}")
