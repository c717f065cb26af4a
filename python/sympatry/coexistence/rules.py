"""The rules that say which of a plot's species count. To add one, add a record to `RULES`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats, one_of
from sympatry.coexistence.curves.closed_form import Ties
from sympatry.coexistence.roles import Standing
from sympatry.community.kernel import System, Tally, list_subsets
from sympatry.community.states.budgeted import roles_within, saturated_within
from sympatry.persistence import richness
from sympatry.persistence.richness import Space
from sympatry.runs.pieces import Machine
from sympatry.study.study import Site, Study

# Who certainly counts, and who may.
Bounds = tuple[Flags, Flags]


@dataclass(frozen=True)
class Evidence:
    """What is known of one site.

    After a census it has a `tally`. After a search it has `bounds` instead, and `fragile` says
    whether anything found rests on rounding.
    """

    site: Site
    system: System
    published: bool
    tolerance: float
    threads: int | None
    standing: Standing | None = None
    tally: Tally | None = None
    bounds: Bounds | None = None
    fragile: bool = False

    def searched(self) -> "Evidence":
        """The same, with the roles that a search can prove."""
        roles = roles_within(self.system, tolerance=self.tolerance)
        return replace(self, standing=Standing.searched(roles), fragile=bool(roles.fragile.any()))

    def counted(self, tally: Tally) -> "Evidence":
        """The same, with its census."""
        given = self.site, self.system, self.published, self.tolerance, self.threads
        return Evidence(*given, Standing.counted(self.site, self.system, tally), tally)

    @property
    def known(self) -> Standing:
        """The standing of its species, which every rule is given."""
        return cast(Standing, self.standing)

    @property
    def census(self) -> Tally:
        """Its tally, which a rule's `count` is given."""
        return cast(Tally, self.tally)

    @property
    def settled(self) -> bool:
        """Whether every role is proved, and who counts."""
        exact = self.bounds is None or np.array_equal(*self.bounds)
        return exact and not self.known.undecided.any()

    def subsets(self, kind: str) -> Iterator[NDArray[np.uint64]]:
        """The masks of its subsets of one kind, in chunks."""
        return list_subsets(self.system, kind, self.threads, tolerance=self.tolerance)


@dataclass(frozen=True)
class Simulated:
    """The runs of each place alone, and with dispersal those of the combinations of plots."""

    alone: richness.Persistence
    joint: richness.Persistence | None


@dataclass(frozen=True)
class Simulation:
    """How a rule runs a study's model. Both take the study, and how its plots are joined.

    Attributes:
        run: Takes a seed, where to run, and the fingerprint of any checkpoint.
        seconds: Gives roughly the processor time of that.
    """

    run: Callable[[Study, Space, int, Machine, object], Simulated]
    seconds: Callable[[Study, Space], float]


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Whom a curve counts. It has either `count` or `simulation`.

    Attributes:
        name: Its name in options and settings.
        meaning: Completes "a species counts in a plot when it …".
        shown: Completes "3.2 species …", claiming no more than the rule tested.
        label: The same in a figure's legend.
        counts: Whether it needs a whole census, rather than one that stops once roles are certain.
        stability: Whether it needs the stability of each feasible set.
        ties: Whether it may choose among tied sets, so that its curve has a range.
        count: From a census, a flag or share for each species, or tied sets to choose among.
        search: Adds `bounds` to the evidence of a plot too large for a census.
        search_seconds: Roughly the processor time of that, given the plot's number of species.
        fragile: Whether who counts in a site rests on subsets that rounding could undo.
        simulation: Runs the model instead.
    """

    name: str
    meaning: str
    shown: str
    label: str
    counts: bool = True
    stability: bool = False
    ties: bool = False
    count: Callable[[Evidence], Flags | Floats | Ties] | None = None
    search: Callable[[Evidence], Evidence] | None = None
    search_seconds: Callable[[int], float] = lambda n: 1e-3 + 5e-8 * n**2
    fragile: Callable[[Tally], object] = lambda tally: tally.n_fragile
    simulation: Simulation | None = None

    @property
    def searchable(self) -> bool:
        """Whether it works in plots too large for a census."""
        return self.search is not None or self.simulation is not None

    def __reduce__(self) -> tuple[object, tuple[str]]:
        # A record may hold lambdas, which cannot be pickled, so a worker takes its own copy.
        return rule_named, (self.name,)


def any_bounds(found: Evidence) -> Bounds:
    """Who is in a community or, but for the published tables, dominant."""
    known, dominants = found.known, not found.published
    sure = known.in_community | (known.dominant & dominants)
    return sure, sure | known.open | (known.may_dominate & dominants)


def _largest(found: Evidence) -> Flags | Ties:
    if found.census.n_largest > 1:
        return Ties.among(found.site.species, _largest_sets(found))
    return found.site.flags(int(sum(found.census.largest_sets)))


def _largest_sets(found: Evidence) -> Iterator[Flags]:
    site, tally = found.site, found.census
    if len(tally.largest_sets) == tally.n_largest:
        yield site.flags(np.asarray(tally.largest_sets, dtype=np.uint64))
        return
    # There are more than there are pairs, so every feasible set of this size is a community.
    for masks in found.subsets("feasible"):
        yield site.flags(masks[np.bitwise_count(masks) == tally.largest])


def _search_any(found: Evidence) -> Evidence:
    return replace(found, bounds=any_bounds(found))


def _search_saturated(found: Evidence) -> Evidence:
    states = saturated_within(found.system, tolerance=found.tolerance)
    sure = np.asarray(states.members.any(axis=0))
    fragile = found.fragile or bool(states.fragile.any())
    return replace(found, bounds=(sure, sure | (not states.complete)), fragile=fragile)


def _persist(
    study: Study, space: Space, seed: int, machine: Machine, fingerprint: object
) -> Simulated:
    alone = richness.persistence_by_place(study, seed, machine.at("alone"), fingerprint)
    if not space.dispersal:
        return Simulated(alone, None)
    joint = richness.persistence_with_dispersal(
        study, space, seed, machine.at("joint"), fingerprint
    )
    return Simulated(alone, joint)


ANY = Rule(
    name="any",
    meaning="is in any community there, or is dominant",
    shown="are in a feasible set or dominant",
    label="In a feasible set",
    counts=False,
    count=lambda found: any_bounds(found)[0],
    search=_search_any,
    fragile=lambda tally: tally.fragile_roles,
)
SATURATED = Rule(
    name="saturated",
    meaning="is in a feasible set that no other species can invade",
    shown="are in a feasible set that cannot be invaded",
    label="In a saturated set",
    count=lambda found: found.census.saturated_with > 0,
    search=_search_saturated,
    # Among competitors it doubles with every eight species or so, until its budget is spent.
    search_seconds=lambda n: 1e-3 * 2 ** (min(n, 160) / 8 - 5),
    fragile=lambda tally: tally.n_fragile_saturated,
)
RULES = {
    rule.name: rule
    for rule in (
        ANY,
        Rule(
            name="largest",
            meaning="is in the largest community there",
            shown="are in the largest feasible set",
            label="In the largest feasible set",
            ties=True,
            count=_largest,
        ),
        Rule(
            name="stable",
            meaning="is in a stable community there, or is stable alone",
            shown="are in a feasible and locally stable set",
            label="In a stable set",
            stability=True,
            count=lambda found: found.site.flags(found.census.stable),
            fragile=lambda tally: tally.fragile_stable,
        ),
        SATURATED,
        Rule(
            name="persistent",
            meaning="persists with all of the plot's species started together; one that "
            "persists from half of the random starts counts as a half",
            shown="persist when the model is run",
            label="Persistent",
            counts=False,
            fragile=lambda tally: False,
            simulation=Simulation(_persist, richness.expected_seconds),
        ),
    )
}


def rule_named(name: object, option: str = "rule") -> Rule:
    """The record of a rule."""
    return RULES[one_of(name, option, RULES)]
