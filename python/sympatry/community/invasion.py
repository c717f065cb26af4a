"""The invasion graph of Hofbauer & Schreiber (2022): which community can follow which."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix

from sympatry._wording import counted, some
from sympatry.community import permanence
from sympatry.community.kernel import System, invasion_signs, list_subsets
from sympatry.community.labelled import Matrix, Vector
from sympatry.community.permanence import Masks
from sympatry.community.species_set import SpeciesSet, choose
from sympatry.errors import InputError
from sympatry.results import Result

MOST_SPECIES = 24
MOST_NODES = 4096
_SMALLER = "Choose a smaller set with species= (--species), or count the subsets with the census."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class InvasionGraph(Result):
    """The communities that a set of species can form, and the invasions that link them.

    Attributes:
        verdict: "permanent", "not permanent" or "undecided", for the whole set.
        reason: Why, in plain words.
        species: The species analysed.
        nodes: The empty community (`node` 0) and each feasible subset, smallest first: its `size`
            and `species`, the absent species whose invasion rate is above 0 (`invaders`) or exactly
            0 (`neutral`), whether it is `saturated` (has no invaders), and the `cycle` whose group
            of mutually reachable nodes it belongs to (0 for none).
        edges: The `source` and `target` node of each edge, and the species `gained` and `lost`.
        cycles: One cycle through each such group: `cycle`, `step`, `node`, `species`.
        members: Nodes × species: whether the node holds the species.
    """

    verdict: str
    reason: str
    species: tuple[Hashable, ...]
    nodes: pd.DataFrame = field(
        metadata={"about": "The empty community and each feasible subset, with its invaders."}
    )
    edges: pd.DataFrame = field(
        metadata={"about": "The changes of community that the invasion rates allow."}
    )
    cycles: pd.DataFrame = field(
        metadata={"about": "One cycle through each group of nodes that can all reach one another."}
    )
    members: NDArray[np.bool_]

    title: ClassVar[str] = "Invasion graph"
    figures: ClassVar[str] = "invasion"
    _stored_as: ClassVar[str] = "coexistence.InvasionGraph"
    references: ClassVar[tuple[str, ...]] = (
        "Hofbauer & Schreiber (2022), Journal of Mathematical Biology: permanence via invasion "
        "graphs.",
        "Hofbauer & Sigmund (1998), Evolutionary Games and Population Dynamics: conditions for "
        "bounded growth, and those that permanence needs.",
    )

    @property
    def acyclic(self) -> bool:
        """Whether the graph has no cycle."""
        return self.cycles.empty

    def findings(self) -> list[str]:
        """The verdict, the size of the graph, a cycle, and where assembly can end."""
        subject = f"the set of {len(self.species)} species"
        if self.verdict == "undecided":
            headline = f"Whether {subject} is permanent is undecided."
        else:
            headline = f"{subject.capitalize()} is {self.verdict}."
        found = [
            f"{headline} {self.reason}",
            f"The graph has {counted(len(self.nodes), 'node')}, counting the empty community, and "
            f"{counted(len(self.edges), 'edge')}. It is {'a' if self.acyclic else ''}cyclic.",
        ]
        if not self.acyclic:
            steps = [f"{{{names}}}" for names in self.cycles["species"][self.cycles["cycle"] == 1]]
            found.append(f"One cycle is {' → '.join([*steps, steps[0]])}.")
        ends = self.nodes[self.nodes["saturated"] & (self.nodes["size"] < len(self.species))].iloc[
            ::-1
        ]
        if not self.nodes["saturated"].any():
            found.append("Every community can be invaded, so assembly ends at no equilibrium.")
        elif not ends.empty:
            sets = [f"{{{names}}}" if names else "the empty community" for names in ends["species"]]
            found.append(f"No absent species can invade {some(sets, most=3)}.")
        return found


def _nodes(system: System, threads: int | None) -> Masks:
    """The empty set and the feasible subsets, by size and then in the order of the species."""
    masks = [0]
    for chunk in list_subsets(system, "feasible", threads):
        if len(masks) + len(chunk) > MOST_NODES:
            least = len(masks) + len(chunk)
            raise InputError(
                f"The invasion graph is limited to {MOST_NODES:,} nodes. This one has at least "
                f"{least:,}, with {least**2:,} or more possible edges to test. {_SMALLER}"
            )
        masks += chunk.tolist()
    masks.sort(key=lambda m: (m.bit_count(), [i for i in range(m.bit_length()) if m >> i & 1]))
    return np.array(masks, dtype=np.uint64)


def _edges(masks: Masks, invaders: Masks, decliners: Masks) -> csr_matrix:
    """S → T when all of T∖S can invade S, and all of S∖T decline when rare in T."""
    reachable, tolerated = masks | invaders, masks | decliners
    targets = []
    for node, (mask, reach) in enumerate(zip(masks, reachable, strict=True)):
        found = np.flatnonzero(((masks & ~reach) | (mask & ~tolerated)) == 0)
        targets.append(found[found != node])
    starts = np.cumsum([0, *map(len, targets)])
    shape = (len(masks), len(masks))
    return csr_matrix((np.ones(starts[-1]), np.concatenate(targets), starts), shape=shape)


def _cycles(graph: csr_matrix) -> tuple[NDArray[np.int64], list[list[int]]]:
    """Each node's strong component (0 if alone), and a cycle through each component."""
    _, component = csgraph.connected_components(graph, connection="strong")
    group = np.zeros(len(component), dtype=np.int64)
    cycles: list[list[int]] = []
    for start in np.flatnonzero(np.bincount(component)[component] > 1).tolist():
        if group[start]:
            continue
        order, before = csgraph.breadth_first_order(graph, start)
        returns = graph[:, [start]].toarray()[order, 0]
        path = [int(order[returns.argmax()])]
        while path[-1] != start:
            path.append(int(before[path[-1]]))
        cycles.append(path[::-1])
        group[component == component[start]] = len(cycles)
    return group, cycles


def _listed(chosen: SpeciesSet, masks: Masks) -> NDArray[np.object_]:
    distinct, place = np.unique(masks, return_inverse=True)
    return np.array([chosen.joined(mask) for mask in distinct.tolist()], dtype=object)[place]


def _cautions(chosen: SpeciesSet) -> tuple[str, ...]:
    cautions = [
        "The verdict is for Lotka–Volterra dynamics in continuous time, x′ = x(r − Ax). An annual "
        "model with the same A and r has the same graph, but can overshoot where this one does not."
    ]
    if helped := chosen.names(chosen.A.diagonal() < 0):
        cautions.append(
            f"Self-facilitation (α on itself below 0) in {some(helped)}. Such a species can grow "
            "without bound when alone, which the graph does not show, and many nodes may be "
            "unstable equilibria that assembly would never reach."
        )
    return tuple(cautions)


def invasion_graph(
    A: Matrix,
    r: "Vector | None" = None,
    *,
    species: Iterable[Hashable] | None = None,
    threads: int | None = None,
    negate: bool = False,
    columns: Mapping[str, str] | None = None,
) -> InvasionGraph:
    """Builds the invasion graph of x′ = x∘(r − A·x), and decides permanence where it can.

    The invasion rate of species j in a feasible subset S is r[j] − A[j,S]·x. There is an edge
    S → T when every species that T adds has a positive rate in S, and every species that T drops
    has a negative rate in T. If growth is bounded, no rate is 0 and there is no cycle, the set is
    permanent exactly when every smaller node can be invaded (Hofbauer & Schreiber 2022). All signs
    are those of exact arithmetic.

    Args:
        A: The effect of each neighbour (column) on each focal species (row); positive is
            competition. An array, a labelled DataFrame or the path of a table.
        r: Growth rates: an array, a labelled Series or a path.
        species: The names (indices, for arrays) of the species to analyse. By default, all.
        threads: The threads that search for feasible subsets. By default, one for each core.
        columns: For files, the header of the column that has each role.

    Raises:
        InputError: The input is not valid, or has more than 24 species or 4,096 nodes. Any set
            of up to 12 species fits.
    """
    chosen = choose(A, r, species, columns, negate=negate)
    n = len(chosen.species)
    chosen.require_growth("The invasion graph")
    if n > MOST_SPECIES:
        raise InputError(
            f"The invasion graph is limited to {MOST_SPECIES} species. These {n:,} have 2^{n} "
            f"subsets, and each may be a node. {_SMALLER}"
        )
    system = chosen.system
    masks = _nodes(system, threads)
    signs = invasion_signs(system, masks)
    bits = np.uint64(1) << np.arange(n, dtype=np.uint64)
    invaders, decliners = (signs > 0) @ bits, (signs < 0) @ bits
    neutral = ((signs == 0) @ bits) & ~masks
    graph = _edges(masks, invaders, decliners)
    group, cycles = _cycles(graph)
    verdict, reason = permanence.verdict(
        chosen, system.r, masks, invaders, neutral, cyclic=bool(cycles), threads=threads
    )

    names = _listed(chosen, masks)
    source, target = (ends.astype(np.int64) for ends in graph.nonzero())
    steps = [(k, *step) for k, cycle in enumerate(cycles, 1) for step in enumerate(cycle, 1)]
    walks = pd.DataFrame(steps, columns=["cycle", "step", "node"], dtype=np.int64)
    return InvasionGraph(
        verdict=verdict,
        reason=reason,
        species=tuple(chosen.species),
        nodes=pd.DataFrame(
            {
                "node": np.arange(len(masks)),
                "size": np.bitwise_count(masks).astype(np.int64),
                "species": names,
                "invaders": _listed(chosen, invaders),
                "neutral": _listed(chosen, neutral),
                "saturated": invaders == 0,
                "cycle": group,
            }
        ),
        edges=pd.DataFrame(
            {
                "source": source,
                "target": target,
                "gained": _listed(chosen, masks[target] & ~masks[source]),
                "lost": _listed(chosen, masks[source] & ~masks[target]),
            }
        ),
        cycles=walks.assign(species=names[walks["node"].to_numpy()]),
        members=(masks[:, None] & bits) != 0,
        settings=chosen.settings,
        inputs=chosen.inputs,
        notes=chosen.notes,
        cautions=chosen.cautions + _cautions(chosen),
    )
