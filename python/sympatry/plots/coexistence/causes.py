"""The figure of why the curve rises: the causes stacked under it, and each one's interval."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sympatry._wording import percent
from sympatry.coexistence.area_result import CoexistenceArea
from sympatry.coexistence.causes.wording import CAUSE_LABELS, at_whole_area, is_shown
from sympatry.errors import InputError
from sympatry.plots.coexistence.panels import Years, area_label, chosen_years, survey_of
from sympatry.plots.labels import add_legend
from sympatry.results.drawing.style import ESTIMATE, GREY, PAGE_WIDTH, PARTS, pale, panels, plain

MOST_SURVEYS = 5
_COLOURS = dict(zip(CAUSE_LABELS, (PARTS[k] for k in (0, 1, 2, 4, 5)), strict=True))
_ONE_PLOT = "#F0F0F0"
_FAINT = 0.3
_HATCH = "//////"
_LIMIT: dict[str, Any] = {"color": ESTIMATE, "linestyle": (0, (3, 2)), "linewidth": 0.8}


def surveys_with_causes(result: CoexistenceArea, years: Years = None) -> list[str]:
    """Those that can be drawn."""
    if result.causes is None:
        return []
    known = set(survey_of(at_whole_area(result.causes)))
    return [survey for survey in chosen_years(result, years) if survey in known]


def causes_size(result: CoexistenceArea) -> tuple[float, float]:
    """The figure's size in inches."""
    rows = min(len(surveys_with_causes(result)), MOST_SURVEYS)
    return PAGE_WIDTH, 3.4 if rows == 1 else 0.9 + 1.7 * rows


def causes_caption(result: CoexistenceArea) -> str:
    """What the figure shows."""
    count = len(surveys_with_causes(result))
    left, right = ("(a)", "(b)") if count == 1 else ("Left:", "Right:")
    caption = (
        f"Why the curve rises. {left} The number of species that persist, with the gain that each "
        "cause adds to the richness of one plot stacked beneath it. Hatching marks a loss. "
        f"{right} Each cause's gain over the whole area"
    )
    if result.settings["draws"]:
        caption += (
            f". Values are means of {result.settings['draws']:,} posterior draws, and "
            f"dashed lines and bars are central {percent(result.settings['interval'])} intervals. "
            "A cause whose interval includes 0 is pale, with an open point."
        )
    else:
        caption += ". The parameters have no draws, so there are no intervals."
    caption += " Priority is the gain from plots that are alike, but are won by different species."
    if count > MOST_SURVEYS:
        caption += f" The first {MOST_SURVEYS} of {count} surveys are shown."
    return caption


def draw_causes(result: CoexistenceArea, ax: Axes, *, years: Years = None) -> None:
    """A row of two panels for each survey."""
    surveys = surveys_with_causes(result, years)[: MOST_SURVEYS if years is None else None]
    if result.causes is None or not surveys:
        raise InputError("Those years have no causes to draw. The cautions say why.")
    causes = result.causes.dropna(subset="gain")
    if not result.settings["dispersal"]:
        causes = causes[causes["cause"] != "dispersal"]
    axes = panels(ax, len(surveys), 2, sharex="col", sharey="col", width_ratios=[3, 2])
    rows = axes.reshape(-1, 2)
    for (left, right), survey in zip(rows, surveys, strict=True):
        own = causes[survey_of(causes) == survey]
        _stack(left, own, result.curve[survey_of(result.curve) == survey])
        _intervals(right, at_whole_area(own))
        left.set_title(plain(survey))
        left.set_ylabel("Number of species")
    left, right = rows[-1]
    left.set_xlabel(area_label(result))
    left.set_ylim(bottom=0)
    in_plots = result.settings["area_unit"] == "plots"
    left.xaxis.set_major_locator(MaxNLocator(9, integer=in_plots, steps=[1, 2, 5, 10]))
    left.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    right.set_xlabel("Gain over the whole area (species)")
    if np.ptp(right.get_xlim()) < 0.5:
        right.set_xlim(np.add(right.get_xlim(), [-0.25, 0.25]))
    add_legend(list(axes), _key(causes, result.settings))


def _stack(ax: Axes, causes: pd.DataFrame, curve: pd.DataFrame) -> None:
    """Gains pile up from the richness of one plot. Losses hang from their top, to the curve."""
    gains = causes.pivot(index="area", columns="cause", values="gain")
    last = at_whole_area(causes).set_index("cause")
    shown, area = is_shown(last), gains.index.to_numpy()
    curve = curve[curve["area"].isin(area)]
    one_plot = curve["posterior_mean" if "posterior_mean" in curve else "coexisting"].iloc[0]
    colours = {c: _COLOURS[c] if shown[c] else pale(_COLOURS[c], _FAINT) for c in last.index}
    edge = np.full(len(area), one_plot)
    ax.fill_between(area, 0, edge, color=_ONE_PLOT, linewidth=0)
    for cause, colour in colours.items():
        top = edge + np.maximum(gains[cause].to_numpy(), 0)
        ax.fill_between(area, edge, top, color=colour, linewidth=0)
        edge = top
    for cause, colour in colours.items():
        bottom = edge + np.minimum(gains[cause].to_numpy(), 0)
        look: dict[str, Any] = {"facecolor": "#FFFFFF99", "edgecolor": colour, "hatch": _HATCH}
        ax.fill_between(area, bottom, edge, linewidth=0, **look)
        edge = bottom
    for end in curve.filter(["posterior_low", "posterior_high"]):
        ax.plot(area, curve[end], **_LIMIT)
    marker = "o" if len(area) <= 15 else ""
    ax.plot(area, edge, color=ESTIMATE, marker=marker, mec="white", mew=0.5, ms=4.5)


def _intervals(ax: Axes, rows: pd.DataFrame) -> None:
    """In the order of the stack, from the bottom up."""
    ax.axvline(0, color=GREY, linewidth=0.7)
    for y, (row, shown) in enumerate(zip(rows.to_dict("records"), is_shown(rows), strict=True)):
        colour = _COLOURS[row["cause"]]
        ax.hlines(
            y, row["low"], row["high"], color=colour if shown else pale(colour, _FAINT), linewidth=3
        )
        ax.plot(row["gain"], y, "o", color=colour, mfc=colour if shown else "white", markersize=6)
    ax.set_yticks(range(len(rows)), [CAUSE_LABELS[cause] for cause in rows["cause"]])
    ax.set_ylim(-0.6, len(rows) - 0.4)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)


def _key(causes: pd.DataFrame, settings: Mapping[str, Any]) -> dict[str, Artist]:
    entries: dict[str, Artist] = {"Persistent": Line2D([], [], color=ESTIMATE, marker="o")}
    if settings["draws"]:
        entries[f"Its {percent(settings['interval'])} interval"] = Line2D([], [], **_LIMIT)
    entries["In one plot"] = Patch(color=_ONE_PLOT)
    for cause in causes["cause"].unique():
        entries[CAUSE_LABELS[cause]] = Patch(color=_COLOURS[cause])
    if (causes["gain"] < -0.02).any():
        entries["Loss"] = Patch(facecolor="white", edgecolor=GREY, hatch=_HATCH, linewidth=0)
    if settings["draws"] and not is_shown(at_whole_area(causes)).all():
        look: dict[str, Any] = {"marker": "o", "mec": GREY, "mfc": "white", "linewidth": 3}
        entries["Pale: interval includes 0"] = Line2D([], [], color=pale(GREY, _FAINT), **look)
    return entries
