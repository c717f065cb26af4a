"""Figures of coexistence–area curves."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from sympatry._wording import percent
from sympatry.coexistence.area_result import CoexistenceArea
from sympatry.coexistence.assessment import OPEN
from sympatry.coexistence.rules import ANY, RULES, Rule
from sympatry.coexistence.wording.findings import about_rule
from sympatry.plots.coexistence.causes import (
    causes_caption,
    causes_size,
    draw_causes,
    surveys_with_causes,
)
from sympatry.plots.coexistence.panels import (
    MOST_YEARS,
    Years,
    area_panels,
    chosen_years,
    finish_area,
    grid_size,
    survey_of,
)
from sympatry.plots.coexistence.roles import (
    MOST_NAMES,
    draw_role_curve,
    draw_role_map,
    role_map_size,
)
from sympatry.results.drawing.style import (
    COMPARED,
    ESTIMATE,
    FEASIBLE,
    GREY,
    NULL,
    OBSERVED,
    RUNAWAY,
    Plate,
    plain,
    plates,
)

# Each null model's label, marker, and the side to which its bars are set.
_NULLS = {
    "shuffle_all": ("All α shuffled", "v", -1),
    "shuffle_interspecific": ("Interspecific α shuffled", "^", 1),
}
_MARKERS = "osD^vPX"
# Beyond this many plots, markers would run together.
_FEW_POINTS = 15


@plates.register
def _plates(result: CoexistenceArea) -> list[Plate]:
    size = grid_size(len(chosen_years(result, None)))
    cut = ""
    if survey_of(result.curve).nunique() > MOST_YEARS:
        cut = f" The first {MOST_YEARS} panels are shown."
    rule = f"the rule “{result.settings['rule']}”"
    share = percent(result.settings["interval"])
    figures = [
        Plate(
            "curves",
            _about_curves(result) + cut,
            partial(_draw_curves, result),
            size,
        )
    ]
    if surveys_with_causes(result):
        draw = partial(draw_causes, result)
        figures.insert(0, Plate("causes", causes_caption(result), draw, causes_size(result)))
    if result.dispersal_curves is not None:
        caption = "The number of species that persist, by the share of new seeds that disperse."
        if "posterior_mean" in result.curve:
            caption += f" Points are posterior means, and bars central {share} intervals."
        draw = partial(_draw_dispersals, result, result.dispersal_curves)
        figures.insert(len(figures) - 1, Plate("dispersal", caption + cut, draw, size))
    if result.roles["growth_rate"].notna().any():
        basis = dots = unnamed = ""
        if RULES[result.settings["rule"]].simulation is not None:
            dots = " A dot marks a species that persists in most runs, whatever its role."
        if RULES[result.settings["rule"]] is not ANY:
            basis += " Roles rest on feasibility and growth rates, not on the rule."
        if (result.roles["role"] == "undecided").any():
            basis += " An undecided role is one that the search did not settle."
        if result.roles["species"].nunique() > MOST_NAMES:
            unnamed = " There are too many species to name; the table of roles has them."
        figures += [
            Plate(
                "roles",
                "The mean number of species in each role. Over several plots, a species takes the "
                f"first role in the legend that it has in any of them.{basis}{cut}",
                partial(draw_role_curve, result),
                size,
            ),
            Plate(
                "role_map",
                "The role of each species in each plot: in a feasible pair, only in larger "
                f"communities, dominant over its rivals, transient (there, but none of these) or "
                f"absent.{basis}{dots}{unnamed}{cut}",
                partial(draw_role_map, result),
                role_map_size(result),
            ),
        ]
    sources = ["posterior draws (shaded)"] if "posterior_mean" in result.curve else []
    if result.nulls is not None:
        sources.append("replicates with α shuffled within each plot and year (bars)")
    if sources:
        caption = (
            f"The curve under {rule}, with the mean and the central {share} of curves "
            f"from {', and from '.join(sources)}.{cut}"
        )
        figures.append(Plate("bands", caption, partial(_draw_bands, result), size))
    if result.comparison is not None:
        caption = f"Curves for two sets of parameters, each with its rule.{cut}"
        draw = partial(_draw_comparison, result, result.comparison)
        figures.append(Plate("comparison", caption, draw, size))
    if result.seed_rates is not None:
        caption = (
            "How the curve moves when germination, seed survival or both shift by one standard "
            "deviation across species, or at random within that. Points are means, and lines "
            "ranges, over all years and areas."
        )
        figures.append(Plate("seed_rates", caption, partial(_draw_seed_rates, result.seed_rates)))
    return figures


def _about_curves(result: CoexistenceArea) -> str:
    curve = result.curve
    caption = "Species against area: means over combinations of plots"
    if result.settings.get("nested"):
        caption = "Species against area: means over each plot with its nearest neighbours"
    if "posterior_mean" in curve:
        share = percent(result.settings["interval"])
        caption += f". The modelled curve is the posterior mean, with its {share} band shaded"
    elif (curve["coexisting_sd"] > 0).any():
        caption += (
            ". The modelled curve is from point estimates, and has no band: the shading is ± one "
            "standard deviation among sets of plots"
        )
    caption += f". {about_rule(result.settings)}"
    if "coexisting_min" in curve and "posterior_mean" not in curve:
        caption += " Dotted lines bound the ways to break ties."
    if _is_open(curve) and "posterior_mean" not in curve:
        caption += " The dotted line adds the species that are undecided."
    if "unbounded" in curve and curve["unbounded"].any():
        caption += (
            " Combinations that grow without bound are left out, and titles give their share of "
            "single plots. A cross is a mean of only those that stay bounded."
        )
    return caption


def _label(rule: Rule, result: CoexistenceArea) -> str:
    """Whom a curve counts. The published tables leave the dominant species out."""
    if rule is ANY and not result.settings["published"]:
        return f"{rule.label}, or dominant"
    return rule.label


def _mark_unbounded(panel: Axes, rows: pd.DataFrame) -> None:
    """Sets apart the means that leave some combinations out."""
    panel.set_title(f"{panel.get_title()}\n{rows['unbounded'].iloc[0]:.0%} unbounded".strip())
    shown = "posterior_mean" if "posterior_mean" in rows else "coexisting"
    partly = rows[(rows["unbounded"] > 0) & rows[shown].notna()]
    if len(partly):
        look: dict[str, Any] = {"color": RUNAWAY, "markersize": 6, "clip_on": False}
        panel.plot(partly["area"], partly[shown], "x", label="Some left out", **look)


def _is_open(curve: pd.DataFrame) -> bool:
    upper = curve.get("coexisting_upper", curve["coexisting"])
    return bool((upper - curve["coexisting"] > OPEN).any())


def _line(panel: Axes, rows: pd.DataFrame, column: str, marker: str, **style: Any) -> None:
    shown = marker if len(rows) <= _FEW_POINTS else ""
    panel.plot(rows["area"], rows[column], marker=shown, markersize=3.2, clip_on=False, **style)


def _shade(panel: Axes, area: Any, low: Any, high: Any, colour: str, key: str = "") -> None:
    if len(area) == 1:
        panel.vlines(area, low, high, color=colour, alpha=0.25, linewidth=8, label=key)
    else:
        panel.fill_between(area, low, high, color=colour, alpha=0.2, linewidth=0, label=key)


def _bars(panel: Axes, rows: pd.DataFrame, prefix: str, colour: Any, aside: float) -> None:
    """A band as bars, set a little `aside`, since the shaded bands of several curves would mix."""
    few = rows.iloc[:: len(rows) // _FEW_POINTS + 1]
    ends = few[f"{prefix}low"], few[f"{prefix}high"]
    panel.vlines(few["area"] + aside, *ends, color=colour, linewidth=0.8)


def _draw_modelled(panel: Axes, rows: pd.DataFrame, result: CoexistenceArea, label: str) -> None:
    """The posterior curve in its band; without draws, the curve and its spread."""
    column = "posterior_mean" if "posterior_mean" in rows else "coexisting"
    if rows[column].isna().all():
        return
    if column == "posterior_mean":
        low, high = rows["posterior_low"], rows["posterior_high"]
        key = f"{percent(result.settings['interval'])} band"
    else:
        low = (rows[column] - rows["coexisting_sd"]).clip(lower=0)
        high = (rows[column] + rows["coexisting_sd"]).clip(upper=result.roles["species"].nunique())
        key = "± 1 SD among sets"
    _line(panel, rows, column, "o", color=ESTIMATE, label=label)
    if (high > low).any():
        _shade(panel, rows["area"], low, high, ESTIMATE, key)


def _draw_curves(result: CoexistenceArea, ax: Axes, *, years: Years = None) -> None:
    made = area_panels(ax, result, result.curve, years)
    looks: dict[str, dict[str, Any]] = {
        "observed": {
            "color": OBSERVED,
            "marker": "s",
            "linestyle": "--",
            "markerfacecolor": "white",
        },
        "feasible": {"color": FEASIBLE, "marker": "^", "linestyle": "-."},
    }
    rule = RULES[result.settings["rule"]]
    labels = {"observed": "Observed", "feasible": _label(ANY, result)}
    posterior = "posterior_mean" in result.curve
    dotted = {"color": ESTIMATE, "linestyle": ":", "linewidth": 1}
    for panel, rows in made:
        for name, look in looks.items():
            column = f"posterior_{name}" if f"posterior_{name}" in rows else name
            if column in rows and rows[column].notna().any():
                _line(panel, rows, column, label=labels[name], **look)
        _draw_modelled(panel, rows, result, _label(rule, result))
        if "unbounded" in rows and result.curve["unbounded"].any():
            _mark_unbounded(panel, rows)
        if posterior:
            continue  # What follows bounds the curve at the point estimates, which is not drawn.
        if _is_open(result.curve):
            _line(
                panel,
                rows,
                "coexisting_upper",
                "_" if len(rows) == 1 else "",
                label="With undecided",
                **dotted,
            )
        if "coexisting_min" in rows:
            _line(panel, rows, "coexisting_min", "", label="Range over ties", **dotted)
            _line(panel, rows, "coexisting_max", "", **dotted)
    finish_area(made)


def _draw_bands(result: CoexistenceArea, ax: Axes, *, years: Years = None) -> None:
    made = area_panels(ax, result, result.curve, years)
    posterior = "posterior_mean" in result.curve
    for panel, rows in made:
        if posterior:
            _draw_modelled(panel, rows, result, "Posterior mean")
        look: dict[str, Any] = {"color": ESTIMATE, "linewidth": 1, "zorder": 4}
        if posterior:
            look |= {"linestyle": ":", "markerfacecolor": "white"}
        _line(panel, rows, "coexisting", "o", label="Point estimates", **look)
        if result.nulls is None:
            continue
        of_year = result.nulls[survey_of(result.nulls) == survey_of(rows).iloc[0]]
        for name, (label, marker, side) in _NULLS.items():
            null = of_year[of_year["null"] == name]
            look = {"color": NULL, "linewidth": 1, "linestyle": "--" if side < 0 else "-."}
            _line(panel, null, "null_mean", marker, label=label, **look)
            _bars(panel, null, "null_", NULL, 0.07 * side * result.settings["plot_area"])
    finish_area(made, from_zero=False)


def _draw_dispersals(
    result: CoexistenceArea, table: pd.DataFrame, ax: Axes, *, years: Years = None
) -> None:
    made, shares = area_panels(ax, result, table, years), table["dispersal"].unique()
    column = "posterior_mean" if "posterior_mean" in table else "coexisting"
    shades = colormaps["Blues"](np.linspace(1, 0.45, len(shares)))
    aside = np.linspace(-0.04, 0.04, len(shares)) * len(shares) * result.settings["plot_area"]
    for panel, rows in made:
        for k, share in enumerate(shares):
            own, marker = rows[rows["dispersal"] == share], _MARKERS[k % len(_MARKERS)]
            _line(panel, own, column, marker, color=shades[k], label=f"{percent(share)} disperse")
            if column == "posterior_mean":
                _bars(panel, own, "posterior_", shades[k], aside[k])
    finish_area(made)


def _draw_comparison(
    result: CoexistenceArea, table: pd.DataFrame, ax: Axes, *, years: Years = None
) -> None:
    made = area_panels(ax, result, table, years)
    first, second = (
        plain(f"{label} (rule: {table[rule].iloc[0]})")
        for label, rule in zip(result.settings["labels"], ("rule", "compared_rule"), strict=True)
    )
    for panel, rows in made:
        _line(panel, rows, "coexisting", "o", color=ESTIMATE, label=first)
        _line(panel, rows, "compared", "D", color=COMPARED, label=second, linestyle="--")
    finish_area(made)


def _draw_seed_rates(table: pd.DataFrame, ax: Axes) -> None:
    change = table.groupby("scenario", sort=False)["change"].agg(["mean", "min", "max"])
    shifts = {"down": "−1 SD", "up": "+1 SD", "uniform": "within ±1 SD"}
    parts = [str(scenario).split("_") for scenario in change.index]
    rows = np.arange(len(change)) + 0.6 * (np.arange(len(change)) // len(shifts))
    ax.axvline(0, color=GREY, linewidth=0.7)
    ax.hlines(rows, change["min"], change["max"], color=ESTIMATE)
    ax.plot(change["mean"], rows, "o", color=ESTIMATE)
    ax.set_yticks(rows, [f"{rates.capitalize()} {shifts[shift]}" for rates, shift in parts])
    ax.invert_yaxis()
    ax.set_xlabel("Change in the number of species that count")
