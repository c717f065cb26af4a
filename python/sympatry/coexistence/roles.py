"""From the census of each plot to its species' roles, and to who counts as coexisting."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.coexistence.curves import Occupancy, Ties, mean_richness
from sympatry.community.kernel import System, Tally, list_subsets, tally
from sympatry.community.one_plot import system_of
from sympatry.runs.pieces import Executor
from sympatry.study.study import Site, Study

Codes = NDArray[np.int8]

# In order of precedence, so a species' role over several plots is its smallest code.
ROLES = ("pair", "multispecies", "dominant", "transient", "absent")
PAIR, MULTISPECIES, DOMINANT, TRANSIENT, ABSENT = range(len(ROLES))
RULES = ("any", "largest", "stable", "saturated")


@dataclass(frozen=True)
class Assessment:
    """What the census says about one set of parameters.

    Attributes:
        study: The parameters.
        systems: The equilibrium problem of each of its sites.
        tallies: The census of each.
        roles: Places × species, as positions in `ROLES`.
        counted: Who counts as coexisting, in every place of every year.
    """

    study: Study
    systems: Sequence[System]
    tallies: Sequence[Tally]
    roles: Codes
    counted: Occupancy

    def curve(self) -> Floats:
        """Mean coexisting richness, in the order of `Study.curve_rows`."""
        return yearly_curves(self.study, self.counted.share)


def yearly_curves(study: Study, share: Floats | Flags) -> Floats:
    """Mean richness of a places × species table, in the order of `Study.curve_rows`."""
    return np.concatenate([mean_richness(share[year]) for year in study.years().values()])


def assess(
    studies: Sequence[Study],
    rule: str,
    *,
    counts: bool = False,
    stability: bool = False,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: Path | None = None,
) -> list[Assessment]:
    """Takes the census of every site in one batch, doing no more than `rule` needs.

    `counts` and `stability` ask for those parts of the tallies whatever the rule.
    """
    systems = [[system_of(study, site) for site in study.sites] for study in studies]
    tallies = iter(
        tally(
            [system for batch in systems for system in batch],
            counts=counts or stability or rule != "any",
            stability=stability or rule == "stable",
            threads=threads,
            executor=executor,
            checkpoint=checkpoint,
        )
    )
    return [
        _assessment(study, batch, [next(tallies) for _ in batch], rule, threads)
        for study, batch in zip(studies, systems, strict=True)
    ]


def _assessment(
    study: Study, systems: list[System], tallies: list[Tally], rule: str, threads: int | None
) -> Assessment:
    roles = np.where(study.abundance > 0, TRANSIENT, ABSENT).astype(np.int8)
    share, ties = np.zeros(roles.shape), {}
    for site, system, found in zip(study.sites, systems, tallies, strict=True):
        here = site.place, site.species
        rivals = site.flags(np.array(found.rivals, dtype=np.uint64))
        contested = rivals.any(axis=1)
        outranked = (rivals & (system.r > system.r[:, None])).any(axis=1)
        holds = np.array(
            [
                site.flags(found.pair),
                site.flags(found.multispecies),
                contested & ~outranked,
                contested,
            ]
        )
        roles[here] = np.where(holds.any(axis=0), holds.argmax(axis=0), roles[here])
        if rule == "any":
            share[here] = roles[here] <= (MULTISPECIES if study.published else DOMINANT)
        elif rule == "stable":
            share[here] = site.flags(found.stable)
        elif rule == "saturated":
            share[here] = found.saturated_with > 0
        elif found.n_largest == 1:
            share[here] = site.flags(int(found.largest_sets[0]))
        elif found.n_largest > 1:
            tied = ties[site.place] = Ties.among(
                site.species, _largest_sets(site, system, found, threads)
            )
            share[here] = 1 - tied.neither.diagonal()
    return Assessment(study, systems, tallies, roles, Occupancy(share, ties))


def _largest_sets(site: Site, system: System, found: Tally, threads: int | None) -> Iterator[Flags]:
    if len(found.largest_sets) == found.n_largest:
        yield site.flags(np.asarray(found.largest_sets, dtype=np.uint64))
        return
    # There are more than there are pairs, so every feasible set of this size is a community.
    for masks in list_subsets(system, "feasible", threads=threads):
        yield site.flags(masks[np.bitwise_count(masks) == found.largest])
