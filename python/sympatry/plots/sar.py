"""Figures of species–area models."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from sympatry._checks import one_of
from sympatry._wording import percent
from sympatry.results.drawing.style import (
    COMPARED,
    ESTIMATE,
    GREY,
    MEDIUM,
    NULL,
    OBSERVED,
    PAGE_WIDTH,
    PARTS,
    Plate,
    panels,
    plain,
    plates,
)
from sympatry.sar.inference import CRITERIA
from sympatry.sar.lines import FLAT_THEN_SLOPING, STRAIGHT, TWO_SLOPES
from sympatry.sar.result import SpeciesArea, group_names, tables_of

Tables = Mapping[str, pd.DataFrame]

_AXES = {"linear": "Linear", "semi-log": "Semi-log", "log-log": "Log–log"}
_SUBSETS = {"all": "All islands", "large": "Without small islands"}
_CLASSIC = {"power": ("Power law", COMPARED), "loga": ("Semi-log", PARTS[1])}
_FORMS = {
    STRAIGHT: (NULL, ":"),
    FLAT_THEN_SLOPING: (PARTS[0], "--"),
    TWO_SLOPES: (PARTS[4], "-"),
}
_MOST_GROUPS = 9


def _log_ticks(axis: Axis, values: Any) -> None:
    """Plain numbers at few ticks: they read better than powers of ten, and draw much faster."""
    decades = math.log10(values.max() / values.min()) if len(values) else 3
    subs = (1.0,) if decades > 2 else (1.0, 2.0, 5.0)
    axis.set_major_locator(LogLocator(subs=subs, numticks=6) if decades > 0.8 else MaxNLocator(4))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def _area_label(unit: str | None) -> str:
    return f"Area ({plain(unit)})" if unit else "Area"


def _top(tables: Tables, *limits: str) -> float:
    """Room for the islands, the power law and some columns of the curve, unless one is wild."""
    islands, classic = tables["islands"], tables["classic"]
    with np.errstate(all="ignore"):
        reach = (classic["power_c"] * islands["area"].max() ** classic["power_z"]).max()
    peak = islands["richness"].max() or 1
    highest = tables["curve"].filter(limits).max()
    return float(np.fmax.reduce([1.1 * peak, min(reach, 1.6 * peak), *highest.clip(0, 2.5 * peak)]))


def _islands(ax: Axes, tables: Tables, axes: str, unit: str | None, *limits: str) -> None:
    """The data on one pair of axes, with room for the columns of the curve named in `limits`."""
    islands, top = tables["islands"], _top(tables, *limits)
    if axes == "log-log":
        islands = islands[islands["richness"] > 0]
    for used, part in islands.groupby("used"):
        face, label = (OBSERVED, "Island") if used else ("white", "Small island")
        points: dict[str, Any] = {"mfc": face, "mec": OBSERVED, "mew": 0.6, "ms": 3.2, "zorder": 3}
        ax.plot(part["area"], part["richness"], "o", label=label, **points)
    richness = islands["richness"].to_numpy()
    if axes != "linear" and len(islands):
        ax.set_xscale("log")
        _log_ticks(ax.xaxis, islands["area"].to_numpy())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(4))
    if axes == "log-log" and len(islands):
        ax.set_yscale("log")
        ax.set_ylim(richness.min() / 1.6, top * 1.3)
        _log_ticks(ax.yaxis, richness)
    else:
        ax.set_ylim(-0.03 * top, 1.06 * top)
    ax.set(xlabel=_area_label(unit), ylabel="Species richness")


def _legend(ax: Axes, where: Literal["upper left", "best"] = "upper left") -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc=where, fontsize=7, handlelength=1.8, borderaxespad=0.2)


def _classic_lines(ax: Axes, tables: Tables, row: Any, label: str, **style: Any) -> None:
    islands = tables["islands"]
    area = islands["area"][islands["used"] | (row["islands"] == "all")]
    if not math.isfinite(row["loga_z"]):
        return
    x = np.geomspace(area.min(), area.max(), 100)
    with np.errstate(all="ignore"):
        power = row["power_c"] * x ** row["power_z"]
    for model, y in (("power", power), ("loga", row["loga_c"] + row["loga_z"] * np.log(x))):
        name, colour = _CLASSIC[model]
        text = label.format(name, row[f"{model}_r2"])
        ax.plot(x, np.maximum(y, 0), color=colour, label=text, **style)


def _average(ax: Axes, tables: Tables, axes: str, result: SpeciesArea) -> None:
    curve = tables["curve"]
    _islands(ax, tables, axes, result.unit, "high", "new_high")
    if curve["average"].notna().any():
        ax.plot(curve["area"], curve["average"], color=ESTIMATE, lw=1.8, label="Model average")
    if curve["low"].notna().any():
        label = f"{percent(result.settings['level'])} band"
        band = curve["area"], curve["low"], curve["high"]
        ax.fill_between(*band, color=ESTIMATE, alpha=0.2, lw=0, label=label)
    if "new_low" in curve and curve["new_low"].notna().any():
        for limit, label in (("new_low", "One new island"), ("new_high", "")):
            ax.plot(curve["area"], curve[limit], color=ESTIMATE, lw=0.7, ls=":", label=label)
    _classic_lines(ax, tables, tables["classic"].iloc[-1], "{}", lw=1.0)
    if axes == "semi-log":
        _legend(ax)


def _classic(ax: Axes, tables: Tables, subset: str, result: SpeciesArea) -> None:
    _islands(ax, tables, "semi-log", result.unit)
    row = tables["classic"].iloc[0 if subset == "all" else -1]
    _classic_lines(ax, tables, row, "{}, R² = {:.2f}")
    _legend(ax)


def _broken(ax: Axes, tables: Tables, axes: str, result: SpeciesArea) -> None:
    islands, logged = tables["islands"], axes == "log-log"
    _islands(ax, tables, axes, result.unit)
    fitted = islands[islands["used"] & ((islands["richness"] > 0) | (not logged))]
    area, richness = fitted["area"].to_numpy(), fitted["richness"].to_numpy()
    for row in tables["breakpoints"].query("axes == @axes").to_dict("records"):
        knot, height = row["breakpoint"], row["at_breakpoint"]
        if row["form"] == STRAIGHT:
            # A regression passes through the means.
            knot = np.exp(np.log(area).mean())
            height = np.exp(np.log(richness).mean()) if logged else richness.mean()
        x = np.array([area.min(), knot, area.max()])
        rise = np.where(x < knot, row["slope_below"], row["slope_above"]) * np.log(x / knot)
        colour, dashes = _FORMS[row["form"]]
        label = f"{row['form'].capitalize()} ({row['weight']:.0%})"
        y = height * np.exp(rise) if logged else height + rise
        ax.plot(x, y, color=colour, ls=dashes, label=label)
    _legend(ax)


def _residuals(ax: Axes, tables: Tables, axes: str, result: SpeciesArea) -> None:
    islands = tables["islands"].dropna(subset="quantile_residual")
    ax.axhspan(-1.96, 1.96, color=GREY, alpha=0.12, lw=0, label="95% expected here")
    ax.axhline(0, color=GREY, lw=0.7)
    ax.plot(
        islands["area"], islands["quantile_residual"], "o", color=OBSERVED, ms=3.2, label="Island"
    )
    if len(islands):
        ax.set_xscale("log")
        _log_ticks(ax.xaxis, islands["area"].to_numpy())
    reach = 1.08 * islands["quantile_residual"].abs().to_numpy().max(initial=2.8)
    ax.set(xlabel=_area_label(result.unit), ylabel="Quantile residual", ylim=(-reach, reach))
    _legend(ax)


def _weights(ax: Axes, tables: Tables, axes: str, result: SpeciesArea) -> None:
    table = tables["table"].dropna(subset="weight")
    table = table[(table["weight"] >= 0.001) | table["model"].isin(_CLASSIC)]
    colours = [_CLASSIC.get(name, ("", ESTIMATE))[1] for name in table["model"]]
    names = [
        f"{plain(name)} *" if flags else plain(name)
        for name, flags in zip(table["model"], table["flags"], strict=True)
    ]
    bars = ax.barh(np.arange(len(table)), table["weight"], color=colours, height=0.7)
    # The classic forms are always listed, and may have no bar to see.
    tiny = ["< 0.001" if weight < 0.001 else "" for weight in table["weight"]]
    ax.bar_label(bars, tiny, fontsize=7, padding=2)
    ax.set_yticks(np.arange(len(table)), names)
    ax.tick_params(axis="y", length=0)
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5]))
    ax.set_ylim(max(len(table), 4) - 0.4, -0.6)
    ax.set(xlabel=f"{CRITERIA[result.settings['criterion']]} weight", xlim=(0, None))


def _plate(
    result: SpeciesArea,
    name: str,
    caption: str,
    fill: Callable[[Axes, Tables, str, SpeciesArea], None],
    views: tuple[str, ...],
    height: float,
) -> Plate:
    """A figure with a panel for each group and each of `views`."""
    groups = group_names(result)

    def grid(n_groups: int, n_views: int) -> tuple[int, int]:
        columns = n_views if n_views > 1 else 2 if n_groups == 4 else min(n_groups, 3)
        return math.ceil(n_groups * n_views / columns), columns

    def draw(ax: Axes, *, panel: str | None = None, group: object = None) -> None:
        shown = groups[:_MOST_GROUPS] if group is None else [one_of(str(group), "group", groups)]
        chosen = views if panel is None else (one_of(panel, "panel", views),)
        cells = [(own, view) for own in shown for view in chosen]
        made = panels(ax, *grid(len(shown), len(chosen)), count=len(cells))
        for cell, (own, view) in zip(made, cells, strict=True):
            fill(cell, tables_of(result, own), view, result)
            if len(chosen) == 1 and fill is _average and view != "semi-log":
                _legend(cell, "best")
            title = [plain(own)] if own else []
            if len(chosen) > 1:
                title.append((_AXES | _SUBSETS)[view])
            cell.set_title(" · ".join(title), loc="left")

    rows, columns = grid(min(len(groups), _MOST_GROUPS), len(views))
    if len(groups) > _MOST_GROUPS:
        caption += f" The first {_MOST_GROUPS} of {len(groups)} groups are shown."
    return Plate(name, caption, draw, (PAGE_WIDTH, height * rows) if columns > 1 else MEDIUM)


@plates.register
def _(result: SpeciesArea) -> list[Plate]:
    plate = partial(_plate, result)
    zeros = ""
    if (result.islands["richness"] == 0).any():
        zeros = " Islands with no species cannot be shown on log–log axes."
    caption = "The islands, the model average with its bootstrap band, and the two classic forms."
    if "new_low" in result.curve:
        caption += " Dotted lines are the limits for one new island."
    if set(result.curve) & set(result.islands) - {"group", "area"}:
        caption += " Further columns are at their typical values for each area."
    found = [plate("fits", caption + zeros, _average, tuple(_AXES), 2.6)]
    if result.table["weight"].notna().any():
        caption = (
            "Each model's share of the support, if 0.1% or more. The power law and the semi-log "
            "(loga) are always shown, in their own colours. A star marks a fit with a flag."
        )
        found.append(plate("weights", caption, _weights, ("weights",), 3.2))
    if "quantile_residual" in result.islands and result.table["weight"].notna().any():
        caption = (
            "Randomised quantile residuals of the best model. If it and the family are right, "
            "they show no trend, and 95% lie in the grey band."
        )
        found.append(plate("residuals", caption, _residuals, ("residuals",), 2.5))
    if "group" in result.table or not result.islands["used"].all():
        filtered = not result.islands["used"].all()
        caption = "The power law and the semi-log, fitted to all islands"
        caption += " (left) and without the small ones (right)." if filtered else "."
        subsets = tuple(_SUBSETS) if filtered else ("all",)
        found.append(plate("classic", caption, _classic, subsets, 2.5))
    if len(result.breakpoints):
        caption = (
            "Straight and broken lines, with their AICc weights on each pair of axes. A broken "
            "line wins on any curve that bends, so only the findings say whether there is a break."
        )
        found.append(plate("breakpoints", caption + zeros, _broken, ("semi-log", "log-log"), 2.9))
    return found
