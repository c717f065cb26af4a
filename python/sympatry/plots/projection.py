"""Figures of a projection: plants through the years, and each species' chance of remaining."""

import math
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from sympatry._wording import percent
from sympatry.persistence.projection.futures import ABSENT, UNBOUNDED
from sympatry.persistence.projection.result import Projection
from sympatry.plots.labels import add_legend, in_lines, rows_of, short
from sympatry.results.drawing.style import (
    ESTIMATE,
    GREY,
    OBSERVED,
    PAGE_WIDTH,
    RUNAWAY,
    Plate,
    panels,
    plates,
)

_MOST_PANELS, _MOST_SPECIES, _MOST_PLOTS = 24, 50, 30


@plates.register
def _plates(result: Projection) -> list[Plate]:
    if result.abundance.empty:
        return []
    figures = [_abundance_plate(result)]
    rows = result.species
    if rows["plot"].nunique() > 1 and rows.loc[rows["outcome"] != ABSENT, "remaining"].count():
        figures.append(_remaining_plate(result))
    return figures


def _abundance_plate(result: Projection) -> Plate:
    rows = _in_plot(result, None)
    count = rows["species"].nunique()
    down, across = _grid(min(count, _MOST_PANELS))
    caption = ["Plants through the coming years, from those counted (black dot):"]
    if _has_spread(rows):
        share = percent(result.settings["interval"])
        caption.append(f"the median (line), mean (dotted) and central {share} of the runs (band).")
    else:
        caption.append("the one course that the model gives.")
    caption.append("Percentages are the chance of remaining in the last year.")
    if rows["median"].isna().any():
        caption.append("A dashed line marks where most runs have become unbounded.")
    if result.species["plot"].nunique() > 1:
        caption.append(f"Plot {rows['plot'].iloc[0]} is shown.")
    if count > _MOST_PANELS:
        caption.append(f"Only the first {_MOST_PANELS} species fit.")
    size = PAGE_WIDTH if across > 1 else 4.5, 1.0 + (1.9 if down == 1 else 1.45) * down
    return Plate("abundance", " ".join(caption), partial(_draw_abundance, result), size)


def _remaining_plate(result: Projection) -> Plate:
    species, plots = result.species[["species", "plot"]].nunique()
    caption = (
        "Each species' chance of remaining in each plot in the last year. A blank is a species "
        "that is absent or has no λ there, and a cross is unbounded growth."
    )
    if species > _MOST_SPECIES or plots > _MOST_PLOTS:
        caption += f" Up to {_MOST_SPECIES} species and {_MOST_PLOTS} plots fit."
    size = min(3 + 0.35 * plots, PAGE_WIDTH), max(1 + 0.2 * min(species, _MOST_SPECIES), 2.4)
    return Plate("remaining", caption, partial(_draw_remaining, result), size)


def _has_spread(rows: pd.DataFrame) -> bool:
    """Whether the runs differ. A few can move the mean and leave the band a line."""
    differ = (rows["high"] > rows["low"]) | ~np.isclose(
        rows["mean"], rows["median"], equal_nan=True
    )
    return bool(differ.any())


def _grid(count: int) -> tuple[int, int]:
    across = count if count <= 4 else 3 if count in (5, 6, 9) else 4
    return math.ceil(count / across), across


def _in_plot(result: Projection, plot: object) -> pd.DataFrame:
    """The rows of one plot; by default, of that with the most numbers."""
    if plot is None:
        plot = result.abundance.groupby("plot", sort=False)["median"].count().idxmax()
    return rows_of(result.abundance, "plot", plot)


def _draw_abundance(result: Projection, ax: Axes, plot: object = None) -> None:
    rows = _in_plot(result, plot)
    groups = list(rows.groupby("species", sort=False))[:_MOST_PANELS]
    own = result.species[result.species["plot"] == rows["plot"].iloc[0]]
    chances = own.set_index("species")["remaining"]
    down, across = _grid(len(groups))
    labels = "Year" if isinstance(result.settings["start"], int) else "Years ahead", "Plants"
    axes = panels(ax, down, across, count=len(groups), labels=labels, sharex=True, sharey=True)
    # Troughs have no floor, so the axis ends a little below one plant or the smallest start.
    starts = own.loc[own["start"] > 0, "start"]
    top = np.nanmax([rows["high"].max(), starts.max(), 1e-3])
    floor = min(0.1, top / 1000, *(starts / 10))
    floor = max(floor, rows["low"].min() / 3) if rows["low"].min() > 0 else floor
    key: dict[str, Artist] = {}
    spread = _has_spread(rows)
    band = f"{percent(result.settings['interval'])} of runs"
    line = "Median" if spread else "Projected"
    for panel, (name, path) in zip(axes, groups, strict=True):
        low, median, high = (path[key].clip(lower=floor / 10) for key in ("low", "median", "high"))
        year = path["year"]
        (key[line],) = panel.plot(year, median, color=ESTIMATE, linewidth=1.2)
        if spread:
            key[band] = panel.fill_between(year, low, high, color=ESTIMATE, alpha=0.22, linewidth=0)
            (key["Mean"],) = panel.plot(year, path["mean"], ":", color=ESTIMATE, linewidth=0.9)
        (key["Start"],) = panel.plot(year.iloc[0], median.iloc[0], "o", color=OBSERVED, ms=3)
        if (ended := year[path["median"].isna()]).size:
            key["Unbounded"] = panel.axvline(ended.iloc[0], color=RUNAWAY, ls="--", linewidth=0.9)
        chance = chances[str(name)]
        panel.set_title(in_lines(name, 68 // across), loc="left", fontsize=8.5)
        panel.set_title(
            "" if np.isnan(chance) else f"{chance:.0%}", loc="right", color=GREY, size=8
        )
    add_legend(list(axes), key)
    first = axes[0]
    first.set_yscale("log")
    first.set_ylim(floor, top * 2)
    if top / floor > 30:
        first.yaxis.set_minor_locator(NullLocator())
    first.xaxis.set_major_locator(
        MaxNLocator(3 if across > 3 else 6, integer=True, steps=[1, 2, 5, 10])
    )
    first.ticklabel_format(axis="x", useOffset=False)


def _draw_remaining(result: Projection, ax: Axes) -> None:
    rows = result.species
    species = sorted(rows["species"].unique())[:_MOST_SPECIES]
    plots = list(rows["plot"].unique())[:_MOST_PLOTS]
    rows = rows[rows["species"].isin(species) & rows["plot"].isin(plots)]
    x = pd.Index(plots).get_indexer(pd.Index(rows["plot"]))
    y = pd.Index(species).get_indexer(pd.Index(rows["species"]))
    cells = np.full((len(species), len(plots)), np.nan)
    cells[y, x] = rows["remaining"].where(rows["outcome"] != ABSENT)
    edges = (np.arange(len(each) + 1) - 0.5 for each in (plots, species))
    mesh = ax.pcolormesh(*edges, cells, vmin=0, vmax=1, edgecolors="white", linewidth=1)
    unbounded = (rows["outcome"] == UNBOUNDED).to_numpy()
    ax.plot(x[unbounded], y[unbounded], "x", color=RUNAWAY)
    ax.set_xticks(range(len(plots)), [short(plot, 20) for plot in plots])
    ax.set_yticks(range(len(species)), [short(name) for name in species])
    ax.set_ylim(len(species) - 0.5, -0.5)
    ax.set_xlabel("Plot")
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    ax.figure.colorbar(mesh, ax=ax, label="Chance of remaining")
