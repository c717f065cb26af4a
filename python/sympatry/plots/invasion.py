"""The figure of an invasion graph."""

import itertools
import textwrap
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix

from sympatry._checks import Floats, one_of
from sympatry.community.invasion.result import InvasionGraph
from sympatry.results.drawing.style import GREY, PAGE_WIDTH, PALETTE, Plate, plain, plates

_BLUE, _RED, _SKY = PALETTE[0], PALETTE[1], PALETTE[5]
_EDGES = {"Gain only": "#A0A0A0", "Species lost": _SKY, "Cycle": _RED}
_MOST_NAMED = 6
_CHOICES = ("single", "all")
# Labels and arrowheads fit while a row has at most this many nodes.
_WIDEST_LABELLED = 14


def _is_small(result: InvasionGraph) -> bool:
    return bool(np.bincount(result.nodes["size"]).max() <= _WIDEST_LABELLED)


def _has_digits(result: InvasionGraph) -> bool:
    """Whether a node has room for a digit for each of its species."""
    rows = np.bincount(result.nodes["size"])
    return len(result.species) <= 9 and bool(rows.max() <= 10) and len(rows) <= 7


def _labels(result: InvasionGraph) -> tuple[list[str], list[str]]:
    """The text in each node, and the lines that explain it: a digit a species, if they fit."""
    n = len(result.species)
    if not _has_digits(result):
        return [str(node) for node in result.nodes["node"]], [
            "Numbers: node in\nthe table of nodes"
        ]
    unnamed = result.species == tuple(range(n))
    digits = np.array([str(i if unnamed else i + 1) for i in range(n)])
    key = [plain(f"{digit}  {name}") for digit, name in zip(digits, result.species, strict=True)]
    return ["".join(digits[row]) or "∅" for row in result.members], [] if unnamed else key


def _positions(result: InvasionGraph) -> Floats:
    """A row for each size. Nodes that share species are near one another, so edges are short."""
    size = result.nodes["size"].to_numpy()
    middle = result.members @ np.arange(len(result.species))
    x = np.empty(len(size))
    for level in np.unique(size):
        row = np.flatnonzero(size == level)
        x[row[np.argsort(middle[row], kind="stable")]] = (np.arange(len(row)) + 0.5) / len(row)
    # Rows of a large graph sag, so that a straight edge within a row can be seen.
    return np.column_stack([x, size + (0 if _is_small(result) else 1.2 * (x - 0.5) ** 2)])


def _edges_by_kind(result: InvasionGraph, every: bool) -> dict[str, NDArray[np.int64]]:
    ends = result.edges[["source", "target"]].to_numpy()
    before, after = result.members[ends[:, 0]], result.members[ends[:, 1]]
    walks = [list(nodes) for _, nodes in result.cycles.groupby("cycle")["node"]]
    steps = [step for walk in walks for step in itertools.pairwise([*walk, walk[0]])]
    cycle = np.array(steps, dtype=np.int64).reshape(-1, 2)
    code = [len(result.nodes), 1]
    # Into each node, the edges that need one invader; failing those, the fewest that will do.
    needed = np.maximum((after & ~before).sum(axis=1), 1)
    fewest = np.full(len(result.nodes), len(result.species))
    np.minimum.at(fewest, ends[:, 1], needed)
    shown = (every | (needed == fewest[ends[:, 1]])) & ~np.isin(ends @ code, cycle @ code)
    loses = (before & ~after).any(axis=1)
    return dict(zip(_EDGES, (ends[shown & ~loses], ends[shown & loses], cycle), strict=True))


def _arrows(ax: Axes, places: Floats, ends: NDArray[np.int64], kind: str, radius: float) -> None:
    for start, end in places[ends]:
        # An edge along a row or across one bends, so as to miss the nodes between its ends.
        bend = 0 if abs(start[1] - end[1]) == 1 else 0.22
        arrow = FancyArrowPatch(
            start,
            end,
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=9,
            shrinkA=radius,
            shrinkB=radius,
            color=_EDGES[kind],
            linewidth=1.6 if kind == "Cycle" else 0.9,
            zorder=2,
        )
        ax.add_artist(arrow).set_in_layout(False)


def _end_states(result: InvasionGraph) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The nodes that nothing can invade, largest first: those that are stable, and the others."""
    closed = result.nodes[result.nodes["saturated"]].iloc[::-1]
    stable = closed["stable"].to_numpy() if "stable" in closed else np.ones(len(closed), bool)
    return closed["node"].to_numpy()[stable], closed["node"].to_numpy()[~stable]


def _routes(result: InvasionGraph, ends: NDArray[np.intp]) -> dict[str, NDArray[np.int64]]:
    """A way from the empty community to each of `ends`, by as few invaders at a time as can be."""
    source, target = result.edges[["source", "target"]].to_numpy().T
    invaders = (result.members[target] & ~result.members[source]).sum(axis=1)
    n = len(result.nodes)
    costs = csr_matrix((1 + invaders**2.0, (source, target)), shape=(n, n))
    before = csgraph.dijkstra(costs, indices=0, return_predecessors=True)[1]
    steps = set()
    for node in ends:
        while before[node] >= 0:
            steps.add((before[node], node))
            node = before[node]
    walk = np.array(sorted(steps), dtype=np.int64).reshape(-1, 2)
    loses = (result.members[walk[:, 0]] & ~result.members[walk[:, 1]]).any(axis=1)
    cycle = _edges_by_kind(result, every=False)["Cycle"]
    first = result.cycles["node"][result.cycles["cycle"] == 1]
    return dict(
        zip(_EDGES, (walk[~loses], walk[loses], cycle[np.isin(cycle[:, 0], first)]), strict=True)
    )


def _draw_edges(
    ax: Axes, places: Floats, edges: dict[str, NDArray[np.int64]], radius: float
) -> list[Line2D]:
    for kind, ends in edges.items():
        if len(ends) <= 200:
            _arrows(ax, places, ends, kind, radius)
        else:
            lines = LineCollection(list(places[ends]), colors=_EDGES[kind], lw=0.5, zorder=1)
            lines.set(alpha=np.clip(14 / len(ends) ** 0.5, 0.04, 0.8), rasterized=len(ends) > 2000)
            ax.add_collection(lines)
    return [Line2D([], [], color=_EDGES[kind], label=kind) for kind in edges if len(edges[kind])]


def _named_ends(result: InvasionGraph, ends: NDArray[np.intp]) -> dict[int, tuple[str, str]]:
    """A letter for each of the first end states, and its species as lines of a key."""
    named = {}
    for letter, node in zip("ABCDEFGHIJ"[:_MOST_NAMED], ends.tolist(), strict=False):
        species = result.nodes["species"][node] or "no species"
        lines = textwrap.wrap(f"{letter}  {species}", 38, max_lines=4, subsequent_indent="    ")
        named[node] = letter, "\n".join(map(plain, lines))
    return named


def _graph(result: InvasionGraph, ax: Axes, *, edges: str | None = None) -> None:
    places, small = _positions(result), _is_small(result)
    stable, unstable = _end_states(result)
    closed = np.concatenate([stable, unstable])
    if edges is None and not small:
        shown = _routes(result, closed[:_MOST_NAMED])
    else:
        shown = _edges_by_kind(result, one_of(edges or "single", "edges", _CHOICES) == "all")
    labels, legend = _labels(result) if small else ([], [])
    diameter = 4.6 * max(2, *map(len, labels)) + 7 if small else max(50 / len(places) ** 0.5, 1.5)
    key = _draw_edges(ax, places, shown, diameter / 2 + 1)
    texts = dict(enumerate(labels))
    if not small:
        named = _named_ends(result, closed)
        texts = {node: letter for node, (letter, _) in named.items()}
        legend = [lines for _, lines in named.values()]
    elif not _has_digits(result):
        legend += [f"{n}{lines[1:]}" for n, (_, lines) in _named_ends(result, closed).items()]

    ax.scatter(*places.T, s=diameter**2, fc="white", ec=GREY, lw=0.8 if small else 0.4, zorder=1.5)
    for nodes, colour, name in (
        (stable, _BLUE, "End state" if "stable" in result.nodes else "Cannot be invaded"),
        (unstable, GREY, "Cannot be invaded, but unstable"),
    ):
        if len(nodes):
            ax.scatter(*places[nodes].T, s=max(diameter, 11) ** 2, color=colour, zorder=4)
            key.append(Line2D([], [], ls="", marker="o", ms=7, color=colour, label=name))
    for node, text in texts.items():
        ink = "white" if node in closed else "black"
        ax.text(*places[node], text, ha="center", va="center_baseline", size=7.5, c=ink, zorder=5)
    key += [Line2D([], [], ls="", label=line) for line in legend]
    largest = int(result.nodes["size"].max())
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.4, largest + 0.65), xticks=[], yticks=range(largest + 1))
    ax.set(ylabel="Species in the community", title=f"Verdict: {result.verdict}")
    ax.spines["bottom"].set_visible(False)
    ax.legend(handles=key, loc="upper left", bbox_to_anchor=(1, 1), fontsize=7.5)


@plates.register
def _(result: InvasionGraph) -> list[Plate]:
    caption = "Each node is a feasible community, and each edge a change that invasion allows. "
    rows = np.bincount(result.nodes["size"])
    size = (PAGE_WIDTH, 4.5)
    if _is_small(result):
        size = (min(PAGE_WIDTH, 4.2 + 0.4 * rows.max()), max(2.6, min(8, 0.8 + 0.75 * len(rows))))
        caption += (
            "An edge that needs several invaders at once is drawn only if no edge into its node "
            "needs fewer, or if it is on a marked cycle."
        )
    else:
        caption += (
            f"Of the {len(result.edges):,} edges, those drawn make one route from bare ground to "
            "each lettered community that nothing can invade, and one cycle if there is any."
        )
    return [Plate("graph", caption, partial(_graph, result), size)]
