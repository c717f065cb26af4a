"""The invasion graph of Hofbauer & Schreiber (2022): which community can follow which."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix

from sympatry._checks import Floats
from sympatry._wording import some
from sympatry.community.invasion import permanence
from sympatry.community.invasion.permanence import Masks
from sympatry.community.invasion.result import InvasionGraph
from sympatry.community.kernel import System, invasion_signs, list_subsets
from sympatry.community.species_set import SpeciesSet, choose
from sympatry.errors import InputError
from sympatry.runs.progress import progress
from sympatry.study.cautions import named_gaps
from sympatry.study.parameters import Given, Vector

MOST_SPECIES = 24
MOST_NODES = 4096
_SMALLER = (
    "Choose a smaller set with species= (--species), or find where assembly can end with "
    "`sympatry states`."
)
_VERDICTS = ("permanent", "not permanent", "undecided")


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


@dataclass(frozen=True)
class _Graph:
    """One system's nodes, what links them, and its verdict."""

    masks: Masks
    invaders: Masks
    neutral: Masks
    stable: NDArray[np.bool_]
    links: csr_matrix
    group: NDArray[np.int64]
    cycles: list[list[int]]
    verdict: str
    reason: str


def _graph(chosen: SpeciesSet, threads: int | None) -> _Graph:
    system = chosen.system
    masks = _nodes(system, threads)
    signs = invasion_signs(system, masks)
    bits = np.uint64(1) << np.arange(len(system.r), dtype=np.uint64)
    invaders, decliners = (signs > 0) @ bits, (signs < 0) @ bits
    neutral = ((signs == 0) @ bits) & ~masks
    stable = np.isin(masks, np.concatenate(list(list_subsets(system, "stable", threads))))
    stable[0] = True
    links = _edges(masks, invaders, decliners)
    group, cycles = _cycles(links)
    verdict, reason = permanence.verdict(
        chosen, masks, invaders, neutral, stable, cyclic=bool(cycles), threads=threads
    )
    return _Graph(masks, invaders, neutral, stable, links, group, cycles, verdict, reason)


def _listed(chosen: SpeciesSet, masks: Masks) -> NDArray[np.object_]:
    distinct, place = np.unique(masks, return_inverse=True)
    return np.array([chosen.joined(mask) for mask in distinct.tolist()], dtype=object)[place]


def _cautions(chosen: SpeciesSet) -> tuple[str, ...]:
    cautions = [
        "The verdict is for Lotka–Volterra dynamics in continuous time, x′ = x(r − Ax). An annual "
        "model with the same A and r has the same graph, but can overshoot where this one does not."
    ]
    if chosen.system.renewal is not None:
        cautions[0] += " The stability of each node is that of the yearly map."
    if helped := chosen.names(chosen.A.diagonal() < 0):
        cautions.append(
            f"Self-facilitation (α on itself below 0) in species {some(helped)}. Such a species "
            "can grow without bound when alone, which the graph does not show, and many nodes may "
            "be unstable equilibria that assembly would never reach."
        )
    return tuple(cautions)


def invasion_graph(
    A: Given,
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
            competition. An array, a labelled DataFrame or the path of a table. Or `Parameters`, a
            fit or its folder, whose draws give probabilities.
        r: Growth rates: an array, a labelled Series or a path.
        species: The names (indices, for arrays) of the species to analyse. By default, all.
        threads: The threads that search for feasible subsets. By default, one for each core.
        negate: Reverse the sign of A, for tables in which negative is competition.
        columns: For files, the header of the column that has each role.

    Returns:
        The verdict with its reason, and the graph's nodes, edges and cycles.

    Raises:
        InputError: The input is not valid, or has more than 24 species or 4,096 nodes. Any set
            of up to 12 species fits.

    Examples:
        >>> from sympatry import invasion_graph
        >>> invasion_graph([[1, 0.5], [0.5, 1]], [1, 1]).verdict
        'permanent'
    """
    chosen = choose(A, r, species, columns, negate=negate)
    chosen.require_growth("The invasion graph")
    if (n := len(chosen.species)) > MOST_SPECIES:
        raise InputError(
            f"The invasion graph is limited to {MOST_SPECIES} species. These {n:,} have 2^{n} "
            f"subsets, and each may be a node. {_SMALLER}"
        )
    graph = _graph(chosen, threads)
    nodes, edges, cycles = _tables(chosen, graph)
    verdict, reason = graph.verdict, graph.reason
    probability = probabilities = None
    if chosen.draws:
        probabilities, shares = _over_draws(chosen, graph.masks, threads)
        nodes = nodes.assign(p_feasible=shares[0], p_saturated_stable=shares[1])
        likeliest = int(probabilities["probability"].argmax())
        verdict, probability = _VERDICTS[likeliest], float(probabilities["probability"].max())
        reason = f"At the point estimates it is {graph.verdict}. {reason}"
    if chosen.unmeasured is not None:
        gaps = some(named_gaps(chosen.unmeasured, chosen.species), 4)
        reason = (
            f"Some α were never measured ({gaps}). With the values that stand in for them, the "
            f"verdict would be “{verdict}”. {reason}"
        )
        verdict, probability = "unknown", None
    return InvasionGraph(
        verdict=verdict,
        probability=probability,
        reason=reason,
        species=tuple(chosen.species),
        nodes=nodes,
        edges=edges,
        cycles=cycles,
        members=(graph.masks[:, None] >> np.arange(n, dtype=np.uint64) & np.uint64(1)) != 0,
        probabilities=probabilities,
        settings=chosen.settings,
        inputs=chosen.inputs,
        notes=chosen.notes,
        cautions=chosen.cautions + _cautions(chosen),
    )


def _tables(chosen: SpeciesSet, graph: _Graph) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The nodes, edges and cycles."""
    masks, names = graph.masks, _listed(chosen, graph.masks)
    nodes = {
        "node": np.arange(len(masks)),
        "size": np.bitwise_count(masks).astype(np.int64),
        "species": names,
        "invaders": _listed(chosen, graph.invaders),
        "neutral": _listed(chosen, graph.neutral),
        "saturated": graph.invaders == 0,
        "cycle": graph.group,
        "stable": graph.stable,
    }
    source, target = (ends.astype(np.int64) for ends in graph.links.nonzero())
    edges = {
        "source": source,
        "target": target,
        "gained": _listed(chosen, masks[target] & ~masks[source]),
        "lost": _listed(chosen, masks[source] & ~masks[target]),
    }
    steps = [(k, *step) for k, cycle in enumerate(graph.cycles, 1) for step in enumerate(cycle, 1)]
    walks = pd.DataFrame(steps, columns=["cycle", "step", "node"], dtype=np.int64)
    return pd.DataFrame(nodes), pd.DataFrame(edges), walks.assign(species=names[walks["node"]])


def _over_draws(
    chosen: SpeciesSet, masks: Masks, threads: int | None
) -> tuple[pd.DataFrame, Floats]:
    """The share of draws with each verdict, and in which each node is feasible, and can last."""
    verdicts, counts = dict.fromkeys(_VERDICTS, 0), np.zeros((2, len(masks)))
    with progress("Draws", len(chosen.draws)) as advance:
        for draw in chosen.draws:
            graph = _graph(replace(chosen, system=draw), threads)
            verdicts[graph.verdict] += 1
            ends = graph.masks[(graph.invaders == 0) & graph.stable]
            counts += np.isin(masks, graph.masks), np.isin(masks, ends)
            advance(1)
    shares = np.array(list(verdicts.values())) / len(chosen.draws)
    return pd.DataFrame({"verdict": _VERDICTS, "probability": shares}), counts / len(chosen.draws)
