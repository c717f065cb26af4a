"""Figures of frequency dependence: fitted lines, the pattern, its null, and many communities."""

from collections.abc import Mapping, Sequence
from functools import partial
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullLocator

from sympatry.frequency.dependence_result import LEVEL, FrequencyDependence
from sympatry.plots.labels import label_points, short
from sympatry.results.drawing.style import (
    ESTIMATE,
    GREY,
    NULL,
    OBSERVED,
    PAGE_WIDTH,
    Plate,
    panels,
    plates,
)
from sympatry.tables import natural_key, safe_filename

Colours = Mapping[str, Any]

_MOST_IN_LEGEND = 12
_MOST_SITES = 6
_MOST_OWN_FIGURES = 6
_MOST_NAMED = 100
_MOST_LABELLED = 6
_MOST_VECTOR_POINTS = 2000
# On log frequency, an equilibrium can be too small for a double.
_LEAST_DRAWN = 1e-100
_TEST_SIZE = (PAGE_WIDTH, 2.6)
_PANEL_INCHES = (1.8, 1.95)
_KEY: dict[str, Any] = {
    "fontsize": 7,
    "handlelength": 1.2,
    "labelspacing": 0.2,
    "borderaxespad": 0.2,
}
TEST_CAPTION = (
    "(a) Growth against frequency, with a point for each year and the fitted line of each "
    "persistent species, from the rarest (purple) to the commonest (yellow-green). (b) The "
    "strength of self-limitation, which is minus that line's slope, against the equilibrium "
    "frequency at which it crosses 0. (c) The pattern, which is the covariance of their "
    "logarithms, against the patterns of shuffled counts."
)


@plates.register
def _(result: FrequencyDependence) -> list[Plate]:
    table = result.communities
    if len(table) == 1:
        test = [Plate("pattern", TEST_CAPTION, partial(_test, result), _TEST_SIZE)]
        if result.observations.empty:
            return test
        sites = result.observations["site"].nunique()
        caption = (
            "Counts through time, from the rarest species (purple) to the commonest. Lines break "
            "at zeros and gaps."
        )
        if sites > _MOST_SITES:
            caption += f" Of {sites} sites, the {_MOST_SITES} with the most counts are shown."
        size = (PAGE_WIDTH, 4.4 if sites > 3 else 3.0)
        return [*test, Plate("abundances", caption, partial(_abundances, result), size)]

    names = list(table.loc[table["pattern"].notna(), "community"])
    if not names:
        return []
    summary = Plate(
        "communities",
        "The pattern of each community, against the mean and central 90% of the patterns of its "
        "shuffled counts.",
        partial(_communities, result),
        (
            PAGE_WIDTH if len(names) <= _MOST_NAMED else 5.0,
            1.3 + 0.125 * len(names) if len(names) <= _MOST_NAMED else 6.0,
        ),
    )
    own = [
        Plate(
            f"pattern_{safe_filename(name)}",
            f"{name}. {TEST_CAPTION}",
            partial(_test_of, result, name),
            _TEST_SIZE,
        )
        for name in names
    ]
    return [summary, *own] if len(own) <= _MOST_OWN_FIGURES else [summary]


def colours_by_rank(names: Sequence[str], frequencies: Any) -> dict[str, Any]:
    """A colour for each species, in order from the rarest to the commonest."""
    order = np.argsort(np.asarray(frequencies), kind="stable")
    shades = colormaps["viridis"](np.linspace(0, 0.9, len(order)))
    return {names[i]: shade for i, shade in zip(order, shades, strict=True)}


def _colours(species: pd.DataFrame) -> Colours:
    return colours_by_rank(list(species["species"]), species["mean_frequency"])


def add_key(ax: Axes, colours: Colours) -> None:
    """A legend to the right of `ax`; with many species, of an even spread of them."""
    names = list(colours)[::-1]
    shown = np.unique(np.linspace(0, len(names) - 1, _MOST_IN_LEGEND).round().astype(int))
    ax.legend(
        [Line2D([], [], color=colours[names[i]]) for i in shown],
        [short(names[i], 26) for i in shown],
        title="Species" if len(shown) == len(names) else f"{len(shown)} of {len(names)} species",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        fontsize=7,
        handlelength=1.2,
        labelspacing=0.2,
        alignment="left",
    )


def log_axis(ax: Axes, which: str) -> None:
    """A logarithmic axis with plain numbers."""
    (ax.set_xscale if which == "x" else ax.set_yscale)("log")
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = axis.get_view_interval()
    subs = (1,) if high > 100 * low else (1, 2, 5) if high > 6 * low else None
    axis.set_major_locator(LogLocator(subs=subs, numticks=6) if subs else MaxNLocator(4))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axis.set_minor_locator(NullLocator())


def say_nothing_to_draw(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])


def draw_counts(ax: Axes, counts: pd.DataFrame, colours: Colours) -> None:
    """Lines through the columns species, year and count of one site."""
    counts = counts[counts["count"] > 0].sort_values(["species", "year"])
    if counts.empty:
        say_nothing_to_draw(ax, "Nothing was counted")
        return
    points = counts[["year", "count"]].to_numpy(dtype=float)
    names = counts["species"].to_numpy(dtype=object)
    starts = np.flatnonzero(
        np.append(True, (names[1:] != names[:-1]) | (np.diff(points[:, 0]) != 1))
    )
    runs = np.split(points, starts[1:])
    shades = np.array([colours[name] for name in names[starts]])
    width = 0.9 if np.ptp(points[:, 0]) <= 60 else 0.4
    ax.add_collection(LineCollection(runs, colors=shades, linewidths=width))
    alone = np.array([len(run) == 1 for run in runs])
    x, y = points[starts[alone]].T
    ax.scatter(x, y, s=3, c=shades[alone], linewidths=0)
    ax.autoscale_view()
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _abundances(result: FrequencyDependence, ax: Axes) -> None:
    sites = list(result.observations.groupby("site", sort=False))
    sites = sorted(sites, key=lambda pair: -len(pair[1]))[:_MOST_SITES]
    sites.sort(key=lambda pair: natural_key(pair[0]))
    shown = {name for _, counts in sites for name in counts["species"]}
    colours = _colours(result.species[result.species["species"].isin(shown)])
    columns = min(3, len(sites))
    down = ceil(len(sites) / 3)
    labels = ("Year", "Count")
    axes = panels(ax, down, columns, count=len(sites), labels=labels, sharex=True, sharey=True)
    for panel, (site, counts) in zip(axes, sites, strict=True):
        draw_counts(panel, counts, colours)
        panel.set_title(f"Site {site}" if str(site).isdigit() else short(site, 44))
    log_axis(axes[0], "y")
    add_key(axes[columns - 1], colours)


def _test_of(batch: FrequencyDependence, name: str, ax: Axes) -> None:
    _test(batch.community(name), ax)


def _test(result: FrequencyDependence, ax: Axes) -> None:
    axes, persistent = panels(ax, 1, 3), result.species[result.species["persistent"]]
    draw_test(axes, result, _colours(persistent))
    _name_species(axes[1], persistent[persistent["equilibrium"] > _LEAST_DRAWN])


def _name_species(ax: Axes, fits: pd.DataFrame) -> None:
    """All of a few species; of many, those at the edges of the cloud."""
    if fits.empty:
        return
    points = np.column_stack([fits["equilibrium"], -fits["slope"]])
    edges = [*points.argmin(axis=0), *points.argmax(axis=0)]
    order = list(dict.fromkeys([*edges, *range(len(fits))]))
    named = order if len(fits) <= _MOST_LABELLED else order[: len(set(edges))]
    ax.margins(0.15)
    ax.autoscale_view()
    names = [short(name, 22) for name in fits["species"].iloc[named]]
    label_points(ax, points[order], names, _PANEL_INCHES)


def draw_test(axes: Any, result: FrequencyDependence, colours: Colours) -> None:
    """The three panels of one community's test."""
    persistent = result.species[result.species["persistent"]]
    _lines(axes[0], result, persistent, colours)
    _log_log(axes[1], result, persistent, colours)
    _null(axes[2], result)


def _lines(ax: Axes, result: FrequencyDependence, fits: pd.DataFrame, colours: Colours) -> None:
    ax.set(xlabel="Frequency", ylabel="Growth, log(Nₜ₊₁/Nₜ)")
    if fits.empty:
        say_nothing_to_draw(ax, "No persistent species")
        return
    on_logs = result.settings["log_frequency"]
    points = result.observations.dropna(subset="growth")
    points = points[points["species"].isin(fits["species"])]
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.scatter(
        points["frequency"],
        points["growth"],
        s=4,
        c=[colours[name] for name in points["species"]],
        alpha=0.45,
        linewidths=0,
        rasterized=len(points) > _MOST_VECTOR_POINTS,
    )
    x = points.groupby("species")["frequency"].agg(["min", "max"]).loc[fits["species"]].to_numpy()
    y = fits[["intercept"]].to_numpy() + fits[["slope"]].to_numpy() * (np.log(x) if on_logs else x)
    shades = [colours[name] for name in fits["species"]]
    ax.add_collection(LineCollection(list(np.dstack([x, y])), colors=shades, linewidths=1.2))
    ax.autoscale_view()
    by_rank = list(colours.values())
    keys = [Line2D([], [], color=colour, marker=".") for colour in (by_rank[0], by_rank[-1])]
    ax.legend(keys, ["Rarest", "Commonest"], loc="upper right", **_KEY)
    if on_logs:
        log_axis(ax, "x")


def _log_log(ax: Axes, result: FrequencyDependence, fits: pd.DataFrame, colours: Colours) -> None:
    ax.set(xlabel="Equilibrium frequency", ylabel="Self-limitation (−slope)")
    fits = fits[fits["equilibrium"] > _LEAST_DRAWN]
    if fits.empty:
        say_nothing_to_draw(ax, "No persistent species")
        return
    f, strength = fits["equilibrium"].to_numpy(), -fits["slope"].to_numpy()
    ax.scatter(f, strength, s=16, c=[colours[name] for name in fits["species"]], zorder=3)
    slope = result.communities["log_log_slope"].iloc[0]
    if np.isfinite(slope) and len(fits) == result.communities["persistent"].iloc[0]:
        ends = np.array([f.min(), f.max()])
        line = np.exp(np.log(strength).mean() + slope * (np.log(ends) - np.log(f).mean()))
        ax.plot(ends, line, color=ESTIMATE, linewidth=1, label=_minus(f"Log–log slope {slope:.2f}"))
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), **_KEY)
    log_axis(ax, "x")
    log_axis(ax, "y")


def _minus(text: str) -> str:
    return text.replace("-", "−")


def _null(ax: Axes, result: FrequencyDependence) -> None:
    ax.set(xlabel="Pattern", ylabel="Shuffles")
    row = result.communities.iloc[0]
    if row["status"] != "ok":
        say_nothing_to_draw(ax, "Not tested" if row["status"] == "untested" else "No pattern")
        return
    null = result.null[np.isfinite(result.null)]
    # A few wild shuffles would otherwise squeeze all the rest into one bar.
    lower, upper = np.quantile(null, [0.1, 0.9])
    low, high = max(null.min(), 3 * lower - 2 * upper), min(null.max(), 3 * upper - 2 * lower)
    low, high = min(low, row["pattern"]), max(high, row["pattern"])
    margin = 0.03 * (high - low) + 1e-6
    heights, edges = np.histogram(
        null, 40 if len(null) > 500 else 20, (low - margin, high + margin)
    )
    ax.stairs(heights, edges, fill=True, color=NULL, alpha=0.6, label="Shuffled")
    if (beyond := 1 - heights.sum() / len(null)) >= 0.01:
        ax.set_ylabel(f"Shuffles ({beyond:.0%} off the scale)")
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    ax.axvline(row["pattern"], color=OBSERVED, label=f"Observed, p = {row['p']:.2g}")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), **_KEY)
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def _communities(result: FrequencyDependence, ax: Axes) -> None:
    table = result.communities.dropna(subset="pattern")
    table = table.sort_values("pattern", ascending=False, kind="stable").assign(y=range(len(table)))
    tested = table[table["status"] == "ok"]
    if len(tested):
        low, high = np.nanquantile(result.null[tested.index], [0.05, 0.95], axis=1)
        ax.hlines(
            tested["y"], low, high, color=NULL, alpha=0.45, linewidth=4, label="Shuffled, 90%"
        )
        ax.plot(tested["null_mean"], tested["y"], "|", color=NULL, markersize=5, label="Null mean")
    found = table["q"] <= LEVEL
    letter = "p" if result.settings["fdr"] == "none" else "q"
    for rows, label, fill in (
        (table[found], f"Observed, {letter} ≤ {LEVEL}", OBSERVED),
        (table[~found], "Observed, others" if found.any() else "Observed", "white"),
    ):
        if len(rows):
            ax.plot(
                rows["pattern"], rows["y"], "o", color=OBSERVED, markerfacecolor=fill, label=label
            )
    ax.axvline(0, color=GREY, linewidth=0.6, zorder=0)
    if table["pattern"].abs().max() > 8:
        ax.set_xscale("symlog", linthresh=1, linscale=0.4)
        ticks = np.outer([1, 10, 100], [1, 2, 5]).ravel()
        ax.xaxis.set_major_locator(FixedLocator([0, *ticks, *-ticks]))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _minus(f"{value:g}")))
    if len(table) <= _MOST_NAMED:
        ax.set_yticks(table["y"], [short(name, 40) for name in table["community"]], fontsize=7)
    else:
        ax.set(yticks=[], ylabel="Communities")
    ax.tick_params(axis="y", length=0)
    ax.set(xlabel="Pattern", ylim=(-0.8, len(table) - 0.2))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, columnspacing=1)
