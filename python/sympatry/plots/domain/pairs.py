"""Figures of the niche and fitness differences of pairs."""

import math
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from sympatry.community.domain.result import FeasibilityDomain
from sympatry.plots.labels import distinct, inches_for, label_points
from sympatry.results.drawing.style import (
    ESTIMATE,
    GREY,
    LOST,
    PAGE_WIDTH,
    PRIORITY_EFFECT,
    UNKNOWN,
    Plate,
)

_OUTCOMES = {
    "coexistence": (ESTIMATE, "o"),
    "exclusion": (LOST, "s"),
    "priority effect": (PRIORITY_EFFECT, "^"),
    "undefined": (UNKNOWN, "v"),
    "borderline": (UNKNOWN, "D"),
    "unknown": (UNKNOWN, "X"),
    # In stored results whose outcomes needed 90% of the draws.
    "uncertain": (UNKNOWN, "P"),
}
_MOST_LABELS = 28
# The species that a key has room for. Half as many pairs never need more.
_MOST_KEYED = 24
# Longer names than this go in a key, and the species get numbers.
_LONGEST_NAME = 7
_HEIGHT = 4.4


def _placed(result: FeasibilityDomain) -> pd.DataFrame:
    """The pairs that have a place on the plane."""
    ratio = result.pairs["fitness_ratio"]
    return result.pairs[ratio.between(0, math.inf, inclusive="neither")]


def _is_crowded(pairs: pd.DataFrame) -> bool:
    return len(pairs) > _MOST_LABELS or len({*pairs["first"], *pairs["second"]}) > _MOST_KEYED


def _plane(result: FeasibilityDomain, ax: Axes) -> None:
    pairs = _placed(result)
    size = 2.5 if len(pairs) > 100 else 4
    niche, fitness = pairs["niche_difference"].to_numpy(), pairs["fitness_ratio"].to_numpy()
    reach = math.exp(1.15 * np.abs(np.log(fitness)).max(initial=1.0))
    left = 1.12 * niche.min(initial=-0.25)
    for overlap, colour, label in (
        (np.geomspace(1, 1e-3 / reach, 400), ESTIMATE, "Coexistence"),
        (np.geomspace(1, 1 - left, 200), PRIORITY_EFFECT, "Priority effect"),
    ):
        ax.fill_between(1 - overlap, overlap, 1 / overlap, fc=colour, alpha=0.16, lw=0, label=label)
    outcomes = pairs["outcome"].replace(["first wins", "second wins"], "exclusion")
    for outcome, (colour, marker) in _OUTCOMES.items():
        if (shown := (outcomes == outcome).to_numpy()).any():
            label = f"Pairs: {outcome}"
            ax.plot(
                niche[shown],
                fitness[shown],
                marker,
                color=colour,
                ms=size,
                label=label,
                clip_on=False,
            )
    ax.set(xlim=(left, 1), yscale="log", ylim=(1 / reach, reach))
    ax.set(xlabel="Niche difference, 1 − ρ", ylabel="Fitness ratio, first / second")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if reach < 30 else (1,)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.yaxis.set_minor_locator(NullLocator())
    _name_pairs(ax, pairs, list(result.species["species"]))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=7, labelspacing=0.25)


def _name_pairs(ax: Axes, pairs: pd.DataFrame, species: list[object]) -> None:
    """Labels the pairs. Of many, the most isolated, since a label in a cloud points at nothing."""
    points = pairs[["niche_difference", "fitness_ratio"]].to_numpy()
    if _is_crowded(pairs):
        from scipy.spatial import KDTree

        seen = (ax.transScale + ax.transLimits).transform(points)
        order = np.argsort(-np.asarray(KDTree(seen).query(seen, 2)[0])[:, 1], kind="stable")
        points, pairs = points[order], pairs.iloc[order[: _MOST_KEYED // 2]]
    held = {*pairs["first"], *pairs["second"]}
    species = [name for name in species if name in held]
    names, key = distinct(species), ["Pairs: priority effect"]
    if max(map(len, names), default=0) > _LONGEST_NAME:
        for k, name in enumerate(names, 1):
            ax.plot([], [], ls="", label=f"{k}  {name}")
        key, names = key + names, [str(k + 1) for k in range(len(names))]
    called = dict(zip(species, names, strict=True))
    labels = [
        f"{called[a]}/{called[b]}" for a, b in zip(pairs["first"], pairs["second"], strict=True)
    ]
    label_points(ax, points, labels, (PAGE_WIDTH - 1.3 - inches_for(key, 7), _HEIGHT - 0.6))


def _niches(result: FeasibilityDomain, ax: Axes) -> None:
    names = distinct(result.species["species"], 28)
    n = len(names)
    grid = np.full((n, n), np.nan)
    grid[np.triu_indices(n, 1)] = result.pairs["niche_difference"]
    image = ax.imshow(grid.T[1:, :-1], cmap="PuOr", vmin=-1, vmax=1)
    rows, columns = np.nonzero(np.tril(np.isnan(grid.T[1:, :-1])))
    ax.plot(columns, rows, "x", color=GREY)
    ax.set_xticks(range(n - 1), names[:-1], rotation=90)
    ax.set_yticks(range(n - 1), names[1:])
    ax.figure.colorbar(image, ax=ax, label="Niche difference, 1 − ρ", extend="min", shrink=0.8)


def plates_of_pairs(result: FeasibilityDomain) -> list[Plate]:
    """The plane of both differences or, without fitness ratios, a map of the niche differences."""
    n, pairs = len(result.species), result.pairs
    if "fitness_ratio" in pairs and pairs["fitness_ratio"].notna().any():
        placed = _placed(result)
        caption = (
            "Niche and fitness differences of pairs, labelled first/second. A pair, by itself, "
            "coexists when its fitness ratio lies between ρ and 1/ρ."
        )
        if len(placed) < len(pairs):
            caption += f" Only {len(placed):,} of the {len(pairs):,} pairs have both differences."
        if _is_crowded(placed):
            caption += f" The {_MOST_KEYED // 2} most isolated points are labelled."
        if result.p_feasible is not None:
            caption += " Points lie at the point estimates, and outcomes come from the draws."
        return [Plate("niche_fitness", caption, partial(_plane, result), (PAGE_WIDTH, _HEIGHT))]
    if n > 2 and pairs["niche_difference"].notna().any():
        caption = "The niche difference of each pair. A cross marks one that is undefined."
        side = 2.3 + n / 7 + inches_for(distinct(result.species["species"], 28))
        return [Plate("niches", caption, partial(_niches, result), (side + 1, side))]
    return []
