"""Figures of invasion growth rates: their terms, and the verdict on each pair."""

import math
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from sympatry._wording import percent
from sympatry.errors import InputError
from sympatry.persistence.mechanisms.invasion import FEEBLE, MISSING, UNBOUNDED, UNDECIDED, UNKNOWN
from sympatry.persistence.mechanisms.pairs import COEXIST, EXCLUSION, PRIORITY, RUNAWAY, TOGETHER
from sympatry.persistence.mechanisms.result import Mechanisms, terms_of, with_growth
from sympatry.persistence.mechanisms.terms import ALL_TERMS
from sympatry.plots.labels import add_legend, in_lines, rows_of, short
from sympatry.results.drawing import style
from sympatry.results.drawing.style import GREY, PAGE_WIDTH, Plate, pale, panels, plates
from sympatry.tables import natural_key

_TERM_COLOURS = dict(
    zip(ALL_TERMS, (style.PARTS[k] for k in (0, 1, 2, 5, 7, 6, 3, 4)), strict=True)
)
_NO_VERDICT = "no verdict"
_VERDICT_COLOURS = {
    COEXIST: pale(style.ESTIMATE),
    TOGETHER: pale(style.ESTIMATE, 0.2),
    EXCLUSION: pale(style.LOST, 0.4),
    PRIORITY: pale(style.PRIORITY_EFFECT, 0.8),
    FEEBLE: pale(style.LOST, 0.85),
    UNBOUNDED: pale(style.RUNAWAY),
    RUNAWAY: pale(style.RUNAWAY, 0.8),
    UNKNOWN: pale(style.UNKNOWN, 1),
    UNDECIDED: pale(style.UNKNOWN, 0.6),
    MISSING: pale(style.UNKNOWN, 0.25),
    _NO_VERDICT: pale(GREY, 0.8),
}
_MOST_BARS, _MOST_PAIRED = 150, 40
_OUTLINED = [withStroke(linewidth=1.7, foreground="white")]
_ROW = 0.19  # inches


@plates.register
def _plates(result: Mechanisms) -> list[Plate]:
    plot = _default_plot(result)
    where = f" Plot {plot} is shown." if plot is not None else ""
    figures = []
    if len(rows := _drawn(result, None)):
        whiskers = (
            f"the central {percent(result.settings['interval'])} of the posterior draws"
            if "low" in rows
            else "two Monte Carlo standard errors, which may be too short to see"
        )
        known = len(with_growth(_in_plot(result, result.table, plot)))
        cut = (
            f" Only the first {len(rows)} of {known:,} invasions fit." if known > len(rows) else ""
        )
        grid, tallest = _grid(result, rows)
        height = 0.35 + (_ROW if len(rows) > 8 else 0.3) * max(tallest, 3)
        figures.append(
            Plate(
                "terms",
                "Each species' mean log growth when rare (diamonds), and the terms that add "
                f"up to it. Terms to the right help it invade. Whiskers span {whiskers}."
                f"{where}{cut}",
                partial(_draw_terms, result),
                (PAGE_WIDTH, 1 + grid[0] * height),
            )
        )
    pairs = _in_plot(result, result.pairs, plot)
    if (n := len(_species(pairs))) > 3:
        inside = (
            "Numbers are the probability of coexistence."
            if "probability" in pairs
            else "An arrow points to the species that excludes the other."
        )
        if n > _MOST_PAIRED:
            where += f" The first {_MOST_PAIRED} species fit."
        side = min(2.4 + 0.3 * n, PAGE_WIDTH)
        figures.append(
            Plate(
                "pairs",
                f"The outcome for each pair, which coexists if each can invade the other. {inside}"
                f"{where}",
                partial(_draw_pairs, result),
                (max(side, 4.6), side),
            )
        )
    return figures


def _default_plot(result: Mechanisms) -> object:
    """The plot with the most growth rates."""
    if "plot" not in result.table:
        return None
    known = with_growth(result.table)
    rows = known if len(known) else result.table
    return rows.groupby("plot", sort=False).size().idxmax()


def _in_plot(result: Mechanisms, table: pd.DataFrame, plot: object) -> pd.DataFrame:
    """The rows of one plot, if there are plots; by default, of `_default_plot`."""
    plot = _default_plot(result) if plot is None else plot
    return table if plot is None else rows_of(table, "plot", plot)


def _drawn(result: Mechanisms, plot: object) -> pd.DataFrame:
    rows = with_growth(_in_plot(result, result.table, plot))
    if len(rows) > _MOST_BARS:
        whole = rows[rows["invader"].isin(rows["invader"].iloc[:_MOST_BARS])]
        rows = whole[whole["invader"] != rows["invader"].iloc[_MOST_BARS]]
    return rows


def _by_invader(result: Mechanisms, rows: pd.DataFrame) -> bool:
    """Whether each invader has a panel, and not just a bar."""
    return result.settings["residents"] == "each" and len(rows) > 8


def _grid(result: Mechanisms, rows: pd.DataFrame) -> tuple[tuple[int, int], int]:
    """The rows and columns of panels, and the rows of bars in each."""
    if not _by_invader(result, rows):
        return (1, 1), len(rows)
    count = rows["invader"].nunique()
    columns = 2 if count == 4 else min(count, 3)
    return (math.ceil(count / columns), columns), rows["resident"].nunique()


def _draw_terms(result: Mechanisms, ax: Axes, plot: object = None) -> None:
    rows = _drawn(result, plot)
    if rows.empty:
        raise InputError(f"No invasion in plot {plot} has a growth rate. The table says why.")
    (down, across), tallest = _grid(result, rows)
    label = "Mean log growth when rare"
    if _by_invader(result, rows):
        groups = rows.groupby("invader", sort=False)
        labels = label, "Resident"
        axes = panels(ax, down, across, count=len(groups), labels=labels, sharex=True, sharey=True)
        residents = pd.Index(sorted(rows["resident"].unique(), key=natural_key))
        for panel, (invader, own) in zip(axes, groups, strict=True):
            _bars(panel, own, residents.get_indexer(pd.Index(own["resident"])))
            panel.set_title(in_lines(f"{invader} invades", 22), loc="left", fontsize=8.5)
        names = [short(name) for name in residents]
    else:
        axes = panels(ax, 1, 1)
        _bars(ax, rows, np.arange(len(rows)))
        ax.set_xlabel(label)
        names = [short(name, 36) for name in rows["invader"]]
        if result.settings["residents"] == "all":
            ax.set_ylabel("Invader of all the others")
        else:
            among = " among " if max(map(len, names)) < 16 else "\namong "
            names = [f"{i}{among}{short(r)}" for i, r in zip(names, rows["resident"], strict=True)]
    axes[0].set_yticks(range(tallest), names)
    axes[0].set_ylim(tallest - 0.4, -0.6)
    if rows[terms_of(rows)].abs().to_numpy().max() < 0.01:
        # Rounding errors must not be blown up into bars.
        axes[0].update_datalim([(-0.01, 0), (0.01, 0)])
        axes[0].autoscale_view(scaley=False)
    entries: dict[str, Artist] = {
        term.replace("_", " ").capitalize(): Patch(color=_TERM_COLOURS[term])
        for term in terms_of(rows)
    }
    entries["Growth"] = Line2D([], [], color="black", marker="D", markersize=3.5, linewidth=0.9)
    add_legend(list(axes), entries)


def _bars(ax: Axes, rows: pd.DataFrame, y: NDArray[np.intp]) -> None:
    terms = rows[terms_of(rows)].to_numpy()
    right, left = np.maximum(terms, 0), np.minimum(terms, 0)
    starts = np.where(terms >= 0, right.cumsum(axis=1), left.cumsum(axis=1)) - terms
    ax.use_sticky_edges = False
    for k, term in enumerate(terms_of(rows)):
        ax.barh(y, terms[:, k], 0.7, starts[:, k], color=_TERM_COLOURS[term], linewidth=0)
    growth, spread = rows["growth"], 2 * rows["se"]
    ends = (rows["low"], rows["high"]) if "low" in rows else (growth - spread, growth + spread)
    ax.hlines(y, *ends, color="black", linewidth=0.9, path_effects=_OUTLINED)
    ax.plot(growth, y, "D", color="black", markersize=3.8, markeredgecolor="white", mew=0.4)
    ax.axvline(0, color=GREY, linewidth=0.7)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


def _species(pairs: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys([*pairs["first"], *pairs["second"]]))


def _draw_pairs(result: Mechanisms, ax: Axes, plot: object = None) -> None:
    pairs = _in_plot(result, result.pairs, plot)
    names = _species(pairs)[:_MOST_PAIRED]
    pairs, n = pairs[pairs["second"].isin(names)], len(names) - 1
    index = pd.Index(names)
    x, y = index.get_indexer(pd.Index(pairs["first"])), index.get_indexer(pd.Index(pairs["second"]))
    verdicts = pairs["outcome"].where(pairs["outcome"].isin(list(_VERDICT_COLOURS)), _NO_VERDICT)
    cells = np.ones((n, n, 4))
    cells[y - 1, x] = to_rgba_array([_VERDICT_COLOURS[verdict] for verdict in verdicts])
    edges = np.arange(n + 1) - 0.5
    ax.pcolormesh(edges, edges + 1, cells, edgecolors="white", linewidth=1)
    if "probability" in pairs:
        marks = ["" if np.isnan(p) else f"{p:.2f}" for p in pairs["probability"]]
    else:
        arrows = np.where(pairs["winner"] == pairs["first"], "↓", "←")
        marks = np.where(verdicts == EXCLUSION, arrows, "").tolist()
    size = min(8, 120 / n) if "probability" in pairs else min(12, 250 / n)
    for column, row, mark in zip(x.tolist(), y.tolist(), marks, strict=True):
        if mark:
            ax.text(column, row, mark, ha="center", va="center", fontsize=size)
    labels = [short(name) for name in names]
    ax.set_xticks(range(n), labels[:-1], rotation=45, ha="right", rotation_mode="anchor")
    ax.set_yticks(range(1, n + 1), labels[1:])
    ax.set_ylim(n + 0.5, 0.5)
    ax.tick_params(length=0, labelsize=min(8, 250 / n))
    ax.spines[:].set_visible(False)
    shown = [verdict for verdict in _VERDICT_COLOURS if verdict in set(verdicts)]
    add_legend([ax], {each.capitalize(): Patch(color=_VERDICT_COLOURS[each]) for each in shown})
