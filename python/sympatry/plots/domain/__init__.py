"""Figures of a feasibility domain."""

import math
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Wedge

from sympatry._checks import Floats
from sympatry.community.domain.by_size import SubsetDomains
from sympatry.community.domain.result import FeasibilityDomain
from sympatry.community.domain.shares import feasible_corners, pair_corners, unit_columns
from sympatry.plots.domain.pairs import plates_of_pairs
from sympatry.plots.domain.sizes import plate_of_sizes
from sympatry.plots.labels import distinct, inches_for, size_of_bars
from sympatry.results.drawing.style import (
    FEASIBLE,
    GREY,
    LOST,
    OBSERVED,
    PAGE_WIDTH,
    PARTS,
    Plate,
    plates,
)

_CORNERS = np.array([[0, 0], [1, 0], [0.5, math.sqrt(3) / 2]])
_DOMAIN: dict[str, Any] = {"facecolor": (FEASIBLE, 0.55), "edgecolor": FEASIBLE, "linewidth": 1.2}
# Longer names than this go in a key, and the corners get numbers.
_LONGEST_CORNER = 12


def _names(result: FeasibilityDomain) -> list[str]:
    return distinct(result.species["species"])


def _mark(ax: Axes, column: str, point: Floats) -> None:
    if column == "centroid":
        ax.plot(*point, "+", color="black", markersize=8, label="Centroid", zorder=4)
    else:
        ax.plot(
            *point, "o", color=OBSERVED, mec="white", markersize=7, label="Growth rates", zorder=5
        )


def _triangle(result: FeasibilityDomain, ax: Axes) -> None:
    A, names = result.matrix.to_numpy(), _names(result)
    key = []
    if max(map(len, names)) > _LONGEST_CORNER:
        key, names = [f"{k}  {name}" for k, name in enumerate(names, 1)], ["1", "2", "3"]
    ax.add_patch(Polygon(_CORNERS, fill=False, edgecolor="black", linewidth=0.8, zorder=3))
    if corners := feasible_corners(A):
        outline = np.array(corners, dtype=float) @ _CORNERS
        ax.add_patch(Polygon(outline, label="All three feasible", zorder=2, **_DOMAIN))
    looks = zip(
        [(0, 1), (0, 2), (1, 2)], (PARTS[1], PARTS[2], PARTS[4]), ("--", "-.", ":"), strict=True
    )
    for (i, j), colour, dashes in looks:
        if corners := pair_corners(A, [(i, j)]):
            outline = np.array(corners, dtype=float) @ _CORNERS
            label = f"{names[i]} + {names[j]}"
            ax.add_patch(Polygon(outline, fill=False, ec=colour, ls=dashes, lw=1.2, label=label))
    for column, values in result.species.filter(["centroid", "growth"]).items():
        if values.min() >= 0 and values.sum() > 0:
            _mark(ax, str(column), values.to_numpy() / values.sum() @ _CORNERS)
    for name, corner, side in zip(names, _CORNERS, ("left", "right", "center"), strict=True):
        offset, edge = ((0, 4), "bottom") if side == "center" else ((0, -5), "top")
        ax.annotate(name, corner, offset, textcoords="offset points", ha=side, va=edge)
    if result.positive_share == 0:
        ax.text(0.5, 0.25, "No positive growth rates\nmake all three feasible", ha="center")
    ax.set(xlim=(-0.02, 1.02), ylim=(-0.07, 0.94), aspect="equal")
    ax.set_axis_off()
    for line in key:
        ax.plot([], [], ls="", label=line)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", bbox_to_anchor=(0.8, 1))


def _cone(result: FeasibilityDomain, ax: Axes) -> None:
    x, y = unit_columns(result.matrix.to_numpy())
    start, end = np.degrees(np.arctan2(y, x))
    if (end - start) % 360 > 180:
        start, end = end, start
    ax.add_patch(Wedge((0, 0), 1, start, end, label="Both feasible", **_DOMAIN))
    for column, values in result.species.filter(["centroid", "growth"]).items():
        if values.any():
            _mark(ax, str(column), unit_columns(values.to_numpy()))
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.axvline(0, color=GREY, linewidth=0.6)
    first, second = _names(result)
    ax.update_datalim([(1, 1)])
    ax.autoscale()
    ax.set_xlabel(f"Growth rate of {first} (relative)")
    ax.set_ylabel(f"Growth rate of {second} (relative)")
    ax.set_aspect("equal")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _distances(result: FeasibilityDomain, ax: Axes) -> None:
    table = result.species.sort_values("distance", kind="stable")
    rows, distance = np.arange(len(table)), table["distance"].to_numpy()
    ax.barh(rows, distance, height=0.65, color=np.where(distance > 0, FEASIBLE, LOST))
    ax.axvline(0, color="black", linewidth=0.7)
    ax.set_yticks(rows, distinct(table["species"]))
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Distance to exclusion (degrees)")
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


@plates.register
def _(result: FeasibilityDomain) -> list[Plate]:
    n, found = len(result.species), []
    if n == 3:
        caption = (
            "Every mix of positive growth rates, as shares of their sum; at a corner, only that "
            "species grows. Each pair is feasible in its outlined wedge. Whatever needs a negative "
            "rate lies outside the triangle and is not drawn."
        )
        width = min(PAGE_WIDTH, max(5.4, 4.4 + inches_for(_names(result))))
        found.append(Plate("triangle", caption, partial(_triangle, result), (width, 3.6)))
    if n == 2 and not result.singular:
        caption = "The directions of the growth rates for which both species are feasible."
        found.append(Plate("cone", caption, partial(_cone, result)))
    if "distance" in result.species and result.species["distance"].notna().all():
        caption = (
            "The least angle by which the growth rates must turn to bring each species' "
            "equilibrium to 0. A negative angle means that the equilibrium is already below 0."
        )
        size = size_of_bars(result.species["species"])
        found.append(Plate("distances", caption, partial(_distances, result), size))
    return [*found, *plates_of_pairs(result)]


@plates.register
def _(result: SubsetDomains) -> list[Plate]:
    return [plate_of_sizes(result)]
