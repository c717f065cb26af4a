"""Roles and saturated subsets of a plot that is too large for a census.

The budgets count steps of a search, not seconds, so one input gives one result. Each call uses one
thread and releases the GIL.
"""

from dataclasses import dataclass, replace

from sympatry._checks import Flags
from sympatry._core import states as core
from sympatry.community.kernel import System, checked_tolerance
from sympatry.community.states.attractors import guessed_states
from sympatry.community.states.search import Limits, Searched, equilibria, in_census_order, search
from sympatry.community.states.uniqueness.certificate import certified_state
from sympatry.runs.progress import progress

# A node takes a few microseconds. Most plots need a small part of these.
ROLE_NODES = 1_500_000
STATE_NODES = 4_000_000
_MOST_STATES = 100_000
# A search gives up after a trial if, at that pace, its budget would cover too little of the tree.
_TRIAL_NODES, _LEAST_SHARE_PER_BUDGET = 250_000, 0.1


@dataclass(frozen=True)
class Roles:
    """A flag for each species in each field. One with none of the first three is undecided.

    Attributes:
        pair: It is in a community of two.
        larger: It is in a larger community, and in no pair.
        none: It is proved to be in no community.
        fragile: Every community that was found to hold it is fragile.
        contested: It has a rival. This and the next two are False where `pair` or `larger` is True.
        outranked: It has a rival with a higher r.
        ranked: No rival that was missed could change `contested` or `outranked`.
    """

    pair: Flags
    larger: Flags
    none: Flags
    fragile: Flags
    contested: Flags
    outranked: Flags
    ranked: Flags

    @property
    def undecided(self) -> Flags:
        """Whether each species may or may not be in a larger community."""
        return ~(self.pair | self.larger | self.none)


@dataclass(frozen=True)
class Saturated:
    """The non-empty saturated subsets that were found.

    Attributes:
        members: A row of flags for each, in the census's order.
        complete: Whether there are proved to be no others.
        fragile: Whether each could be undone by rounding.
    """

    members: Flags
    complete: bool
    fragile: Flags


def roles_within(system: System, nodes: int = ROLE_NODES, *, tolerance: float = 0) -> Roles:
    """Which species are in a community, and how the others stand against their rivals."""
    with progress("Roles", None) as advance:
        return Roles(**core.roles(system.A, system.r, nodes, checked_tolerance(tolerance), advance))


def saturated_within(
    system: System, nodes: int = STATE_NODES, *, tolerance: float = 0
) -> Saturated:
    """The saturated subsets, or as many as the budget finds."""
    limits = Limits(checked_tolerance(tolerance), nodes=nodes, states=_MOST_STATES)
    found = certified_state(system, limits) or _search_while_hopeful(system, limits)
    if found.open:
        found = found.including(guessed_states(system, limits))
    members = found.members[in_census_order(found.members)]
    judged = equilibria(system, members, limits)
    fragile = (judged.fragile | judged.tied) & (limits.tolerance == 0)
    return Saturated(members, not found.open, fragile)


def _search_while_hopeful(system: System, limits: Limits) -> Searched:
    trial = search(system, replace(limits, nodes=min(limits.nodes, _TRIAL_NODES)))
    nodes, states = limits.nodes - _TRIAL_NODES, limits.states - len(trial.members)
    pace = (1 - sum(map(core.share, trial.open))) / _TRIAL_NODES
    if not trial.open or min(nodes, states) <= 0 or pace * limits.nodes < _LEAST_SHARE_PER_BUDGET:
        return trial
    rest = search(system, replace(limits, nodes=nodes, states=states), trial.open)
    return Searched.joined([replace(trial, open=[]), rest])
