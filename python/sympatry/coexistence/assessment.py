"""From the census of each plot to its species' roles, and to who counts under a rule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry._wording import counted
from sympatry.coexistence.curves.closed_form import Occupancy, Ties, mean_richness
from sympatry.coexistence.roles import ABSENT, TRANSIENT, UNDECIDED, Codes
from sympatry.coexistence.rules import Evidence, Rule, Simulated, Simulation, any_bounds
from sympatry.community.kernel import Tally, tally
from sympatry.community.limits import refuse_if_too_large
from sympatry.community.one_plot import systems_of
from sympatry.errors import InputError, Remedy
from sympatry.models import model_named
from sympatry.persistence.kernel import require_affordable
from sympatry.persistence.richness import Persistence, Space
from sympatry.runs.pieces import Machine
from sympatry.study.study import Site, Study

# A census of this many species takes about a second, which is as long as a search may.
QUICK_CENSUS = 26
# A curve's bounds that are closer than this many species print alike, and need no caution.
OPEN = 0.05
# As for a census.
_SEARCH_HOURS = 2


@dataclass(frozen=True, kw_only=True)
class Method:
    """How a set of parameters is judged.

    Attributes:
        rule: Whom to count.
        counts: Whether to count subsets, whatever the rule needs.
        stability: Whether to judge their stability, likewise.
        tolerance: The share by which each input may be wrong, or 0 for exact verdicts.
        space: Which plots make a set and, for a rule that simulates, how they exchange seeds.
        seed: For that rule's random starts.
        most_species: Plots with more species than this are searched, not counted.
    """

    rule: Rule
    counts: bool = False
    stability: bool = False
    tolerance: float = 0
    space: Space = field(default_factory=Space)
    seed: int = 0
    most_species: float = math.inf

    def fitted(self, study: Study, machine: Machine, runs: int = 1, draws: int = 0) -> "Method":
        """The same, searching the large plots if `runs` censuses of them would take too long.

        `draws` of the runs are posterior draws, which simulate less.

        Raises:
            InputError: The work is too much even so.
        """
        if self.rule.simulation is not None:
            self._require_affordable(self.rule.simulation, study, machine, runs, draws)
            if not model_named(study.model).linear:
                return self
        stability = self.stability or self.rule.stability
        sizes = [len(site.species) for site in study.sites] * runs
        try:
            refuse_if_too_large(sizes, machine, stability=stability, tolerance=self.tolerance)
        except InputError as error:
            if stability or not self.rule.searchable:
                condition = ", without stability" if stability else ""
                raise InputError(
                    f"{error} The rules “any”, “saturated” and “persistent” also work in plots of "
                    f"100 species{condition}."
                ) from None
            small = [n for n in sizes if n <= QUICK_CENSUS]
            refuse_if_too_large(small, machine, tolerance=self.tolerance)
            self._refuse_searches([n for n in sizes if n > QUICK_CENSUS], machine)
            return replace(self, most_species=min(self.most_species, QUICK_CENSUS))
        return self

    def _refuse_searches(self, sizes: list[int], machine: Machine) -> None:
        """Refuses searches of these sizes, which take one thread each, if they are too long."""
        hours = sum(map(self.rule.search_seconds, sizes)) / 3600
        if hours > _SEARCH_HOURS and not machine.distributed:
            raise InputError(
                f"{counted(len(sizes), 'search', 'searches')} of up to {max(sizes):,} species "
                f"would take about {hours:,.0f} hours, and the limit is {_SEARCH_HOURS}. To run "
                f"them all the same, use {Remedy(checkpoint=...)}."
            )

    def _require_affordable(
        self, simulation: Simulation, study: Study, machine: Machine, runs: int, draws: int
    ) -> None:
        if machine.distributed:
            runs, draws = min(runs, 1), 0
        remedy = "Use fewer years or plots."
        if self.space.dispersal:
            remedy = "Use fewer years or plots, or no dispersal."
        if runs > 1:
            remedy += f" With {Remedy(checkpoint=...)}, the limit is for each replicate."
        seconds = (runs - draws) * simulation.seconds(study, self.space)
        seconds += draws * simulation.seconds(study, replace(self.space, draw=1))
        require_affordable(seconds, f"The rule “{self.rule.name}”", remedy)

    def beyond_release(self) -> dict[str, object]:
        """The settings that a checkpoint must know, of those that are not at their defaults."""
        space = self.space
        own: dict[str, object] = {"tolerance": self.tolerance, "dispersal": space.dispersal}
        own["most_species"] = 0 if math.isinf(self.most_species) else self.most_species
        own |= {"distance": space.distance, "nested": space.nested}
        own["positions"] = None if space.positions is None else space.positions.tolist()
        return {name: value for name, value in own.items() if value}


@dataclass(frozen=True)
class Assessment:
    """What one method says about one set of parameters.

    Attributes:
        study: The parameters.
        method: How they were judged.
        evidence: What is known of each site; nothing if the model has no linear equilibrium.
        roles: Places × species, as positions in `ROLES`, or `UNDECIDED`.
        counted: Who counts, in every place. The row of one that grows without bound is NaN.
        undecided: Places × species: the share that may count as well.
        simulated: The runs behind those, under a rule that simulates.
    """

    study: Study
    method: Method
    evidence: Sequence[Evidence]
    roles: Codes
    counted: Occupancy
    undecided: Floats
    simulated: Simulated | None = None

    def tallies(self) -> list[tuple[Site, Tally]]:
        """The sites that had a census, with its counts."""
        return [(found.site, found.tally) for found in self.evidence if found.tally is not None]

    def curve(self, *, upper: bool = False) -> Floats:
        """Mean richness in the order of `Study.curve_rows`; with `upper`, of the undecided too.

        A point is NaN if all that stays bounded there is plots without species: their 0 says
        nothing of the others.
        """
        if self.simulated is not None and self.simulated.joint is not None:
            return _joint_curve(self.study, self.simulated.joint, upper=upper)
        share, occupied = self.counted.share + upper * self.undecided, self.study.modelled()
        for plots in self.study.surveys().values():
            unbounded = np.isnan(share[plots]).any(axis=1)
            if unbounded.any() and not occupied[plots][~unbounded].any():
                share[plots] = np.nan
        return self.over_area(share)

    def over_area(self, share: Floats | Flags) -> Floats:
        """Mean richness of a places × species table, in the order of `Study.curve_rows`."""
        return survey_curves(self.study, share, self.method.space)

    def feasible_curve(self) -> Floats:
        """The curve under the rule "any"; NaN if the model has no linear equilibrium."""
        if not self.evidence:
            return np.full(len(self.roles), np.nan)
        flags = np.zeros(self.roles.shape, dtype=bool)
        for own in self.evidence:
            flags[own.site.place, own.site.species] = any_bounds(own)[0]
        return self.over_area(flags)

    def gap(self) -> float:
        """The most species by which a point of the curve is undecided."""
        if self.simulated is None and not self.undecided.any():
            return 0.0
        return float(np.nan_to_num(self.curve(upper=True) - self.curve()).max())


def _joint_curve(study: Study, joint: Persistence, *, upper: bool) -> Floats:
    richness = (joint.share + upper * joint.undecided).sum(axis=1)
    bounded, rows = ~np.isnan(richness), joint.curve_rows(study)
    has_species = study.modelled().sum(axis=1).tolist()
    occupied = np.array([any(has_species[at] for at in plots) for plots in joint.members])
    known = (np.bincount(rows, bounded & occupied) > 0) | (np.bincount(rows, ~bounded) == 0)
    return np.where(known, joint.means(study, richness), np.nan)


def survey_curves(study: Study, share: Floats | Flags, space: Space) -> Floats:
    """Mean richness of a places × species table, in the order of `Study.curve_rows`.

    A place whose row is NaN is in no set.
    """
    curves = np.full(len(share), np.nan)
    for plots in study.surveys().values():
        known, positions = ~np.isnan(share[plots]).any(axis=1), space.nesting(plots)
        positions = None if positions is None else positions[known]
        curves[plots][: known.sum()] = mean_richness(share[plots][known], positions)
    return curves


def assess(
    studies: Sequence[Study],
    method: Method,
    machine: Machine,
    identity: object = None,
    simulator: Machine | None = None,
) -> list[Assessment]:
    """Judges every site, with one batch of censuses that do no more than `method` needs.

    `identity` is what the user gave, by which a checkpoint is known. `simulator` is where a
    single study is simulated, if the rule does that, and if not on `machine`.
    """
    evidence = [_searched(study, method, machine) for study in studies]
    waiting = [found for own in evidence for found in own if found.standing is None]
    stability = method.stability or method.rule.stability
    tallies = iter(
        tally(
            [found.system for found in waiting],
            counts=method.counts or stability or method.rule.counts,
            stability=stability,
            tolerance=method.tolerance,
            machine=machine,
            identity=identity and [identity, method.beyond_release()],
        )
    )
    assessments = []
    for study, own in zip(studies, evidence, strict=True):
        judged = [found if found.standing else found.counted(next(tallies)) for found in own]
        assessments.append(_assessment(study, judged, method, simulator or machine, identity))
    return assessments


def _searched(study: Study, method: Method, machine: Machine) -> list[Evidence]:
    """Each site's system, already judged if a search must or can stand in for its census."""
    if method.rule.simulation is not None and not model_named(study.model).linear:
        return []
    # A checkpoint holds the census of every site that can have one.
    optional = method.rule.searchable and machine.checkpoint is None
    optional = optional and not (method.counts or method.stability)
    evidence = []
    for site, system in zip(study.sites, systems_of(study), strict=True):
        n = len(site.species)
        found = Evidence(site, system, study.published, method.tolerance, machine.threads)
        if n > method.most_species or (optional and n > QUICK_CENSUS):
            searched = found.searched()
            if method.rule.search is not None:
                searched = method.rule.search(searched)
            if n > method.most_species or searched.settled:
                found = searched
        evidence.append(found)
    return evidence


def _assessment(
    study: Study, evidence: list[Evidence], method: Method, machine: Machine, identity: object
) -> Assessment:
    rule = method.rule
    roles = np.where(study.abundance > 0, TRANSIENT, ABSENT).astype(np.int8)
    roles[study.modelled() & (not evidence)] = UNDECIDED
    share, undecided, ties = np.zeros(roles.shape), np.zeros(roles.shape), {}
    for found in evidence:
        here = found.site.place, found.site.species
        roles[here] = found.known.roles(roles[here])
        if found.bounds is not None:
            share[here], undecided[here] = found.bounds[0], found.bounds[1] & ~found.bounds[0]
        elif rule.count is not None:
            who = rule.count(found)
            if isinstance(who, Ties):
                ties[found.site.place], who = who, 1 - who.neither.diagonal()
            share[here] = who
    if rule.simulation is None:
        return Assessment(study, method, evidence, roles, Occupancy(share, ties), undecided)
    fingerprint = [identity, method.seed, method.beyond_release()]
    runs = rule.simulation.run(study, method.space, method.seed, machine, fingerprint)
    persisting = Occupancy(runs.alone.share, {}, averaged=True)
    return Assessment(study, method, evidence, roles, persisting, runs.alone.undecided, runs)
