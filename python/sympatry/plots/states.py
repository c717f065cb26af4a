"""The figure of a community's end states."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.community.states.result import EndStates
from sympatry.plots.labels import distinct, inches_for
from sympatry.results.drawing.style import ESTIMATE, PAGE_WIDTH, SATURATED, UNKNOWN, Plate, plates

_MOST_STATES = 16
_MOST_NAMED = 70
_COLOURS = {"stable": ESTIMATE, "borderline": UNKNOWN, "unstable": SATURATED}


def _shown(result: EndStates) -> NDArray[np.intp]:
    """The states to draw: those with the largest basins, and then the first."""
    basins = result.states["basin"].fillna(0).to_numpy()
    return np.sort(np.argsort(-basins, kind="stable")[:_MOST_STATES])


def _boxes(rows: NDArray[np.intp], lefts: NDArray[Any], widths: Floats, height: float) -> Floats:
    x = lefts[:, None] + widths[:, None] * [0, 1, 1, 0]
    return np.stack([x, rows[:, None] + height * np.array([-0.5, -0.5, 0.5, 0.5])], axis=2)


def _members(result: EndStates, ax: Axes) -> None:
    shown = _shown(result)
    table, members = result.states.iloc[shown], result.members[shown]
    x = result.abundances["abundance"].to_numpy().reshape(result.members.shape)[shown]
    with np.errstate(all="ignore"):
        lengths = np.nan_to_num(x / x.max(axis=1, keepdims=True))
    # Species go by the first state that holds them, and then by their abundance there.
    first, every = members.argmax(axis=0), np.arange(x.shape[1])
    order = np.lexsort([-lengths[first, every], first])
    order = order[members[:, order].any(axis=0)]
    named = len(order) <= _MOST_NAMED
    columns, rows = np.nonzero(members[:, order])
    colours = table["stability"].map(_COLOURS).to_numpy()[columns]
    for widths, alpha in ((np.ones(len(rows)), 0.22), (lengths[:, order][columns, rows], 1)):
        boxes = _boxes(rows, columns - 0.44, 0.88 * widths, 0.8 if named else 1)
        style: dict[str, Any] = {
            "facecolors": colours,
            "alpha": alpha,
            "linewidths": 0,
            "antialiaseds": named,
        }
        ax.add_collection(PolyCollection(list(boxes), **style))
    ax.set(xlim=(-0.5, len(shown) - 0.5), ylim=(len(order) - 0.5, -0.5))
    if named:
        ax.set_yticks(range(len(order)), distinct(result.labels[i] for i in order))
        ax.tick_params(axis="y", length=0, labelsize=7)
        ax.grid(axis="y", color="0.92", linewidth=0.5)
        ax.set_axisbelow(True)
    else:
        ax.set(yticks=[], ylabel=f"{len(order):,} species")
    has_basins = bool(table["basin"].notna().all())
    ticks = [
        f"{row.state}" + (f"\n{row.basin:.0%}" if has_basins and row.stable else "")
        for row in table.itertuples()
    ]
    ax.set_xticks(range(len(shown)), ticks)
    ax.set_xlabel(
        "End state, with its basin" if has_basins and table["stable"].any() else "End state"
    )
    kinds = [kind for kind in _COLOURS if kind in set(table["stability"])]
    keys = [Patch(color=_COLOURS[kind], label=kind.capitalize()) for kind in kinds]
    title = None if result.complete else "The list is incomplete"
    ax.legend(handles=keys, title=title, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)


@plates.register
def _(result: EndStates) -> list[Plate]:
    if not result.n_saturated:
        return []
    shown = _shown(result)
    held = int(result.members[shown].any(axis=0).sum())
    caption = (
        "The species that each end state holds (shaded). A bar is a species' abundance, relative "
        "to the greatest in that state."
    )
    if result.states["basin"].notna().all() and result.states["stable"].any():
        caption += " A basin is the share of random starts that reach the state."
    if len(shown) < result.n_saturated:
        caption += f" Only {len(shown)} of the {result.n_saturated:,} states are drawn."
    if left := len(result.labels) - held:
        caption += f" Species in none of these are left out: {left:,}."
    names = inches_for(distinct(result.labels), 7)
    width = min(PAGE_WIDTH, names + max(3.4, 1.2 + 0.4 * len(shown)))
    height = max(2.2, 1.2 + 0.135 * held) if held <= _MOST_NAMED else 5.0
    return [Plate("states", caption, partial(_members, result), size=(width, height))]
