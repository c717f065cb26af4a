"""One group's findings, in plain words."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from sympatry.sar.inference import CRITERIA

Tables = Mapping[str, pd.DataFrame]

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


def group_findings(tables: Tables, settings: Mapping[str, Any], unit: str | None) -> list[str]:
    """The best model, the classic forms, any breakpoint, the cost of losing area, predictions."""
    level, suffix = settings["level"], f" {unit}" if unit else ""
    ranked = tables["table"]["weight"].iloc[0] > 0
    said = [_best(tables["table"], settings)] if ranked else []
    said += map(_classic, tables["classic"].dropna(subset="rss_ratio").to_dict("records"))
    line = tables["lines"].iloc[1]
    if math.isfinite(line["r2"]):
        said.append(
            f"The log–log line has slope z = {line['z']:.3g}"
            f"{_interval(line['z_low'], line['z_high'], level)}."
        )
    said += _breakpoint(tables["breakpoints"], level, suffix)
    if ranked and len(tables["loss"]):
        said.append(_loss(tables["loss"], level, suffix))
    if ranked:
        said += _predictions(tables["predictions"], level, suffix)
    return said or ["No relationship between richness and area can be estimated."]


def _best(table: pd.DataFrame, settings: Mapping[str, Any]) -> str:
    best, criterion = table.iloc[0], CRITERIA[settings["criterion"]]
    fit = f"{best['model']}, S = {best['formula']}, with R² = {best['r2']:.2f}"
    if len(table) == 1:
        said = f"On {best['n']} islands the one model fitted is {fit}."
    else:
        among = f"{len(table)} models{', once screened,' * bool(settings['screen'])}"
        said = (
            f"On {best['n']} islands the best of {among} is {fit} and "
            f"{best['weight']:.0%} of the {criterion} weight."
        )
    if close := int(((table["delta"] < 2) & (table["weight"] > 0)).sum()) - 1:
        said += f" It is within 2 units of {close} more, so prefer the model average."
    if math.isfinite(size := best.get("size", math.nan)):
        said += f" Its negative-binomial size is {_number(size)}."
    elif size == math.inf:
        said += " Richness varies about it no more than Poisson counts do."
    return said


def _classic(row: Mapping[Any, Any]) -> str:
    which = f"all {row['n']}" if row["islands"] == "all" else f"the {row['n']} larger"
    verdict = _VERDICTS.get(row["better"], "the two classic forms cannot be compared")
    if "aic_difference" in row:
        evidence = (
            f"their AIC differs by {abs(row['aic_difference']):.1f}; the power law has "
            f"z = {row['power_z']:.3g}"
        )
    else:
        evidence = (
            f"R² {row['power_r2']:.2f} for the power law, with z = {row['power_z']:.3g}; "
            f"{row['loga_r2']:.2f} for the semi-log"
        )
    return f"On {which} islands {verdict} ({evidence})."


def _prediction(row: Mapping[Any, Any], level: float, suffix: str) -> str:
    said = (
        f"At an area of {row['area']:,.10g}{suffix} the model average predicts "
        f"{_number(row['average'])} species{_interval(row['low'], row['high'], level)}"
        f"{', by extrapolation' if row['extrapolated'] else ''}."
    )
    if math.isfinite(row.get("new_high", math.nan)):
        said += (
            f" The interval for one new island is {_number(row['new_low'])} to "
            f"{_number(row['new_high'])}."
        )
    return said


def _predictions(table: pd.DataFrame, level: float, suffix: str) -> list[str]:
    known = table.dropna(subset="average").head(_MOST_PREDICTED)
    said = [_prediction(row, level, suffix) for row in known.to_dict("records")]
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
        f"Species lost along the curve, from an area of "
        f"{_number(rows[0]['area'])}{suffix} to one {100 * share:g}% smaller: "
        f"{'; '.join(estimates)}."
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
