"""Figures of island assembly."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from sympatry._checks import Floats
from sympatry.errors import InputError
from sympatry.islands import IslandAssembly
from sympatry.islands.scenario import LABELS
from sympatry.islands.verdict import NO_FIT, POWER, SEMI_LOG, TIE
from sympatry.plots.labels import key_below
from sympatry.results.drawing.style import (
    ESTIMATE,
    GREY,
    PAGE_WIDTH,
    PALETTE,
    Plate,
    panels,
    plates,
)

_COLOURS = PALETTE[:7]
_SHOWN = 5
_WIDE = (PAGE_WIDTH, 3.2)
_ROUND = [1, 2, 5, 10]
_SYMBOLS = {"immigration": "λ", "gamma": "γ", "sigma": "σ", "beta": "β", "reference_area": "A₀"}
_MARKERS = "osD^vPX"
_LINES: dict[str, tuple[Any, str]] = {
    "power": ("-", "Power law"),
    "loga": ((0, (3, 1.5)), "Semi-log"),
}
_RATIO = "Ratio of squared errors,\npower law / semi-log"
_SHORT = {POWER: "power", SEMI_LOG: "semi-log", TIE: "tie"}


def _log_axis(ax: Axes, which: str, values: "pd.Series[float]") -> None:
    """A logarithmic axis with plain numbers, at as many places as its span allows."""
    ax.set(**{f"{which}scale": "log"})
    positive = values[values > 0]
    span = positive.max() / positive.min() if len(positive) else 1
    if span < 1e4:
        axis = getattr(ax, f"{which}axis")
        logarithmic = ticker.LogLocator(
            subs=(1, 2, 5) if span < 30 else (1, 3) if span < 300 else (1,)
        )
        axis.set_major_locator(ticker.MaxNLocator(4, steps=_ROUND) if span < 6 else logarithmic)
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:,g}"))
        axis.set_minor_locator(ticker.NullLocator())


def _parameter_axis(ax: Axes, name: str, values: "pd.Series[float]") -> None:
    ax.set_xlabel(LABELS.get(name, "Area, A"))
    if values.min() > 0 and (name == "area" or values.max() > 50 * values.min()):
        _log_axis(ax, "x", values)


def _whole_species(ax: Axes) -> None:
    ax.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=_ROUND, integer=True))


def _typeset(scenario: str) -> str:
    """A scenario's label with the model's symbols: `gamma 0.5` becomes `γ = 0.5`."""
    pairs = (part.split(" ") for part in scenario.split(", "))
    return ", ".join(f"{_SYMBOLS.get(name, name).removeprefix('n_')} = {at}" for name, at in pairs)


def _chosen(result: IslandAssembly, scenarios: list[str] | str | None) -> list[str]:
    """The scenarios to draw: those named, or a few, evenly spaced."""
    every = list(result.verdicts["scenario"])
    if scenarios is None:
        places = np.linspace(0, len(every) - 1, min(len(every), _SHOWN))
        return [every[round(place)] for place in places]
    named = [scenarios] if isinstance(scenarios, str) else list(scenarios)
    if not 0 < len(named) <= len(_COLOURS) or not set(named) <= set(every):
        raise InputError(
            f"scenarios must be 1 to {len(_COLOURS)} labels from the scenario column of verdicts, "
            f"such as {every[0]!r}; got {scenarios!r}."
        )
    return named


def _spread(result: IslandAssembly, curve: pd.DataFrame) -> tuple[Floats, Floats]:
    """One standard deviation either side of mean richness, within what the pool can give."""
    pool = curve["n_species"] if "n_species" in curve else result.settings["n_species"]
    low, high = curve["mean"] - curve["sd"], curve["mean"] + curve["sd"]
    return low.clip(lower=0).to_numpy(), high.clip(upper=pool).to_numpy()


def _curve(result: IslandAssembly, curve: pd.DataFrame, dots: dict[str, Any], ax: Axes) -> None:
    """One scenario's mean richness, its spread, and both fits."""
    area, mean = curve["area"].to_numpy(), curve["mean"].to_numpy()
    fitted, colour = curve["n_fitted"].to_numpy() > 0, dots["color"]
    ax.vlines(area, *_spread(result, curve), color=colour, linewidth=0.6)
    ax.plot(area[fitted], mean[fitted], **dots)
    ax.plot(area[~fitted], mean[~fitted], markerfacecolor="white", **dots)
    for model, (style, _) in _LINES.items():
        ax.plot(area, curve[model], color=colour, linestyle=style, linewidth=0.9)


def _marks(curve: pd.DataFrame) -> list[Line2D]:
    """The key to what `_curve` draws, whatever the scenario."""
    looks: dict[str, dict[str, Any]] = {text: {"ls": style} for style, text in _LINES.values()}
    if curve["sd"].notna().any():
        looks["Mean ± SD among pools"] = {"ls": "", "marker": "|", "markersize": 9}
    if (curve["n_fitted"] == 0).any():
        looks["Whole pool kept; not fitted"] = {"ls": "", "marker": "o", "mfc": "white"}
    return [Line2D([], [], color=GREY, label=text, **look) for text, look in looks.items()]


def _species_area(
    result: IslandAssembly, ax: Axes, scenarios: list[str] | str | None = None
) -> None:
    names = _chosen(result, scenarios)
    shown = result.curve[result.curve["scenario"].isin(names)]
    verdicts = result.verdicts.set_index("scenario")["verdict"]
    columns = 2 if max(map(len, names)) < 45 else 1
    above, key = panels(ax, 2, 1, height_ratios=[14, -(-len(names) // columns) + 1])
    axes = panels(above, 1, 2)
    handles = []
    for name, colour, marker in zip(names, _COLOURS, _MARKERS, strict=False):
        dots: dict[str, Any] = {"color": colour, "marker": marker, "ls": "", "markersize": 3.2}
        for panel in axes:
            _curve(result, shown[shown["scenario"] == name], dots, panel)
        label = f"{_typeset(name) if len(verdicts) > 1 else 'Better fit'}: {verdicts[name]}"
        handles.append(Line2D([], [], label=label, **dots))
    for panel, title in zip(axes, ("Log–log axes", "Semi-log axes"), strict=True):
        panel.set(title=title, ylabel="Species richness")
        _parameter_axis(panel, "area", shown["area"])
    _whole_species(axes[1])
    if (shown["mean"] > 0).any():
        _log_axis(axes[0], "y", shown["mean"])
    axes[0].legend(handles=_marks(shown), loc="lower right")
    key_below(key, handles, columns)


def _against(result: IslandAssembly, name: str, ax: Axes) -> None:
    table = result.verdicts.sort_values(name)
    axes = panels(ax, 1, 2)
    labels = {"z": "Exponent of the power law, z", "ratio": _RATIO}
    for panel, (column, label) in zip(axes, labels.items(), strict=True):
        panel.plot(table[name], table[column], marker="o", color=ESTIMATE, label="Estimate")
        ends = table[f"{column}_low"], table[f"{column}_high"]
        panel.vlines(table[name], *ends, color=ESTIMATE, linewidth=0.8, label="95% interval")
        panel.set_ylabel(label)
        _parameter_axis(panel, name, table[name])
    axes[1].axhline(1, color=GREY, linestyle=":", linewidth=1, label="Equal fit")
    axes[1].legend()


def _map(result: IslandAssembly, rows: str, across: str, ax: Axes) -> None:
    ratios, verdicts = (
        result.verdicts.pivot(index=rows, columns=across, values=column)
        for column in ("ratio", "verdict")
    )
    logs = np.log2(ratios.to_numpy(dtype=np.float64))
    mesh = ax.pcolormesh(logs, cmap="PuOr_r", norm=Normalize(-1.5, 1.5), edgecolors="white")
    if logs.size <= 100:
        for (i, j), log in np.ndenumerate(logs):
            verdict = str(verdicts.iloc[i, j])
            text = NO_FIT if np.isnan(log) else f"{_SHORT[verdict]}\n{2**log:.2f}"
            ink = "white" if abs(log) > 0.9 else "black"
            size = 7.5 if max(logs.shape) <= 6 else 5
            ax.text(j + 0.5, i + 0.5, text, ha="center", va="center", color=ink, fontsize=size)
    for axis, values in ((ax.xaxis, ratios.columns), (ax.yaxis, ratios.index)):
        places = np.arange(0, len(values), 1 + len(values) // 11)
        axis.set_ticks(
            places + 0.5, [v if isinstance(v, str) else f"{v:g}" for v in values[places]]
        )
    ax.set(xlabel=LABELS[across], ylabel=LABELS[rows])
    ax.spines[:].set_visible(False)
    bar = ax.figure.colorbar(mesh, ax=ax, extend="both", label=_RATIO)
    bar.set_ticks([-1, 0, 1], labels=["0.5", "1", "2"])


def _abundances(result: IslandAssembly, name: str, ax: Axes) -> None:
    table, curve = result.abundances, result.curve
    if name == "area":
        first = result.verdicts["scenario"].iloc[0]
        table, curve = table[table["scenario"] == first], curve[curve["scenario"] == first]
    left, right = panels(ax, 1, 2)
    wide = table.pivot(index=name, columns="species", values="abundance")
    along = wide.index.to_numpy(dtype=np.float64)
    lines = [np.column_stack([along, values]) for values in wide.to_numpy().T]
    left.add_collection(LineCollection(lines, colors=ESTIMATE, linewidths=0.5, alpha=0.6))
    left.set(ylabel="Final abundance", title="One pool: a line for each species")
    curve = curve.sort_values(name)
    right.plot(curve[name], curve["mean"], color=ESTIMATE, label="Mean")
    if curve["sd"].notna().any():
        shade: dict[str, Any] = {"color": ESTIMATE, "alpha": 0.2, "linewidth": 0}
        right.fill_between(curve[name], *_spread(result, curve), label="± SD", **shade)
    right.legend()
    right.set(ylabel="Species richness", title="All pools")
    _whole_species(right)
    for panel in (left, right):
        _parameter_axis(panel, name, curve[name])
        panel.autoscale_view()
        panel.set_ylim(bottom=0)


def _is_axis(column: "pd.Series[Any]") -> bool:
    return pd.api.types.is_numeric_dtype(column) and bool(np.isfinite(column).all())


def _comparisons(result: IslandAssembly, varied: list[str], swept: str | None) -> list[Plate]:
    """The figures that compare the fits of several scenarios."""
    verdicts, found = result.verdicts, []
    if len(varied) == 2 and len(verdicts) == verdicts[varied].nunique().prod():
        caption = (
            "The better form in each scenario, and the power law's squared error over the "
            "semi-log's. A tie is a ratio that could be 1."
        )
        found.append(Plate("map", caption, partial(_map, result, varied[1], varied[0]), (5.6, 4.0)))
    if swept and len(verdicts) > 2:
        caption = (
            "(a) The power law's exponent, and (b) its squared error over the semi-log's, with 95% "
            "intervals over simulated pools. Below the dotted line the power law fits better."
        )
        found.append(Plate("exponent", caption, partial(_against, result, swept), _WIDE))
    return found


@plates.register
def _(result: IslandAssembly) -> list[Plate]:
    verdicts = result.verdicts
    varied = [name for name in verdicts.columns if name in LABELS]
    swept = varied[0] if len(varied) == 1 and _is_axis(verdicts[varied[0]]) else None
    ladders = len(result.curve) > len(verdicts)
    if result.curve["mean"].isna().all():
        return []
    found = _comparisons(result, varied, swept) if (verdicts["verdict"] != NO_FIT).any() else []
    if ladders:
        caption = (
            "Mean richness of simulated islands, with one standard deviation among pools, and both "
            "fits. The power law is straight in (a), and the semi-log in (b)."
        )
        if len(verdicts) > _SHOWN:
            caption += f" {_SHOWN} of the {len(verdicts)} scenarios are shown."
        found.append(
            Plate("species_area", caption, partial(_species_area, result), (PAGE_WIDTH, 3.7))
        )
    first = verdicts["scenario"].iloc[0]
    along = (
        swept if not ladders else "area" if (result.curve["scenario"] == first).sum() > 1 else None
    )
    if along:
        caption = (
            "(a) The final abundance of each species in the first simulated pool, and (b) mean "
            "richness with one standard deviation among pools"
        )
        caption += f", with {first}." if ladders and len(verdicts) > 1 else "."
        found.append(Plate("abundances", caption, partial(_abundances, result, along), _WIDE))
    return found
