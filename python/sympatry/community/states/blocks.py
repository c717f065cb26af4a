"""Searches a reducible matrix block by block.

Groups of species that do not touch each other have their own states, and those of the whole are
every combination. Within such a group, effects may run only one way between blocks. The blocks
upstream then have their states whatever lies downstream, and a block is searched once for each
way in which its upstream species can be present. Each search is of a part of A and r as they were
given, so nothing is rounded.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import islice
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags
from sympatry.community.kernel import System
from sympatry.community.states.search import Limits, Searched, Subtree, equilibria
from sympatry.community.states.uniqueness.certificate import certified_state

Species = NDArray[np.intp]
# Takes a part of the system, the limits, some subtrees, and which species the part holds.
PartSearch = Callable[[System, Limits, Sequence[Subtree], Species], Searched]

# Blocks are joined up to this many species, or to this share of all, since each search has a cost
# of its own.
_FEW, _SMALL_SHARE = 16, 1 / 16


def by_blocks(system: System, limits: Limits, search: PartSearch) -> Searched | None:
    """The saturated subsets, or None if the matrix does not come apart.

    If the list is incomplete, its one open subtree is the whole search.
    """
    n = len(system.r)
    if n <= _FEW or _is_irreducible(system.A != 0):
        return None
    blocks = _Blocks(system, limits, search)
    groups = blocks.split(np.arange(n), "weak")
    parts = []
    # The small ones come first, since one without a state settles everything.
    for group in sorted(groups, key=len):
        parts.append(blocks.in_turn(group))
        if not (len(parts[-1].members) or parts[-1].open or parts[-1].continuum):
            return Searched(np.empty((0, n), bool), nearly_singular=parts[-1].nearly_singular)
    return _combined(parts, limits.states)


class _Blocks:
    """What these searches find has a flag for every species, and may include the empty subset."""

    def __init__(self, system: System, limits: Limits, search: PartSearch) -> None:
        self._system, self._limits, self._search = system, limits, search
        self._felt = system.A != 0  # whether each row's species feels each column's
        self._n = len(system.r)

    def split(self, species: Species, connection: Literal["weak", "strong"]) -> list[Species]:
        """The connected components among some species, with the upstream ones first."""
        # Slow to import, and most matrices do not come apart.
        from scipy.sparse.csgraph import connected_components

        felt = self._felt[np.ix_(species, species)]
        count, labels = connected_components(felt, connection=connection)
        waits_for = np.zeros((count, count), bool)
        rows, columns = np.nonzero(felt)
        waits_for[labels[rows], labels[columns]] = True
        np.fill_diagonal(waits_for, False)
        n_awaited = waits_for.sum(axis=1)
        most = max(_FEW, self._n * _SMALL_SHARE)
        blocks: list[list[int]] = []
        while (ready := n_awaited == 0).any():
            layer = [species[labels == label].tolist() for label in np.flatnonzero(ready)]
            for component in sorted(layer, key=lambda each: (len(each), each)):
                if not blocks or len(blocks[-1]) + len(component) > most:
                    blocks.append([])
                blocks[-1] += component
            n_awaited -= waits_for[:, ready].sum(axis=1) + ready
        return [np.sort(block) for block in blocks]

    def in_turn(self, group: Species) -> Searched:
        """The states of a group that no other species touches."""
        nobody = Searched(np.zeros((1, self._n), bool))
        blocks = self.split(group, "strong")
        # What a tolerance moves upstream, or a continuum there, is felt downstream.
        if self._limits.tolerance or len(blocks) == 1:
            return self._extended(nobody, group)
        found = nobody
        for block in blocks:
            found = self._extended(found, block)
            if found.continuum:
                return self._extended(nobody, group)
            if not len(found.members):
                break
        return found

    def _extended(self, found: Searched, block: Species) -> Searched:
        """Each state of the blocks so far, with each state that `block` can have beside it."""
        upstream = np.flatnonzero(_upstream(self._felt, block) & found.members.any(axis=0))
        species = np.concatenate([upstream, block])
        keys = [row.tobytes() for row in found.members[:, upstream]]
        given = np.array([np.frombuffer(key, bool) for key in sorted(set(keys))])
        own = self._beside(given, species)

        by_key = defaultdict(list)
        for row in own.members:
            by_key[row[: len(upstream)].tobytes()].append(row[len(upstream) :])
        pairs = ((k, tail) for k, key in enumerate(keys) for tail in by_key[key])
        kept = list(islice(pairs, min(self._limits.states, 2**62)))
        members = found.members[[k for k, _ in kept]]
        members[:, block] = np.reshape([tail for _, tail in kept], (len(kept), len(block)))
        unfinished = found.open or own.open or len(kept) >= self._limits.states
        continuum = _as_subtree(species[own.continuum_members()])
        return Searched(members, [[]] if unfinished else [], continuum, own.nearly_singular)

    def _beside(self, given: Flags, species: Species) -> Searched:
        """The states of `species` whose first few are present as in some row of `given`."""
        part = _among(self._system, species)
        n_given = given.shape[1]
        if (only := _certified(part, given, self._limits)) is not None:
            return Searched(only)
        subtrees = [(2 * np.arange(n_given) + ~row).tolist() for row in given]
        found = self._search(part, self._limits, subtrees, species)
        # A search leaves the empty subset out.
        if not given[0].any() and part.r[n_given:].max() <= 0:
            return Searched.joined([found, Searched(np.zeros((1, len(species)), bool))])
        return found


def _upstream(felt: Flags, block: Species) -> Flags:
    """The other species that affect a block, directly or not."""
    reached = np.zeros(len(felt), bool)
    reached[block] = True
    latest = reached.copy()
    while latest.any():
        latest = felt[latest].any(axis=0) & ~reached
        reached |= latest
    reached[block] = False
    return reached


def _is_irreducible(felt: Flags) -> bool:
    first = np.arange(1)
    return all(_upstream(links, first)[1:].all() for links in (felt, felt.T))


def _among(system: System, species: Species) -> System:
    return System(system.A[np.ix_(species, species)], system.r[species])


def _as_subtree(members: Species) -> Subtree | None:
    return (2 * members).tolist() or None


def _certified(part: System, given: Flags, limits: Limits) -> Flags | None:
    """A large block's one state beside each row of `given`, if it is proved to have only one."""
    n_given = given.shape[1]
    if len(part.r) - n_given <= _FEW:
        return None
    rows = []
    try:
        values = equilibria(_among(part, np.arange(n_given)), given, limits).values
        for present, x in zip(given, np.where(given, values, 0), strict=True):
            with np.errstate(all="ignore"):
                growth = part.r[n_given:] - part.A[n_given:, :n_given] @ x
            if not np.isfinite(growth).all():
                return None
            one = certified_state(System(part.A[n_given:, n_given:], growth), limits)
            # That growth is rounded, so the proof must hold for any, and the state is judged again.
            if one is None or (n_given and not one.certified):
                return None
            rows.append(np.concatenate([present, one.members.any(axis=0)]))
        members = np.array(rows)
        saturated = equilibria(part, members, limits).saturated(members, limits.tolerance)
    except TimeoutError:
        return None
    return members if saturated.all() else None


def _combined(parts: Sequence[Searched], most: int) -> Searched:
    """Every way to take one state of each part, or the first `most` of them."""
    members = np.zeros((1, parts[0].members.shape[1]), bool)
    unfinished = any(part.open for part in parts)
    for part in parts:
        count = len(members) * len(part.members)
        # One more than `most`, as one of them may be the empty subset.
        unfinished |= count > most + 1
        earlier, own = np.divmod(np.arange(min(count, most + 1)), max(len(part.members), 1))
        members = members[earlier] | part.members[own]
    # A continuum in one part is one of the whole, beside any equilibrium of each other part.
    continuum = None
    if any(part.continuum for part in parts):
        held = [_some_equilibrium(part) for part in parts]
        if all(each is not None for each in held):
            continuum = _as_subtree(np.concatenate([each for each in held if each is not None]))
    nearly_singular = any(part.nearly_singular for part in parts)
    open_subtrees: list[Subtree] = [[]] if unfinished else []
    return Searched(members[members.any(axis=1)], open_subtrees, continuum, nearly_singular)


def _some_equilibrium(part: Searched) -> Species | None:
    if part.continuum:
        return np.array(part.continuum_members())
    return np.flatnonzero(part.members[0]) if len(part.members) else None
