"""The rules that say which of a plot's species count. To add one, add a record to `RULES`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from sympatry._checks import Flags, Floats, one_of
from sympatry.coexistence.curves import Ties
from sympatry.coexistence.roles import DOMINANT, MULTISPECIES, Codes
from sympatry.community.kernel import System, Tally, list_subsets
from sympatry.study.study import Site


@dataclass(frozen=True)
class Evidence:
    """What is known of one site when a rule is asked about it."""

    site: Site
    system: System
    tally: Tally
    roles: Codes
    published: bool
    threads: int | None


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Whom a curve counts.

    Attributes:
        name: Its name in options and settings.
        meaning: Completes "a species counts in a plot when it …".
        shown: Completes "3.2 species …", claiming no more than the rule tested.
        label: The same in a figure's legend.
        counts: Whether it needs a whole census, rather than one that stops once roles are certain.
        stability: Whether it needs the stability of each feasible set.
        count: A flag or a share for each species of a site, or tied sets to choose among.
    """

    name: str
    meaning: str
    shown: str
    label: str
    counts: bool = True
    stability: bool = False
    count: Callable[[Evidence], Flags | Floats | Ties]


def _any(found: Evidence) -> Flags:
    return found.roles <= (MULTISPECIES if found.published else DOMINANT)


def _largest(found: Evidence) -> Flags | Ties:
    if found.tally.n_largest > 1:
        return Ties.among(found.site.species, _largest_sets(found))
    return found.site.flags(int(sum(found.tally.largest_sets)))


def _largest_sets(found: Evidence) -> Iterator[Flags]:
    site, tally = found.site, found.tally
    if len(tally.largest_sets) == tally.n_largest:
        yield site.flags(np.asarray(tally.largest_sets, dtype=np.uint64))
        return
    # There are more than there are pairs, so every feasible set of this size is a community.
    for masks in list_subsets(found.system, "feasible", threads=found.threads):
        yield site.flags(masks[np.bitwise_count(masks) == tally.largest])


def _stable(found: Evidence) -> Flags:
    return found.site.flags(found.tally.stable)


def _saturated(found: Evidence) -> Flags:
    return found.tally.saturated_with > 0


ANY = Rule(
    name="any",
    meaning="is in any community there, or is dominant",
    shown="are in a feasible set, or dominant,",
    label="In a feasible set",
    counts=False,
    count=_any,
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
            count=_largest,
        ),
        Rule(
            name="stable",
            meaning="is in a stable community there, or is stable alone",
            shown="are in a feasible and locally stable set",
            label="In a stable set",
            stability=True,
            count=_stable,
        ),
        Rule(
            name="saturated",
            meaning="is in a feasible set that no other species can invade",
            shown="are in a feasible set that no other species can invade",
            label="In a saturated set",
            count=_saturated,
        ),
    )
}


def rule_named(name: object, option: str = "rule") -> Rule:
    """The record of a rule."""
    return RULES[one_of(name, option, RULES)]
