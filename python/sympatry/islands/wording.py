"""The findings and the methods paragraph of an island assembly."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import pandas as pd

from sympatry._wording import counted
from sympatry.islands.verdict import NO_FIT, POWER, SEMI_LOG, TIE

Row = dict[Any, Any]

_DISTRIBUTIONS = {
    "normal": "normal (mean {interaction_mean}, SD {interaction_sd})",
    "exponential": "negative, with exponential sizes (rate {rate})",
    "lomax": "negative, with Lomax sizes (shape {shape}, mean 1/{rate})",
}
_ARRIVALS = {"sqrt": "λ·exp(−β/√A)", "linear": "λ·exp(−β/A)"}
_LONGEST_LIST = 8


def overview(verdicts: pd.DataFrame, curve: pd.DataFrame) -> Iterator[str]:
    """The findings of more scenarios than can be described one by one."""
    counts = verdicts["verdict"].value_counts()
    if counts.get(NO_FIT, 0) < len(verdicts):
        yield (
            f"Of {len(verdicts)} scenarios, the power law fits better in {counts.get(POWER, 0)} "
            f"and the semi-log in {counts.get(SEMI_LOG, 0)}; they tie in {counts.get(TIE, 0)}. "
            "Under the power law each halving of area loses the same share of the species, and "
            "under the semi-log the same number."
        )
    means = curve.dropna(subset="mean").sort_values("mean")
    if len(means):
        most, least = means.iloc[-1], means.iloc[0]
        yield (
            f"An island keeps from {least['mean']:.1f} species on average ({least['scenario']}) "
            f"to {most['mean']:.1f} ({most['scenario']})."
        )


def finding(row: Row, curve: pd.DataFrame, models: pd.DataFrame, *, named: bool) -> str:
    """What became of one scenario, from its row of the verdicts."""
    means = curve.loc[curve["scenario"] == row["scenario"], "mean"].dropna()
    if means.empty:
        kept = "every island grew without bound, so none has a richness."
    elif len(means) == 1:
        kept = f"an island keeps {means.iloc[0]:.1f} species on average."
    else:
        kept = (
            f"the largest island keeps {means.iloc[0]:.1f} species on average, and the smallest "
            f"{means.iloc[-1]:.1f}."
        )
    opening = f"With {row['scenario']}, {kept}" if named else kept.capitalize()
    if row["verdict"] == NO_FIT:
        return opening
    slopes = models[models["scenario"] == row["scenario"]].set_index("model")["z"]
    return f"{opening} {_verdict(row, slopes['loga'])}"


def _verdict(row: Row, semi_log_slope: float) -> str:
    # S = c·A^z falls by the share 1 − 2^−z when A is halved, and S = c + z·ln A by z·ln 2.
    share, number = 1 - 2 ** -row["z"], semi_log_slope * math.log(2)
    by_share = f"{'loses' if share >= 0 else 'adds'} {abs(share):.0%} of the species"
    by_number = f"{'loses' if number >= 0 else 'adds'} {abs(number):.1f} species"
    meanings = {
        POWER: f"The power law fits better: each halving of area {by_share}.",
        SEMI_LOG: f"The semi-log fits better: each halving of area {by_number}.",
        TIE: f"The power law and the semi-log tie: each halving of area {by_share} by the first, "
        f"and {by_number} by the second.",
    }
    return (
        f"{meanings[row['verdict']]} The power law's exponent z is {_estimate(row, 'z', 3)}, and "
        f"its squared error is {_estimate(row, 'ratio', 2)} times the semi-log's."
    )


def _estimate(row: Row, name: str, places: int) -> str:
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    if math.isnan(low):
        return f"{value:.{places}f}"
    return f"{value:.{places}f} (95% interval {low:.{places}f} to {high:.{places}f})"


def _values(setting: Any) -> list[Any]:
    return setting if isinstance(setting, list) else [setting]


def _number(value: float) -> str:
    """In full, with no exponent."""
    return f"{Decimal(f'{value:.15g}'):,f}".replace("-", "−")


def _stated(setting: Any) -> str:
    """A number, or the several that were tried."""
    words = [value if isinstance(value, str) else _number(value) for value in _values(setting)]
    if len(words) > _LONGEST_LIST:
        return f"{len(words)} values from {words[0]} to {words[-1]}"
    if len(words) > 1:
        return f"{', '.join(words[:-1])} or {words[-1]}"
    return words[0]


def methods(settings: Mapping[str, Any]) -> str:
    """The paragraph. A parameter is missing from the settings if a table of the user's stood in."""
    said = {name: _stated(value) for name, value in settings.items() if value is not None}
    sentences = [
        f"Communities were assembled from {counted(settings['pools'], 'pool')} of "
        f"{said['n_species']} species on simulated islands, with the Lotka–Volterra model of "
        f"Vikrant & Nilsson Jacobi (2022) (random seed {settings['seed']}).",
        *_pool(settings, said),
        *_islands(settings, said),
        _run(settings, said),
        "The power law and the semi-log were fitted by least squares to the islands that lost at "
        "least one species, and compared by the ratio of their residual sums of squares.",
    ]
    if settings["pools"] > 1:
        sentences.append("Whole pools were resampled for 95% intervals.")
    return " ".join(sentences)


def _pool(settings: Mapping[str, Any], said: Mapping[str, str]) -> Iterator[str]:
    if "growth_mean" in said:
        yield (
            f"Growth rates (mean {said['growth_mean']}, SD {said['growth_sd']}) and carrying "
            f"capacities (mean {said['capacity_mean']}, SD {said['capacity_sd']}) were drawn from "
            "normal distributions truncated at zero."
        )
    else:
        yield "Growth rates and carrying capacities were taken from a table."
    if "distribution" in said:
        forms = [_DISTRIBUTIONS[name].format(**said) for name in _values(settings["distribution"])]
        yield f"Interactions were {' or '.join(forms)}, at a connectance of {said['connectance']}."
    else:
        yield "Interactions were taken from a table."


def _islands(settings: Mapping[str, Any], said: Mapping[str, str]) -> Iterator[str]:
    if "n_areas" not in said:
        yield "Areas were taken from a table."
    elif settings["n_areas"] == 1:
        yield "Every island had the area A = A₀."
    else:
        yield (
            f"There were {said['n_areas']} areas from A₀ down, each {said['area_ratio']} times "
            "the one before."
        )
    yield (
        "On an area A, carrying capacities were multiplied by (A/A₀)^γ and interactions by σ/A, "
        f"with A₀ = {said['reference_area']}, γ = {said['gamma']} and σ = {said['sigma']}."
    )
    if settings["immigration"] == 0:
        yield "There was no immigration."
    else:
        rate = " or ".join(_ARRIVALS[form] for form in _values(settings["immigration_form"]))
        yield (
            f"Each species immigrated at the rate {rate}, with λ = {said['immigration']} and "
            f"β = {said['beta']}."
        )


def _run(settings: Mapping[str, Any], said: Mapping[str, str]) -> str:
    end = "equilibrium" if settings["time"] == "equilibrium" else f"time {said['time']}"
    return (
        f"From abundances within 10% of {said['start']}, the equations were integrated to {end} "
        f"by Radau IIA collocation (relative tolerance {said['rtol']}), and species above an "
        f"abundance of {said['threshold']} were counted."
    )
