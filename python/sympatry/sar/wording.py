"""One group's findings and cautions, in plain words."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.sar.fit import FAILED, NOT_CONVERGED, ON_BOUND, OUT_OF_RANGE, POLE
from sympatry.sar.inference import CRITERIA

Tables = Mapping[str, pd.DataFrame]

_FLAGS = {
    POLE: "Given no weight, because the curve shoots off between two islands",
    FAILED: "Could not be fitted",
    NOT_CONVERGED: "Still improving slowly when the search stopped",
    ON_BOUND: "Best at a limit of the formula, so the curve holds but its parameters mean little",
    OUT_OF_RANGE: "The curve holds, but a parameter is too extreme to write in this unit of area",
}
_VERDICTS = {
    "power": "the power law fits better than the semi-log",
    "loga": "the semi-log fits better than the power law",
    "tie": "the power law and the semi-log fit about equally well",
}
# The weight that broken lines need before a breakpoint is put forward.
_CLEAR = 0.9
_MOST_PREDICTED = 10


def in_group(group: str, sentence: str) -> str:
    """The sentence, headed by its group if it has one."""
    return f"{group}: {sentence}" if group else sentence


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"


def _interval(low: float, high: float, level: float) -> str:
    known = math.isfinite(low + high)
    return f" ({100 * level:g}% interval {_number(low)} to {_number(high)})" if known else ""


def data_cautions(area: Floats, richness: Floats, tables: Tables) -> list[str]:
    """What about the islands, or the fits to them, needs the reader's attention."""
    n, distinct, table = len(area), len(np.unique(area)), tables["table"]
    if distinct < 2:
        return ["There are fewer than two different areas, so nothing was fitted."]
    if not np.ptp(richness):
        return [f"Richness is {richness[0]:g} on every island, so no model is better than another."]
    said = []
    if table["weight"].isna().all():
        said.append(
            f"No model can be ranked or averaged on {n} islands: each needs three more islands "
            "than it has parameters, and a usable curve."
        )
    elif n < 10 or distinct < 5:
        said.append(f"{n} islands of {distinct} sizes can hardly tell one model from another.")
    if zeros := int((richness == 0).sum()):
        said.append(
            f"Islands with no species ({zeros}) are left out of the log–log lines, which biases "
            "their slopes. Every other fit includes them."
        )
    average = tables["curve"]["average"]
    if tables["lines"]["z"].iloc[0] < 0:
        said.append(
            "Richness falls with area. Check the columns; koba, monod and negexpo cannot fall."
        )
    elif average.iloc[-1] < 0.99 * average.max():
        said.append(
            "The model average turns down among the largest islands, so it can show a gain of "
            "species from a loss of area. Few islands decide this: compare the power law's losses."
        )
    if (average < 0).any():
        said.append("The model average is below zero at some areas. Read it as no species there.")
    if tables["predictions"]["extrapolated"].any():
        said.append("Some predictions lie outside the fitted areas, where models part widely.")
    # Poles and failures cost a model its weight; the rest matter only if it has some.
    matters = (table["weight"] >= 0.05) | table["flags"].str.contains(f"{POLE}|{FAILED}")
    for flag, meaning in _FLAGS.items():
        if names := list(table["model"][matters & table["flags"].str.contains(flag)]):
            said.append(f"{meaning}: {', '.join(names)}.")
    return said


def group_findings(tables: Tables, settings: Mapping[str, Any], unit: str | None) -> list[str]:
    """The best model, the classic forms, any breakpoint, the cost of losing area, predictions."""
    level, suffix = settings["level"], f" {unit}" if unit else ""
    table, best, said = tables["table"], tables["table"].iloc[0], []
    if best["weight"] > 0:
        close = int(((table["delta"] < 2) & (table["weight"] > 0)).sum()) - 1
        said.append(
            f"On {best['n']} islands the best model is {best['model']}, S = {best['formula']}, "
            f"with R² = {best['r2']:.2f} and {best['weight']:.0%} of the "
            f"{CRITERIA[settings['criterion']]} weight."
            + f" It is within 2 units of {close} more, so prefer the model average."
            * (close > 0)
        )
    for row in tables["classic"].dropna(subset="rss_ratio").to_dict("records"):
        which = f"all {row['n']}" if row["islands"] == "all" else f"the {row['n']} larger"
        verdict = _VERDICTS.get(row["better"], "the two classic forms cannot be compared")
        said.append(
            f"On {which} islands {verdict} (R² {row['power_r2']:.2f} for the power law, with "
            f"z = {row['power_z']:.3g}; {row['loga_r2']:.2f} for the semi-log)."
        )
    line = tables["lines"].iloc[1]
    if math.isfinite(line["r2"]):
        said.append(
            f"The log–log line has slope z = {line['z']:.3g}"
            f"{_interval(line['z_low'], line['z_high'], level)}."
        )
    said += _breakpoint(tables["breakpoints"], level, suffix)
    if best["weight"] > 0 and len(tables["loss"]):
        said.append(_loss(tables["loss"], level, suffix))
    if best["weight"] > 0:
        said += _predictions(tables["predictions"], level, suffix)
    return said or ["No relationship between richness and area can be estimated."]


def _predictions(table: pd.DataFrame, level: float, suffix: str) -> list[str]:
    known = table.dropna(subset="average")
    said = [
        f"At an area of {row['area']:,.10g}{suffix} the model average predicts "
        f"{_number(row['average'])} species{_interval(row['low'], row['high'], level)}"
        f"{', by extrapolation' if row['extrapolated'] else ''}."
        for row in known.head(_MOST_PREDICTED).to_dict("records")
    ]
    return said + [f"The table of predictions holds all {len(table):,}."] * (len(table) > len(said))


def _loss(table: pd.DataFrame, level: float, suffix: str) -> str:
    share = table["area_lost"].quantile(0.5, interpolation="lower")
    rows = table[table["area_lost"] == share].drop_duplicates("model").to_dict("records")
    names = {"average": "the model average", "power": "the power law"}
    estimates = [
        f"{_number(row['species_lost'])} by {names[row['model']]}"
        f"{_interval(row['low'], row['high'], level)}"
        for row in rows
        if row["model"] in names
    ]
    return (
        f"Species lost in the long run if an island of area {_number(rows[0]['area'])}{suffix} "
        f"shrinks by {100 * share:g}%: {'; '.join(estimates)}."
    )


def _breakpoint(table: pd.DataFrame, level: float, suffix: str) -> list[str]:
    broken = table[table["form"] != "straight"]
    clear = {axes: rows for axes, rows in broken.groupby("axes") if rows["weight"].sum() > _CLEAR}
    if not clear:
        return ["There is no clear breakpoint."] * bool(len(table))
    axes = "log-log" if "log-log" in clear else "semi-log"
    best = clear[axes].sort_values("aicc").iloc[0]
    doubt = " A plain power law bends on these axes too, and the log–log line does not break."
    return [
        f"On {axes} axes the slope changes from {best['slope_below']:.3g} to "
        f"{best['slope_above']:.3g} at an area of {_number(best['breakpoint'])}{suffix}"
        f"{_interval(best['low'], best['high'], level)}."
        + doubt
        * (axes == "semi-log" and "log-log" in set(table["axes"]))
    ]
