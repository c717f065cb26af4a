"""Which of an invasion graph's nodes are named, which edges are drawn, and where nodes go."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix

from sympatry._checks import Floats
from sympatry.community.invasion.result import InvasionGraph

Nodes = NDArray[np.int64]


class Edges(NamedTuple):
    """Rows of source and target, for each kind of edge."""

    gain: Nodes
    loss: Nodes
    cycle: Nodes


class Ends(NamedTuple):
    """Where assembly stops, the largest communities first.

    Attributes:
        stable: Nothing can invade them.
        unstable: The same, but their equilibrium is unstable.
        dead: If there are neither, those that can be invaded but have no edge to another node.
    """

    stable: Nodes
    unstable: Nodes
    dead: Nodes


def ends_of(result: InvasionGraph) -> Ends:
    """The nodes that a figure marks."""
    nodes = result.nodes.iloc[::-1]
    node, closed = nodes["node"].to_numpy(), nodes["saturated"].to_numpy()
    stable = nodes["stable"].to_numpy(bool) if "stable" in nodes else closed
    dead = ~np.isin(node, result.edges["source"]) & ~closed.any()
    return Ends(node[closed & stable], node[closed & ~stable], node[dead])


def _by_kind(result: InvasionGraph, ends: Nodes, walks: list[list[int]]) -> Edges:
    steps = [step for walk in walks for step in itertools.pairwise([*walk, walk[0]])]
    cycle = np.array(steps, dtype=np.int64).reshape(-1, 2)
    code = [len(result.nodes), 1]
    ends = ends[~np.isin(ends @ code, cycle @ code)]
    loses = (result.members[ends[:, 0]] & ~result.members[ends[:, 1]]).any(axis=1)
    return Edges(ends[~loses], ends[loses], cycle)


def _cycles(result: InvasionGraph) -> list[list[int]]:
    return [list(nodes) for _, nodes in result.cycles.groupby("cycle")["node"]]


def _invaders(result: InvasionGraph, ends: Nodes) -> Nodes:
    return np.asarray((result.members[ends[:, 1]] & ~result.members[ends[:, 0]]).sum(axis=1))


def edges_of(result: InvasionGraph, *, every: bool) -> Edges:
    """Every edge, or else those into each node that need the fewest invaders; and the cycles."""
    ends = result.edges[["source", "target"]].to_numpy()
    needed = np.maximum(_invaders(result, ends), 1)
    fewest = np.full(len(result.nodes), len(result.species))
    np.minimum.at(fewest, ends[:, 1], needed)
    return _by_kind(result, ends[every | (needed == fewest[ends[:, 1]])], _cycles(result))


def routes_to(result: InvasionGraph, goals: Nodes) -> tuple[Edges, list[int]]:
    """A way from the empty community to each goal, by as few invaders at a time as can be.

    Gives their edges with those of one cycle, and the nodes on them, route by route.
    """
    ends, n = result.edges[["source", "target"]].to_numpy(), len(result.nodes)
    costs = csr_matrix((1 + _invaders(result, ends) ** 2.0, (ends[:, 0], ends[:, 1])), shape=(n, n))
    before = csgraph.dijkstra(costs, indices=[0], return_predecessors=True)[1][0]
    steps, visited = set(), []
    for node in goals.tolist():
        visited.append(node)
        while before[node] >= 0:
            steps.add((int(before[node]), node))
            visited.append(node := int(before[node]))
    cycle = _cycles(result)[:1]
    edges = _by_kind(result, np.array(sorted(steps), dtype=np.int64).reshape(-1, 2), cycle)
    return edges, list(dict.fromkeys(itertools.chain(visited, *cycle)))


def positions(result: InvasionGraph, spread: list[int]) -> Floats:
    """A row for each size. Nodes that share species are near one another, so edges are short.

    The nodes of `spread` keep their order instead, and are set as far apart as their row allows.
    """
    size = result.nodes["size"].to_numpy()
    middle = result.members @ np.arange(len(result.species))
    x = np.empty(len(size))
    for level in np.unique(size):
        row = np.flatnonzero(size == level)
        own = [node for node in spread if size[node] == level]
        order = [node for node in row[np.argsort(middle[row], kind="stable")] if node not in own]
        for k, node in enumerate(own):
            order.insert(int((k + 0.5) * len(row) / len(own)), node)
        x[order] = (np.arange(len(row)) + 0.5) / len(row)
    return np.column_stack([x, size])
