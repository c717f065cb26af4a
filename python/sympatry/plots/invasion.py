"""The figure of an invasion graph."""

import itertools
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from numpy.typing import NDArray

from sympatry._checks import Floats, one_of
from sympatry.community.invasion.result import InvasionGraph
from sympatry.results.drawing.style import GREY, PAGE_WIDTH, PALETTE, Plate, plain, plates

_BLUE, _RED, _SKY = PALETTE[0], PALETTE[1], PALETTE[5]
_EDGES = {"Gain only": "#A0A0A0", "Species lost": _SKY, "Cycle": _RED}
# Labels and arrowheads fit while a row has at most this many nodes.
_WIDEST_LABELLED = 14


def _is_small(result: InvasionGraph) -> bool:
    return bool(np.bincount(result.nodes["size"]).max() <= _WIDEST_LABELLED)


def _labels(result: InvasionGraph) -> tuple[list[str], list[str]]:
    """The text in each node, and the lines that explain it: a digit a species, if they fit."""
    n = len(result.species)
    if n > 9 or np.bincount(result.nodes["size"]).max() > 10 or result.nodes["size"].max() > 6:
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


def _graph(result: InvasionGraph, ax: Axes, *, edges: str = "single") -> None:
    every = one_of(edges, "edges", ("single", "all")) == "all"
    places, small, key = _positions(result), _is_small(result), []
    largest = int(places[:, 1].max())
    labels, legend = _labels(result) if small else ([], [])
    diameter = 4.6 * max(2, *map(len, labels)) + 7 if small else max(50 / len(places) ** 0.5, 1.5)
    for kind, ends in _edges_by_kind(result, every).items():
        if not len(ends):
            continue
        key.append(Line2D([], [], color=_EDGES[kind], label=kind))
        if small or (kind == "Cycle" and len(ends) <= 200):
            _arrows(ax, places, ends, kind, diameter / 2 + 1)
        else:
            lines = LineCollection(
                list(places[ends]), colors=_EDGES[kind], linewidths=0.5, zorder=1
            )
            lines.set(alpha=np.clip(14 / len(ends) ** 0.5, 0.04, 0.8), rasterized=len(ends) > 2000)
            ax.add_collection(lines)

    saturated = result.nodes["saturated"].to_numpy()
    x, y = places.T
    ax.scatter(x[~saturated], y[~saturated], s=diameter**2, fc="white", ec=GREY, lw=0.8, zorder=3)
    if saturated.any():
        ax.scatter(x[saturated], y[saturated], s=max(diameter, 7) ** 2, color=_BLUE, zorder=4)
        key.append(Line2D([], [], ls="", marker="o", ms=7, color=_BLUE, label="Cannot be invaded"))
    for place, label, filled in zip(places, labels, saturated, strict=False):
        ink = "white" if filled else "black"
        ax.annotate(label, place, ha="center", va="center_baseline", size=7.5, color=ink, zorder=5)
    key += [Line2D([], [], ls="", label=line) for line in legend]
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.4, largest + 0.65), xticks=[], yticks=range(largest + 1))
    ax.set(ylabel="Species in the community", title=f"Verdict: {result.verdict}")
    ax.spines["bottom"].set_visible(False)
    ax.legend(handles=key, loc="upper left", bbox_to_anchor=(1, 1))


@plates.register
def _(result: InvasionGraph) -> list[Plate]:
    caption = (
        "Each node is a feasible community, and each edge a change that the invasion rates allow. "
        "An edge that needs several invaders at once is drawn only if no edge into its node needs "
        "fewer, or if it is on a marked cycle."
    )
    rows = np.bincount(result.nodes["size"])
    size = (PAGE_WIDTH, 4.5)
    if _is_small(result):
        size = (min(PAGE_WIDTH, 3.8 + 0.4 * rows.max()), max(2.6, min(8, 0.8 + 0.75 * len(rows))))
    else:
        caption += " There are too many to label; choose fewer species to see names and arrows."
    return [Plate("graph", caption, partial(_graph, result), size)]
