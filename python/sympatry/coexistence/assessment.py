"""From the census of each plot to its species' roles, and to who counts under a rule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry.coexistence.curves import Occupancy, Ties, mean_richness
from sympatry.coexistence.roles import ABSENT, TRANSIENT, Codes, roles_from
from sympatry.coexistence.rules import Evidence, Rule
from sympatry.community.kernel import System, Tally, tally
from sympatry.community.limits import refuse_if_too_large
from sympatry.community.one_plot import system_of
from sympatry.runs.pieces import Executor
from sympatry.study.study import Study


@dataclass(frozen=True)
class Machine:
    """Where the work runs."""

    threads: int | None = None
    executor: Executor | None = None
    checkpoint: Path | None = None

    def at(self, stage: str) -> "Machine":
        """The same, with a checkpoint folder of its own for one stage."""
        return replace(self, checkpoint=self.checkpoint and self.checkpoint / stage)

    def refuse(self, sizes: list[int], *, stability: bool) -> None:
        """Refuses censuses of these sizes if they would take too long here."""
        distributed = self.executor is not None or self.checkpoint is not None
        refuse_if_too_large(
            sizes, stability=stability, threads=self.threads, distributed=distributed
        )


@dataclass(frozen=True)
class Assessment:
    """What the census says about one set of parameters.

    Attributes:
        study: The parameters.
        rule: Whom it counts.
        systems: The equilibrium problem of each of its sites.
        tallies: The census of each.
        roles: Places × species, as positions in `ROLES`.
        counted: Who counts, in every place.
    """

    study: Study
    rule: Rule
    systems: Sequence[System]
    tallies: Sequence[Tally]
    roles: Codes
    counted: Occupancy

    def curve(self) -> Floats:
        """Mean counted richness, in the order of `Study.curve_rows`."""
        return survey_curves(self.study, self.counted.share)


def survey_curves(study: Study, share: Floats | Flags) -> Floats:
    """Mean richness of a places × species table, in the order of `Study.curve_rows`."""
    return np.concatenate([mean_richness(share[plots]) for plots in study.surveys().values()])


def assess(
    studies: Sequence[Study],
    rule: Rule,
    machine: Machine,
    *,
    counts: bool = False,
    stability: bool = False,
    identity: object = None,
) -> list[Assessment]:
    """Takes the census of every site in one batch, doing no more than `rule` needs.

    `counts` and `stability` ask for those parts of the tallies whatever the rule. `identity` is
    what the user gave, by which a checkpoint is known.
    """
    systems = [[system_of(study, site) for site in study.sites] for study in studies]
    stability = stability or rule.stability
    tallies = iter(
        tally(
            [system for batch in systems for system in batch],
            counts=counts or stability or rule.counts,
            stability=stability,
            threads=machine.threads,
            executor=machine.executor,
            checkpoint=machine.checkpoint,
            identity=identity,
        )
    )
    return [
        _assessment(study, batch, [next(tallies) for _ in batch], rule, machine.threads)
        for study, batch in zip(studies, systems, strict=True)
    ]


def _assessment(
    study: Study, systems: list[System], tallies: list[Tally], rule: Rule, threads: int | None
) -> Assessment:
    roles = np.where(study.abundance > 0, TRANSIENT, ABSENT).astype(np.int8)
    share, ties = np.zeros(roles.shape), {}
    for site, system, found in zip(study.sites, systems, tallies, strict=True):
        here = site.place, site.species
        rivals = site.flags(np.array(found.rivals, dtype=np.uint64))
        own = roles[here] = roles_from(
            site.flags(found.pair), site.flags(found.multispecies), rivals, system.r, roles[here]
        )
        counted = rule.count(Evidence(site, system, found, own, study.published, threads))
        if isinstance(counted, Ties):
            ties[site.place], counted = counted, 1 - counted.neither.diagonal()
        share[here] = counted
    return Assessment(study, rule, systems, tallies, roles, Occupancy(share, ties))
