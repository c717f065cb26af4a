"""Every model fitted to one group of islands, ranked and weighed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.sar.fit import FAILED, POLE, TOO_FEW, Fit, fit_model, no_fit
from sympatry.sar.inference import (
    akaike_weights,
    criteria,
    linearised,
    noise_floor,
    residual_checks,
    t_quantile,
)
from sympatry.sar.model import Model

_CHECK_LEVEL = 0.05
# Two forms of equal size are a tie if their AIC differs by less than this.
_TIE = 2.0


@dataclass(frozen=True)
class Selection:
    """Fits and their table, in the same order: best first."""

    fits: list[Fit]
    table: pd.DataFrame
    cautions: list[str]


def _row(model: Model, fit: Fit, area: Floats, richness: Floats) -> dict[str, Any]:
    rss = np.maximum(fit.rss, noise_floor(richness)) if math.isfinite(fit.r2) else math.nan
    scores = {
        name: float(score) for name, score in criteria(rss, fit.n, model.n_parameters).items()
    }
    likelihood = scores.pop("log_likelihood")
    return {
        "model": model.name,
        "rss": fit.rss,
        "r2": fit.r2,
        **scores,
        "weight": math.nan,
        "flags": "; ".join(fit.flags),
        "delta": math.nan,
        "log_likelihood": likelihood,
        "n": fit.n,
        "n_parameters": model.n_parameters,
        **residual_checks(fit, area, richness),
        "formula": model.formula,
        "parameters": " ".join(f"{name}={value:.8g}" for name, value in fit.parameters.items()),
    }


def select(
    models: Sequence[Model], area: Floats, richness: Floats, *, criterion: str, screen: bool
) -> Selection:
    """Fits the models and weighs those that are usable; with `screen`, that pass the checks too."""
    fits, cautions = [], []
    for model in models:
        try:
            fits.append(fit_model(model, area, richness))
        except Exception as error:  # A user's model can raise anything.
            fits.append(no_fit(model, len(area), FAILED))
            cautions.append(f"Model {model.name} failed: {type(error).__name__}: {error}")
    table = pd.DataFrame(
        [_row(m, fit, area, richness) for m, fit in zip(models, fits, strict=True)]
    )
    scores = table[criterion].to_numpy()
    usable = np.isfinite(scores) & [not {TOO_FEW, POLE} & set(fit.flags) for fit in fits]
    passing = usable & ~(table[["normality_p", "homogeneity_p"]].to_numpy() < _CHECK_LEVEL).any(1)
    if usable.any():
        weighed = passing if screen and passing.any() else usable
        table["weight"] = akaike_weights(np.where(weighed, scores, np.inf))
        table["delta"] = scores - scores[weighed].min()
        cautions += _check_cautions(table, usable, passing, screen)
    else:
        weighed = usable
    order = np.lexsort((table["n_parameters"], np.where(usable, scores, np.inf), ~weighed))
    return Selection([fits[i] for i in order], table.iloc[order].reset_index(drop=True), cautions)


def _check_cautions(table: pd.DataFrame, usable: Any, passing: Any, screen: bool) -> list[str]:
    checks = "the residual checks (normality and even spread)"
    if not passing.any():
        return [
            f"No model passes {checks}, so all usable models are weighed. Weights and "
            "parameter intervals assume both, and are rough; the bootstrap band allows for "
            "skew and uneven spread."
        ]
    if screen and passing.sum() == 1 < usable.sum():
        only = table["model"][passing].iloc[0]
        return [f"Only {only} passes {checks}, so the average is that model alone."]
    if (failing := table["weight"][~passing].sum()) > 0.5:
        return [
            f"Models that fail {checks} hold {failing:.0%} of the weight, so weights and "
            "parameter intervals are rough. The screen option leaves those models out."
        ]
    return []


def parameter_rows(fit: Fit, area: Floats, level: float) -> Iterator[dict[str, Any]]:
    """Each parameter with its standard error and t interval."""
    t = t_quantile(level, fit.n - len(fit._point))
    for (name, value), se in zip(fit.parameters.items(), linearised(fit, area)[0], strict=True):
        limits = {"se": se, "low": value - t * se, "high": value + t * se}
        yield {"model": fit.model, "parameter": name, "estimate": value, **limits}


def classic_row(area: Floats, richness: Floats) -> dict[str, Any]:
    """The power law beside the semi-log, and which of them fits better."""
    power, loga = fit_model("power", area, richness), fit_model("loga", area, richness)
    row: dict[str, Any] = {"n": len(area), "better": "undefined", "rss_ratio": math.nan}
    if math.isfinite(power.r2 + loga.r2):
        floor = noise_floor(richness)
        row["rss_ratio"] = ratio = max(power.rss, floor) / max(loga.rss, floor)
        if TOO_FEW not in power.flags:
            tie = abs(len(area) * math.log(ratio)) < _TIE
            row["better"] = "tie" if tie else "power" if ratio < 1 else "loga"
    for fit in (power, loga):
        row |= {f"{fit.model}_{k}": v for k, v in (fit.parameters | {"r2": fit.r2}).items()}
    return row
