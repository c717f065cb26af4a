"""The figure of an invasion graph."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.transforms import BboxTransformTo, ScaledTranslation, blended_transform_factory

from sympatry._checks import Floats, one_of
from sympatry.community.invasion.result import InvasionGraph
from sympatry.plots.invasion.layout import (
    Edges,
    Ends,
    Nodes,
    edges_of,
    ends_of,
    positions,
    routes_to,
)
from sympatry.plots.labels import distinct, inches_for
from sympatry.results.drawing.style import (
    ESTIMATE,
    GREY,
    LOST,
    PAGE_WIDTH,
    PARTS,
    RUNAWAY,
    Plate,
    plates,
)

_EDGES = {"Gain only": "#A0A0A0", "Species lost": LOST, "Cycle": PARTS[4]}
_LETTERS = "ABCDEF"
_CHOICES = ("single", "all")
# Labels and arrowheads fit while a row has at most this many nodes.
_WIDEST_LABELLED = 14
# A key with longer lines than this goes below the graph, which it would otherwise squeeze.
_LONGEST_BESIDE = 20


def _is_small(result: InvasionGraph) -> bool:
    return bool(np.bincount(result.nodes["size"]).max() <= _WIDEST_LABELLED)


def _has_digits(result: InvasionGraph) -> bool:
    """Whether a node has room for a digit for each of its species."""
    rows = np.bincount(result.nodes["size"])
    return len(result.species) <= 9 and bool(rows.max() <= 10) and len(rows) <= 7


def _numbered(result: InvasionGraph) -> tuple[list[str], list[str]]:
    """Each species' number, and the lines that explain them. Indices stand for themselves."""
    n = len(result.species)
    if result.species == tuple(range(n)):
        return [str(i) for i in range(n)], []
    lines = [f"{i}  {name}" for i, name in enumerate(distinct(result.species), 1)]
    return [str(i + 1) for i in range(n)], lines


def _is_key_below(result: InvasionGraph) -> bool:
    longest = max(map(len, _numbered(result)[1]), default=0)
    return not _has_digits(result) or longest > _LONGEST_BESIDE


def _texts(result: InvasionGraph, named: Nodes) -> dict[int, str]:
    """What is written in the nodes: their species, their numbers, or letters in the named ones."""
    if _has_digits(result):
        digits = np.array(_numbered(result)[0])
        return {node: "".join(digits[row]) or "∅" for node, row in enumerate(result.members)}
    if _is_small(result):
        return {node: str(node) for node in range(len(result.nodes))}
    return dict(zip(named.tolist(), _LETTERS, strict=False))


def _arrows(ax: Axes, places: Floats, ends: Nodes, kind: str, radius: float) -> None:
    for start, end in places[ends]:
        # An edge along a row or across one bends, so as to miss the nodes between its ends.
        bend = 0 if round(abs(start[1] - end[1])) == 1 else 0.22
        arrow = FancyArrowPatch(
            start,
            end,
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=9,
            shrinkA=radius,
            shrinkB=radius,
            color=_EDGES[kind],
            linewidth=1.6 if kind == "Cycle" else 0.9 if len(ends) <= 40 else 0.5,
            zorder=2,
        )
        ax.add_artist(arrow).set_in_layout(False)


def _draw_edges(ax: Axes, places: Floats, edges: Edges, radius: float) -> list[Line2D]:
    key = []
    for (kind, colour), ends in zip(_EDGES.items(), edges, strict=True):
        if len(ends) <= 200:
            _arrows(ax, places, ends, kind, radius)
        else:
            lines = LineCollection(list(places[ends]), colors=colour, lw=0.5, zorder=1)
            lines.set(alpha=np.clip(14 / len(ends) ** 0.5, 0.04, 0.8), rasterized=len(ends) > 2000)
            ax.add_collection(lines)
        if len(ends):
            key.append(Line2D([], [], color=colour, label=kind))
    return key


def _name_invaders(ax: Axes, result: InvasionGraph, places: Floats, edges: Edges) -> None:
    numbers = np.array(_numbered(result)[0])
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    for source, target in np.vstack(edges):
        gained = "".join(f"+{n}" for n in numbers[result.members[target] & ~result.members[source]])
        # Only straight arrows, since a bent one does not pass through its midpoint.
        if gained and abs(places[target, 1] - places[source, 1]) == 1:
            x, y = (places[source] + places[target]) / 2
            ax.text(x, y, gained, ha="center", va="center", size=6.5, bbox=box, zorder=3)


def _mark_ends(
    ax: Axes, result: InvasionGraph, places: Floats, ends: Ends, diameters: Floats
) -> list[Line2D]:
    looks = {
        "Stable end state" if "stable" in result.nodes else "Cannot be invaded": ESTIMATE,
        "Cannot be invaded, but unstable": GREY,
        "Can be invaded, but leads to no node": RUNAWAY,
    }
    key = []
    for nodes, (name, colour) in zip(ends, looks.items(), strict=True):
        if len(nodes):
            ax.scatter(
                places[nodes, 0], places[nodes, 1], diameters[nodes] ** 2, color=colour, zorder=4
            )
            key.append(Line2D([], [], ls="", marker="o", ms=7, color=colour, label=name))
    return key


def _list_members(ax: Axes, result: InvasionGraph, named: dict[int, str]) -> None:
    """A table beside the graph, with a row for each species and a column for each named node."""
    numbers, lines = _numbered(result)
    n, across = len(numbers), max(len(named), 1)
    height = min(0.92, 0.06 * n)
    # Across, it is measured in inches: the layout cannot fit what shrinks as room is made for it.
    inches = ax.figure.dpi_scale_trans + ScaledTranslation(1, 0, BboxTransformTo(ax.bbox))
    frame = blended_transform_factory(inches, ax.transAxes)
    pitch = 0.07 + inches_for(named.values())
    table = ax.inset_axes((0.15, 0.92 - height, pitch * across, height), transform=frame)
    columns, rows = np.nonzero(result.members[list(named)])
    table.scatter(columns, rows, 16, "black", linewidths=0, zorder=3)
    table.set_xticks(range(len(named)), list(named.values()))
    table.set_yticks(range(n), lines or numbers)
    table.set(xlim=(-0.5, across - 0.5), ylim=(n - 0.5, -0.5))
    table.tick_params(length=0, labeltop=True, labelbottom=False, labelright=True, labelleft=False)
    table.tick_params(labelsize=min(7.5, 200 / n))
    table.grid(bool(named), color="0.9")
    table.spines[:].set_visible(False)


def _graph(result: InvasionGraph, ax: Axes, *, edges: str | None = None) -> None:
    small, ends = _is_small(result), ends_of(result)
    marked = np.concatenate(ends)
    named = marked[: len(_LETTERS)]
    if edges is None and not small:
        shown, visited = routes_to(result, named)
        places = positions(result, visited)
        _name_invaders(ax, result, places, shown)
    else:
        shown = edges_of(result, every=one_of(edges or "single", "edges", _CHOICES) == "all")
        places, visited = positions(result, []), []
        # Rows of a large graph sag, so that a straight edge within a row can be seen.
        places[:, 1] += 0 if small else 1.2 * (places[:, 0] - 0.5) ** 2
    texts = _texts(result, named)
    diameter = 4.6 * max(2, *map(len, texts.values())) + 7 if small else 6
    key = _draw_edges(ax, places, shown, diameter / 2 + 1)
    if small:
        ax.scatter(places[:, 0], places[:, 1], diameter**2, fc="white", ec=GREY, lw=0.8, zorder=1.5)
    else:
        ax.scatter(places[:, 0], places[:, 1], np.clip(800 / len(places), 2, 12), "0.8", lw=0)
        ax.scatter(places[visited, 0], places[visited, 1], diameter**2, "white", ec=GREY, zorder=3)
    written = np.isin(np.arange(len(places)), list(texts))
    key += _mark_ends(ax, result, places, ends, np.where(written, max(diameter, 11), 4.0))
    for node, text in texts.items():
        x, y = places[node]
        ink = "white" if node in marked else "black"
        ax.text(x, y, text, ha="center", va="center_baseline", size=7.5, c=ink, zorder=5)
    if _has_digits(result):
        key += [Line2D([], [], ls="", label=line) for line in _numbered(result)[1]]
    elif len(named) or visited:
        _list_members(ax, result, {node: texts[node] for node in named.tolist()})
    _finish(ax, result, key)


def _finish(ax: Axes, result: InvasionGraph, key: list[Line2D]) -> None:
    largest = int(result.nodes["size"].max())
    ax.set(xlim=(-0.03, 1.03), ylim=(-0.4, largest + 0.65), xticks=[], yticks=range(largest + 1))
    ax.set(ylabel="Species in the community", title=f"Verdict: {result.verdict}")
    ax.spines["bottom"].set_visible(False)
    corner, columns = ((0, 0), 2) if _is_key_below(result) else ((1, 1), 1)
    ax.legend(handles=key, loc="upper left", bbox_to_anchor=corner, ncols=columns, fontsize=7.5)


@plates.register
def _(result: InvasionGraph) -> list[Plate]:
    caption = "Each node is a feasible community, and each edge a change that invasion allows. "
    rows, count = np.bincount(result.nodes["size"]), sum(map(len, ends_of(result)))
    size = (PAGE_WIDTH, 4.8)
    if _is_small(result):
        width = min(PAGE_WIDTH, 4.2 + 0.4 * rows.max()) if _has_digits(result) else PAGE_WIDTH
        size = (width, max(2.6, min(8, 0.8 + 0.75 * len(rows))) + 0.8 * _is_key_below(result))
        caption += (
            "An edge that needs several invaders at once is drawn only if no edge into its node "
            "needs fewer, or if it is on a marked cycle."
        )
        if not _has_digits(result):
            caption += " Nodes are numbered as in the table of nodes."
    else:
        caption += (
            f"Of the {len(result.edges):,} edges, those drawn make one route from bare ground to "
            "each lettered community that has one, and one cycle if there is any. Numbers on "
            "straight edges are the species that arrive."
        )
    if count and not _has_digits(result):
        which = f"{len(_LETTERS)} of the {count:,}" if count > len(_LETTERS) else "the"
        caption += f" Dots on the right give the species of {which} filled nodes."
    return [Plate("graph", caption, partial(_graph, result), size)]
