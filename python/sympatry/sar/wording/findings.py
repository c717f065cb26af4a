"""One group's findings, in plain words."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from sympatry._wording import percent
from sympatry.sar.breaks import NEEDED_LEAD
from sympatry.sar.inference import CRITERIA

Tables = Mapping[str, pd.DataFrame]

_VERDICTS = {
    "power": "the power law fits better than the semi-log",
    "loga": "the semi-log fits better than the power law",
    "tie": "the power law and the semi-log fit about equally well",
}
# A model further behind the best than this, in its criterion, has little support.
_SUPPORTED = 4.0
_NAMES = {"average": "the model average", "power": "the power law", "loga": "the semi-log"}
_MOST_PREDICTED = 10


def in_group(group: str, sentence: str) -> str:
    """The sentence, headed by its group if it has one."""
    return f"{group}: {sentence}" if group else sentence


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"


def _interval(low: float, high: float, level: float) -> str:
    known = math.isfinite(low + high)
    return f" ({percent(level)} interval {_number(low)} to {_number(high)})" if known else ""


def group_findings(tables: Tables, settings: Mapping[str, Any], unit: str | None) -> list[str]:
    """The best model, the classic forms, any breakpoint, the cost of losing area, predictions."""
    level, suffix = settings["level"], f" {unit}" if unit else ""
    ranked = tables["table"]["weight"].iloc[0] > 0
    said = [_best(tables["table"], settings)] if ranked else []
    said += map(_classic, tables["classic"].dropna(subset="rss_ratio").to_dict("records"))
    said += _slope(tables["lines"].iloc[1], tables["table"], level)
    said += _breakpoint(tables["breakpoints"], level, suffix)
    if ranked and len(tables["loss"]):
        said.append(_loss(tables["loss"], _supported(tables["table"]), level, suffix))
    if ranked:
        said += _scatter(tables["table"].iloc[0])
        said += _predictions(tables["predictions"], level, suffix)
    return said or ["No relationship between richness and area can be estimated."]


def _supported(table: pd.DataFrame) -> set[str]:
    return set(table["model"][(table["weight"] > 0) & (table["delta"] <= _SUPPORTED)])


def _slope(line: "pd.Series[Any]", table: pd.DataFrame, level: float) -> list[str]:
    if not math.isfinite(line["r2"]):
        return []
    said = (
        f"The log–log line has slope z = {line['z']:.3g}"
        f"{_interval(line['z_low'], line['z_high'], level)}"
    )
    if "power" in set(table["model"][table["weight"].notna()]) - _supported(table):
        return [f"{said}. That is only an average, since the power law has little support here."]
    if abs(line["z"]) > 2:
        return [f"{said}."]
    return [f"{said}: ten times the area holds {10 ** line['z']:.2g} times the species."]


def _best(table: pd.DataFrame, settings: Mapping[str, Any]) -> str:
    best, criterion = table.iloc[0], CRITERIA[settings["criterion"]]
    fit = f"{best['model']}, S = {best['formula']}, with R² = {best['r2']:.2f}"
    if len(table) == 1:
        said = f"On {best['n']} islands the one model fitted is {fit}."
    else:
        screened = ", once screened," if settings["screen"] else ""
        said = (
            f"On {best['n']} islands the best of {len(table)} models{screened} is {fit} and "
            f"{best['weight']:.0%} of the {criterion} weight, which is its share of the support."
        )
    if close := int(((table["delta"] < 2) & (table["weight"] > 0)).sum()) - 1:
        others = "One other model fits" if close == 1 else f"{close} other models fit"
        said += f" {others} about as well (within 2 units), so prefer the model average."
    return said


def _scatter(best: "pd.Series[Any]") -> list[str]:
    size = best.get("size", math.nan)
    if size == math.inf:
        return ["Richness varies about the best model no more than Poisson counts do."]
    if math.isnan(size):
        return []
    return [
        f"The best model's negative-binomial size is {_number(size)}: beyond the chance of "
        f"counting, islands of one area differ in richness by about {size**-0.5:.0%}."
    ]


def _classic(row: Mapping[Any, Any]) -> str:
    which = f"all {row['n']}" if row["islands"] == "all" else f"the {row['n']} larger"
    verdict = _VERDICTS.get(row["better"], "the two classic forms cannot be compared")
    exponent = "" if row["better"] == "loga" else f", with z = {row['power_z']:.3g}"
    if "aic_difference" in row:
        evidence = f"their AIC differs by {abs(row['aic_difference']):.1f}"
        if exponent:
            evidence += f"; the power law has z = {row['power_z']:.3g}"
    else:
        evidence = (
            f"R² {row['power_r2']:.2f} for the power law{exponent}; "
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
    if len(table) > len(said):
        said.append(f"The table of predictions holds all {len(table):,}.")
    return said


def _loss(table: pd.DataFrame, supported: set[str], level: float, suffix: str) -> str:
    share = table["area_lost"].quantile(0.5, interpolation="lower")
    rows = table[table["area_lost"] == share].drop_duplicates("model").to_dict("records")
    estimates = [
        f"{_number(row['species_lost'])} by {_NAMES[row['model']]}"
        f"{_interval(row['low'], row['high'], level)}"
        for row in rows
        if row["model"] in {"average", *supported}
    ]
    doubt = ""
    if rows[0]["species_lost"] < 0:
        doubt = " Below 0 is a gain, because the fitted curve falls among the largest islands."
    return (
        f"Species lost in the long run, if an area of {_number(rows[0]['area'])}{suffix} became "
        f"{percent(share)} smaller: {'; '.join(estimates)}.{doubt}"
    )


def _breakpoint(table: pd.DataFrame, level: float, suffix: str) -> list[str]:
    # A result that was stored without leads never compared its lines with the smooth models.
    if table.empty or "lead" not in table:
        return []
    if not (table["lead"] > NEEDED_LEAD).any():
        return [
            "There is no clear breakpoint: a straight line or a smooth curve does about as well."
        ]
    best = table.iloc[int(table["lead"].argmax())]
    doubt = "" if best["lead"] > 2 else ", which is weak evidence"
    return [
        f"On {best['axes']} axes the slope changes from {best['slope_below']:.3g} to "
        f"{best['slope_above']:.3g} at an area of {_number(best['breakpoint'])}{suffix}"
        f"{_interval(best['low'], best['high'], level)}. This broken line leads every smooth model "
        f"by {best['lead']:.1f} units of AICc{doubt}."
    ]
