"""Figures of fitted interactions."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from sympatry._wording import JOIN
from sympatry.lotka_volterra import InteractionFit
from sympatry.plots.labels import distinct, key_below, rows_of, short
from sympatry.results.drawing.style import (
    FEASIBLE,
    GREY,
    INTERACTIONS,
    NULL,
    PAGE_WIDTH,
    PALETTE,
    UNKNOWN,
    Plate,
    even_grid,
    panels,
    plates,
)
from sympatry.tables import natural_key

_MOST_COLOURED, _MOST_PANELS, _MOST_BARS, _MOST_NAMED = 7, 6, 24, 40


def _under(table: Any, treatment: object) -> pd.DataFrame:
    """The rows of one treatment: the one named, or the first."""
    if "treatment" not in table:
        return pd.DataFrame(table)
    level = table["treatment"].iloc[0] if treatment is None else treatment
    return rows_of(table, "treatment", level)


def _colours(rows: pd.DataFrame) -> dict[str, str]:
    """A colour for each of the commonest species, in order of name; the rest are grey."""
    common = rows.groupby("species")["observed"].mean().nlargest(_MOST_COLOURED).index
    return dict(zip(sorted(common, key=natural_key), PALETTE, strict=False))


def _with_key(ax: Axes, rows: pd.DataFrame, *shape: int, **grid: Any) -> Any:
    """Panels that share their axes, with the key to the species below them."""
    colours = _colours(rows)
    entries = dict(zip(distinct(colours, 34), colours.values(), strict=True))
    if rows["species"].nunique() > len(colours):
        entries["Rarer species"] = NULL
    across = min(len(entries), 95 // (max(map(len, entries)) + 7))
    heights = [14 * shape[0] ** 0.6, math.ceil(len(entries) / across) + 0.3]
    above, key = panels(ax, 2, 1, height_ratios=heights)
    axes = panels(above, *shape, sharex=True, sharey=True, **grid)
    handles = [Line2D([], [], color=c, marker="o", ls="", label=s) for s, c in entries.items()]
    key_below(key, handles, across)
    return axes


def _log_scale(ax: Axes, which: str, observed: "pd.Series[float]") -> tuple[float, float]:
    """A logarithmic axis with room around what was observed, and its limits."""
    room = max((observed.max() / observed.min()) ** 0.12, 1.5)
    limits = observed.min() / room, observed.max() * room
    ax.set(**{f"{which}scale": "log", f"{which}lim": limits})
    axis = getattr(ax, f"{which}axis")
    axis.set_minor_locator(NullLocator())
    if limits[1] < 300 * limits[0] and limits[0] > 1e-4 and limits[1] < 1e5:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if limits[1] < 30 * limits[0] else (1, 3)))
        axis.set_major_formatter("{x:,g}")
    return limits


def _shifted(rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """With what lies below the reach of a logarithmic axis drawn at its edge."""
    least = rows["observed"][rows["observed"] > 0].min()
    if "offset" in rows:
        least = max(least, rows["offset"].min() / 30)
    if (rows["observed"] >= least).all():
        return rows
    return rows.assign(**{column: rows[column].clip(lower=least) for column in columns})


def _against_observed(ax: Axes, rows: pd.DataFrame, label: str) -> None:
    titles = {"predicted": "With interactions", "baseline": "Without"}
    rows = _shifted(rows, ["observed", *titles])
    colours = rows["species"].map(_colours(rows)).fillna(NULL).to_numpy()
    size = 16 if len(rows) < 200 else 7
    axes = _with_key(ax, rows, 1, 2, labels=("Observed abundance", label))
    for panel, (column, title) in zip(axes, titles.items(), strict=True):
        low, high = _log_scale(panel, "x", rows["observed"])
        _log_scale(panel, "y", rows["observed"])
        panel.plot([low, high], [low, high], color=GREY, linewidth=0.8, zorder=0)
        values = rows[column]
        for marker, shown in (
            ("o", values.between(low, high)),
            ("v", values < low),
            ("^", values > high),
        ):
            x, y = rows["observed"][shown], values[shown].clip(low, high)
            if shown.any():
                panel.scatter(
                    x, y, size, colours[shown], marker=marker, lw=0, alpha=0.8, clip_on=False
                )
        panel.set_title(title)


def _predicted(fit: InteractionFit, ax: Axes, treatment: object = None) -> None:
    _against_observed(ax, _under(fit.predictions, treatment), "Predicted when left out")


def _test(fit: InteractionFit, ax: Axes, treatment: object = None) -> None:
    _against_observed(ax, _under(fit.test_predictions, treatment), "Predicted from the start")


def _courses(fit: InteractionFit, treatment: object = None) -> pd.DataFrame:
    """The predictions for replicates that have several times, those of most species first."""
    rows = _under(fit.predictions, treatment)
    counts = rows.groupby("replicate", sort=False)[["time", "species"]].nunique()
    names = counts[counts["time"] > 1].sort_values("species", ascending=False, kind="stable").index
    return rows.set_index("replicate").loc[names].reset_index()


def _series(fit: InteractionFit, ax: Axes, treatment: object = None) -> None:
    rows = _courses(fit, treatment)
    names = rows["replicate"].unique()[:_MOST_PANELS]
    rows = _shifted(rows[rows["replicate"].isin(names)], ["observed", "predicted"])
    colours = _colours(rows)
    rows = rows[rows["species"].isin(colours)]
    shape = even_grid(len(names), 3)
    axes = _with_key(ax, rows, *shape, count=len(names), labels=("Time", "Abundance"))
    for panel, name in zip(axes, names, strict=True):
        own = rows[rows["replicate"] == name]
        lines = own.pivot(index="time", columns="species", values="predicted")
        for species, values in lines.items():
            panel.plot(lines.index, values, color=colours[str(species)], linewidth=0.9)
        panel.scatter(own["time"], own["observed"], 9, own["species"].map(colours), linewidths=0)
        _log_scale(panel, "y", rows["observed"])
        panel.set_title(f"Replicate {short(name, 20)}" if len(names) > 1 else "")


def _matrix(fit: InteractionFit, ax: Axes, treatment: object = None) -> None:
    rows = _under(fit.coefficients, treatment).query("term == 'alpha'")
    names = rows["focal"].unique()
    n = len(names)
    values = rows["estimate"].where(rows["determined"]).to_numpy().reshape(n, n)
    # A few large effects, of the rarest species, would leave every other cell white.
    reach = np.quantile(rows["estimate"].abs(), 0.97 if n > 5 else 1) or 1
    ax.set_facecolor(UNKNOWN)
    mesh = ax.pcolormesh(
        values, cmap=INTERACTIONS, norm=CenteredNorm(0, reach), edgecolors="white", linewidth=5 / n
    )
    clear = np.flatnonzero(((rows["low"] > 0) | (rows["high"] < 0)) & rows["determined"])
    ax.scatter(clear % n + 0.5, clear // n + 0.5, min(22, 250 / n), "black", ec="white", lw=0.5)
    places, labels = np.arange(n) + 0.5, distinct(names, 28)
    if n <= _MOST_NAMED:
        turned: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        crowded = n * max(map(len, labels)) > 45
        ax.set_xticks(places, labels, size=min(8, 200 / n), **(turned if crowded else {}))
        ax.set_yticks(places, labels, size=min(8, 200 / n))
    ax.set(xlabel="Effect of", ylabel="On", ylim=(n, 0))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    extend: Any = "both" if n > 5 else "neither"
    ax.figure.colorbar(mesh, ax=ax, extend=extend, label="A (positive is competition)")


def _others(fit: InteractionFit, treatment: object = None) -> pd.DataFrame:
    """The combinations that were not grown, the likeliest first."""
    rows = _under(fit.combinations, treatment).drop_duplicates("community")
    others = rows[rows["replicates"] == 0].sort_values(["p_feasible", "size"], ascending=False)
    return others.head(_MOST_BARS)


def _brief(community: str) -> str:
    """Every member's name is cut, since cutting the whole would hide some members."""
    members = community.split(JOIN)
    return JOIN.join(short(name, max(6, 48 // len(members) - 2)) for name in members)


def _combinations(fit: InteractionFit, ax: Axes, treatment: object = None) -> None:
    rows = _others(fit, treatment)
    ax.barh(np.arange(len(rows)), rows["p_feasible"], 0.7, color=FEASIBLE)
    ax.set_yticks(np.arange(len(rows)), list(map(_brief, rows["community"])))
    ax.set(xlim=(0, 1), ylim=(len(rows) - 0.4, -0.6), xlabel="Probability of being feasible")


@plates.register
def _(fit: InteractionFit) -> list[Plate]:
    table, found = fit.coefficients, []
    first = " The first treatment is shown." if "treatment" in table else ""
    key = (
        " On the line, the two agree. Triangles are predictions beyond the axes, or of infeasible "
        "communities. Zeros and the very smallest values lie along the lower and left edges."
    )
    if fit.test_predictions is not None:
        caption = "The readings of the test's cultures, and what was predicted for them."
        found.append(Plate("test", caption + key + first, partial(_test, fit), (6.4, 4.0)))
    if fit.predictions is not None:
        caption = "Abundances that were left out of the fit, and what was predicted for them."
        draw = partial(_predicted, fit)
        found.append(Plate("predicted", caption + key + first, draw, (6.4, 4.0)))
    caption = (
        "The fitted interactions, per unit of abundance. A dot marks a 90% interval that excludes "
        "0, and grey a coefficient that the data do not determine."
    )
    size = (4.8, 3.6) if table["focal"].nunique() <= 6 else (PAGE_WIDTH, 5.8)
    found.append(Plate("matrix", caption + first, partial(_matrix, fit), size))
    is_timed = fit.predictions is not None and "time" in fit.predictions
    if is_timed and (count := _courses(fit)["replicate"].nunique()):
        caption = "Samples (points), and their predictions from earlier ones when left out (lines)."
        if table["focal"].nunique() > _MOST_COLOURED:
            caption += f" No more than the {_MOST_COLOURED} commonest species are drawn."
        if count > _MOST_PANELS:
            caption += f" {_MOST_PANELS} of {count} replicates are shown."
        size = (PAGE_WIDTH, 3.3 if count <= 3 else 5.0)
        found.append(Plate("series", caption + first, partial(_series, fit), size))
    if fit.combinations is not None and (count := len(_others(fit))):
        caption = "The likeliest of the combinations that were not found in the experiment."
        size = (PAGE_WIDTH, 1.0 + 0.18 * count)
        found.append(Plate("combinations", caption + first, partial(_combinations, fit), size))
    return found
