"""Who affects whom."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sympatry._checks import Floats
from sympatry._wording import percent
from sympatry.errors import InputError
from sympatry.fecundity import FecundityFit
from sympatry.fecundity.wording import has_signs
from sympatry.plots.fecundity.grids import grid
from sympatry.plots.labels import add_legend, distinct, label_points, rows_of
from sympatry.results.drawing.style import (
    ESTIMATE,
    GREY,
    INTERACTIONS,
    PAGE_WIDTH,
    UNKNOWN,
    even_grid,
    panels,
    plain,
)

_MOST_TREATMENTS = 12
_CELL = 0.24  # inches


def by_treatment(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of each panel, by its title."""
    if "treatment" not in table:
        return {"": table}
    groups = list(table.groupby("treatment", sort=False))
    more = f" (first {_MOST_TREATMENTS} treatments)" if len(groups) > _MOST_TREATMENTS else ""
    return {f"{level}{more}": rows for level, rows in groups[:_MOST_TREATMENTS]}


def _arrangement(maps: int, neighbours: int) -> tuple[int, int]:
    width_of_one = _CELL * neighbours + 0.7
    most_across = int((PAGE_WIDTH - 2) / width_of_one)
    return even_grid(maps, max(1, most_across))


def size_of_heat_maps(fit: FecundityFit) -> tuple[float, float]:
    """Inches for the cells, for the names beside them, and for the axis titles and colour bar."""
    table = fit.alpha_average
    focals, neighbours = table["focal"].unique(), table["neighbour"].unique()
    rows, columns = _arrangement(len(by_treatment(table)), len(neighbours))
    left, below = (0.07 * max(map(len, distinct(names, 28))) for names in (focals, neighbours))
    width = 1.7 + columns * (left + max(_CELL * len(neighbours), 1.2) + 0.1)
    height = 0.5 + rows * (below + max(_CELL * len(focals), 1.3) + 0.45)
    return min(width, 14), min(height, 14)


def _alpha_at(fit: FecundityFit, place: dict[str, object]) -> pd.DataFrame:
    """The α of one year and plot, or else the average; under one treatment, or all."""
    table = fit.alpha_average if place["year"] is None and place["plot"] is None else fit.alpha
    for key, value in place.items():
        if key not in table:
            if value is not None:
                raise InputError(f"The observations had no {key} column. Leave out {key}=.")
            continue
        if value is not None or (table[key].nunique() > 1 and key != "treatment"):
            table = rows_of(table, key, value)
    return table


def heat_maps(
    fit: FecundityFit,
    ax: Axes,
    *,
    year: object = None,
    plot: object = None,
    treatment: object = None,
) -> None:
    """α, with a panel for each treatment and one scale of colours."""
    table = _alpha_at(fit, {"treatment": treatment, "year": year, "plot": plot})
    if "measured" in table:
        table = table.copy()
        table.loc[~table["measured"], ["alpha", "lower", "upper"]] = np.nan
    chosen = [f"{key} {at}" for key, at in (("year", year), ("plot", plot)) if at is not None]
    # A few ill-determined pairs would otherwise wash out all the rest.
    known = table["alpha"].dropna().abs()
    limit = float(f"{known.quantile(0.95):.2g}") if known.any() else 1.0
    signed = has_signs(fit.settings)
    negative = signed or bool((table["alpha"] < 0).any())
    style = {
        "cmap": colormaps[INTERACTIONS if negative else "Reds"].with_extremes(bad=UNKNOWN),
        "norm": Normalize(-limit * negative, limit),
    }
    maps = by_treatment(table)
    rows, columns = _arrangement(len(maps), table["neighbour"].nunique())
    made = list(panels(ax, rows, columns, count=len(maps), labels=("Neighbour", "Focal species")))
    for panel, (title, pairs) in zip(made, maps.items(), strict=True):
        mesh = _heat_map(panel, pairs, style, dots=signed)
        panel.set_title(plain(", ".join(filter(None, [title, ", ".join(chosen).capitalize()]))))
    figure = made[0].figure
    key = _key(table, fit.settings["level"], dots=signed)
    # In a figure that has other panels, a key could only lie over the cells.
    if key and len(figure.axes) == len(made) and figure.figure.get_layout_engine():
        add_legend(made, key)
    # The bar's thickness and gap are in inches, whatever the shape of the map.
    width, height = figure.bbox.size / figure.dpi
    length = min(1.0, 3.5 / height)
    bar = figure.colorbar(
        mesh,
        ax=made,
        extend="both" if negative else "max",
        shrink=length,
        aspect=max(8, length * (height - 1.2) / 0.15),
        pad=0.15 / width,
        label="α",
    )
    bar.outline.set_linewidth(0.5)


def _key(table: pd.DataFrame, level: float, *, dots: bool) -> dict[str, Artist]:
    """The marks of the heat maps that the colour bar does not explain."""
    key: dict[str, Artist] = {}
    if table["alpha"].isna().any():
        key["Never seen together"] = Patch(color=UNKNOWN)
    has_sign = (table["lower"] > 0) | (table["upper"] < 0)
    if dots and has_sign.any():
        dot = Line2D([], [], color="black", marker="o", markersize=3, linestyle="")
        key[f"{percent(level)} interval excludes 0"] = dot
    return key


def _heat_map(ax: Axes, table: pd.DataFrame, style: dict[str, Any], *, dots: bool) -> QuadMesh:
    focals, neighbours = table["focal"].unique(), table["neighbour"].unique()
    alpha, lower, upper = (
        table[name].to_numpy().reshape(len(focals), -1) for name in ("alpha", "lower", "upper")
    )
    mesh = ax.pcolormesh(alpha, edgecolors="white", linewidth=0.6, **style)
    if dots:
        rows, columns = np.nonzero((lower > 0) | (upper < 0))
        ink = np.where(np.abs(alpha[rows, columns]) > 0.6 * style["norm"].vmax, "white", "black")
        ax.scatter(columns + 0.5, rows + 0.5, s=9, c=list(ink), linewidths=0)
    ax.set_xticks(np.arange(len(neighbours)) + 0.5, distinct(neighbours, 28), rotation=90)
    ax.set_yticks(np.arange(len(focals)) + 0.5, distinct(focals, 28))
    ax.set_ylim(len(focals), 0)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return mesh


def self_limitation(table: pd.DataFrame, ax: Axes) -> None:
    """Each species' α on itself against its α on others, from `own_and_others`."""
    maps = by_treatment(table)
    titles = [plain(title) for title in maps]
    made = grid(ax, titles, "Effect on itself (α)", "Effect on others (α)", most_columns=2)
    # The points set the limits. A vague interval may run off the panel.
    points = table[["own", "others"]].to_numpy()
    is_log = bool((table[["lower", "least"]] > 0).all(axis=None) and np.ptp(np.log(points)) > 2.5)
    low, high = (np.log(points).min(), np.log(points).max()) if is_log else _span(points)
    limits = np.array([low, high]) + 0.18 * (high - low) * np.array([-1, 1])
    limits = np.exp(limits) if is_log else limits
    for panel, rows in zip(made, maps.values(), strict=True):
        if is_log:
            panel.set(xscale="log", yscale="log")
        panel.set(xlim=limits, ylim=limits)
        panel.plot(limits, limits, color=GREY, linewidth=0.8)
        lines: dict[str, Any] = {"colors": ESTIMATE, "linewidth": 0.7, "alpha": 0.35}
        panel.hlines(rows["others"], rows["lower"], rows["upper"], **lines)
        panel.vlines(rows["own"], rows["least"], rows["most"], **lines)
        panel.scatter(rows["own"], rows["others"], s=16, color=ESTIMATE, zorder=3)
        # Until the figure is laid out, a panel is somewhat smaller than it will be.
        inches = [pixels / panel.figure.dpi for pixels in panel.bbox.size]
        names = distinct(rows["neighbour"], 28)
        label_points(panel, rows[["own", "others"]].to_numpy(), names, inches, aslant=True)


def _span(points: Floats) -> tuple[float, float]:
    return min(points.min(), 0), max(points.max(), 1e-9)
