"""Figures of a feasibility domain."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Polygon, Wedge
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from sympatry._checks import Floats
from sympatry.community.domain.by_size import SubsetDomains
from sympatry.community.domain.result import FeasibilityDomain
from sympatry.community.domain.shares import feasible_corners, pair_corners, unit_columns
from sympatry.plots.labels import label_points, short
from sympatry.results.drawing.style import GREY, PAGE_WIDTH, PALETTE, Plate, panels, plain, plates

_BLUE, _RED, _GREEN, _ORANGE, _PURPLE = PALETTE[:5]
_CORNERS = np.array([[0, 0], [1, 0], [0.5, math.sqrt(3) / 2]])
_DOMAIN: dict[str, Any] = {"facecolor": (_BLUE, 0.45), "edgecolor": _BLUE, "linewidth": 1.2}
_OUTCOMES = {
    "coexistence": (_BLUE, "o"),
    "exclusion": (_RED, "s"),
    "priority effect": (_ORANGE, "^"),
    "borderline": (GREY, "D"),
    "uncertain": (GREY, "o"),
}
_MOST_LABELS = 28
# Longer names than this go in a key, and the points get numbers.
_LONGEST_PAIR = 13
_PLANE = (4.0, 3.6)


def _names(result: FeasibilityDomain) -> list[str]:
    return [short(name) for name in result.species["species"]]


def _mark(ax: Axes, column: str, point: Floats) -> None:
    if column == "centroid":
        ax.plot(*point, "+", color="black", markersize=8, label="Centroid", zorder=4)
    else:
        ax.plot(*point, "o", color=_RED, mec="white", markersize=7, label="Growth rates", zorder=5)


def _triangle(result: FeasibilityDomain, ax: Axes) -> None:
    A, names = result.matrix.to_numpy(), _names(result)
    ax.add_patch(Polygon(_CORNERS, fill=False, edgecolor="black", linewidth=0.8, zorder=3))
    if corners := feasible_corners(A):
        outline = np.array(corners, dtype=float) @ _CORNERS
        ax.add_patch(Polygon(outline, label="All three feasible", zorder=2, **_DOMAIN))
    looks = zip(
        [(0, 1), (0, 2), (1, 2)], (_ORANGE, _GREEN, _PURPLE), ("--", "-.", ":"), strict=True
    )
    for (i, j), colour, dashes in looks:
        if corners := pair_corners(A, [(i, j)]):
            outline = np.array(corners, dtype=float) @ _CORNERS
            label = f"{names[i]} + {names[j]}"
            ax.add_patch(Polygon(outline, fc=(colour, 0.12), ec=colour, ls=dashes, label=label))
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
            _mark(ax, str(column), unit_columns(values.to_numpy()[:, None])[:, 0])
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
    ax.barh(rows, distance, height=0.65, color=np.where(distance > 0, _BLUE, _RED))
    ax.axvline(0, color="black", linewidth=0.7)
    ax.set_yticks(rows, [short(name) for name in table["species"]])
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Distance to exclusion (degrees)")
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


def _plane(result: FeasibilityDomain, ax: Axes) -> None:
    pairs = result.pairs[np.isfinite(result.pairs["fitness_ratio"])]
    pairs = pairs[pairs["fitness_ratio"] > 0]
    niche, fitness = pairs["niche_difference"].to_numpy(), pairs["fitness_ratio"].to_numpy()
    reach = math.exp(1.15 * np.abs(np.log(fitness)).max(initial=1.0))
    left = 1.12 * niche.min(initial=-0.25)
    for overlap, colour, label in (
        (np.geomspace(1, 1e-3 / reach, 400), _BLUE, "Coexistence"),
        (np.geomspace(1, 1 - left, 200), _ORANGE, "Priority effect"),
    ):
        ax.fill_between(1 - overlap, overlap, 1 / overlap, fc=colour, alpha=0.16, lw=0, label=label)
    outcomes = pairs["outcome"].replace(["first wins", "second wins"], "exclusion")
    for outcome, (colour, marker) in _OUTCOMES.items():
        if (shown := (outcomes == outcome).to_numpy()).any():
            label = f"Pairs: {outcome}"
            ax.plot(niche[shown], fitness[shown], marker, color=colour, label=label, clip_on=False)
    ax.set(xlim=(left, 1), yscale="log", ylim=(1 / reach, reach))
    ax.set(xlabel="Niche difference, 1 − ρ", ylabel="Fitness ratio, first / second")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if reach < 30 else (1,)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.yaxis.set_minor_locator(NullLocator())
    _name_pairs(ax, pairs)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=7, labelspacing=0.25)


def _name_pairs(ax: Axes, pairs: pd.DataFrame) -> None:
    """Labels the pairs. Of many, those that lie furthest into the region of coexistence."""
    points = pairs[["niche_difference", "fitness_ratio"]].to_numpy()
    order = np.argsort((1 - points[:, 0]) * np.maximum(points[:, 1], 1 / points[:, 1]))
    if len(pairs) <= _MOST_LABELS:
        order = np.arange(len(pairs))
    shown = pairs.iloc[order[: _MOST_LABELS if len(pairs) <= _MOST_LABELS else _MOST_LABELS // 2]]
    names = [f"{short(a, 20)}/{short(b, 20)}" for a, b in shown[["first", "second"]].to_numpy()]
    if max(map(len, names), default=0) > _LONGEST_PAIR:
        for k, name in enumerate(names, 1):
            ax.plot([], [], ls="", label=f"{k}  {name}")
        names = [str(k + 1) for k in range(len(names))]
    label_points(ax, points[order], names, _PLANE)


def _by_size(result: SubsetDomains, ax: Axes) -> None:
    places = list(result.by_place())
    if len(places) > len(PALETTE) - 1:
        places = [("", result.subsets)]
    verdict = next((c for c in ("p_feasible", "feasible") if c in result.subsets), None)
    axes = panels(ax, 1, 2 if verdict else 1)
    for k, (name, rows) in enumerate(places):
        shift = 0.4 * ((k + 0.5) / len(places) - 0.5)
        sizes = rows.groupby("size")
        low, middle, high = sizes["omega"].quantile(np.array([0.1, 0.5, 0.9])).unstack().T.values
        x = np.array(list(sizes.groups)) + shift
        axes[-1].vlines(x, low, high, color=PALETTE[k], linewidth=1)
        axes[-1].plot(x, middle, "o", color=PALETTE[k], label=plain(name))
        if verdict:
            axes[0].plot(x, sizes[verdict].mean(), "o-", color=PALETTE[k], clip_on=False)
    if verdict:
        axes[0].set(ylim=(0, 1), ylabel="Share of subsets that are feasible")
    axes[-1].set(ylabel="Ω", yscale="log" if (result.subsets["omega"] > 0).any() else "linear")
    for panel in axes:
        panel.set(xlabel="Species in the subset", xticks=result.settings["size"])
    if len(places) > 1:
        axes[-1].legend()


@plates.register
def _(result: SubsetDomains) -> list[Plate]:
    caption = (
        "Subsets by their number of species: the share that are feasible, if growth rates were "
        "given, and the median size of their domains, with lines from the 10th to the 90th "
        "percentile."
    )
    return [Plate("sizes", caption, partial(_by_size, result), (6.4, 3.0))]


def _niches(result: FeasibilityDomain, ax: Axes) -> None:
    names = _names(result)
    n = len(names)
    grid = np.full((n, n), np.nan)
    grid[np.triu_indices(n, 1)] = result.pairs["niche_difference"]
    image = ax.imshow(grid.T[1:, :-1], cmap="RdBu", vmin=-1, vmax=1)
    rows, columns = np.nonzero(np.tril(np.isnan(grid.T[1:, :-1])))
    ax.plot(columns, rows, "x", color=GREY)
    ax.set_xticks(range(n - 1), names[:-1], rotation=90)
    ax.set_yticks(range(n - 1), names[1:])
    ax.figure.colorbar(image, ax=ax, label="Niche difference, 1 − ρ", extend="min", shrink=0.8)


@plates.register
def _(result: FeasibilityDomain) -> list[Plate]:
    n, pairs, found = len(result.species), result.pairs, []
    if n == 3:
        caption = (
            "Every mix of positive growth rates, as shares of their sum; at a corner, only that "
            "species grows. Each pair is feasible in its outlined wedge. Whatever needs a negative "
            "rate lies outside the triangle and is not drawn."
        )
        found.append(Plate("triangle", caption, partial(_triangle, result), (5.4, 3.6)))
    if n == 2 and not result.singular:
        caption = "The directions of the growth rates for which both species are feasible."
        found.append(Plate("cone", caption, partial(_cone, result)))
    if "distance" in result.species and result.species["distance"].notna().all():
        caption = (
            "The least angle by which the growth rates must turn to bring each species' "
            "equilibrium to 0. A negative angle means that the equilibrium is already below 0."
        )
        found.append(Plate("distances", caption, partial(_distances, result), (4.5, 1.2 + n / 5)))
    if "fitness_ratio" in pairs and (defined := pairs["fitness_ratio"].notna().sum()):
        caption = (
            f"Niche and fitness differences, defined for {defined} of {len(pairs)} pairs. A pair "
            "coexists when its fitness ratio lies between ρ and 1/ρ."
        )
        if defined > _MOST_LABELS:
            caption += f" The {_MOST_LABELS // 2} pairs nearest to or deepest in that are named."
        if result.p_feasible is not None:
            caption += " Points are the mean parameters; an outcome needs 90% of the draws."
        found.append(Plate("niche_fitness", caption, partial(_plane, result), (PAGE_WIDTH, 4.4)))
    elif n > 2 and pairs["niche_difference"].notna().any():
        caption = "The niche difference of each pair. A cross marks one that is undefined."
        size = (3.6 + n / 7, 2.6 + n / 7)
        found.append(Plate("niches", caption, partial(_niches, result), size))
    return found
