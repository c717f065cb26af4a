"""Every model fitted to one group of islands, ranked and weighed."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats
from sympatry.sar.catalogue import MODELS
from sympatry.sar.fitting.estimate import FAILED, POLE, TOO_FEW, FittedCurve, estimate, no_estimate
from sympatry.sar.fitting.noise import Noise, Skewed, noise_floor
from sympatry.sar.fitting.places import Places
from sympatry.sar.inference import (
    akaike_weights,
    estimate_criteria,
    residual_checks,
    standard_errors,
    t_quantile,
)
from sympatry.sar.model import Model

CHECK_LEVEL = 0.05
_CHECKS = ["normality_p", "homogeneity_p", "dispersion_p"]
# Two forms of equal size are a tie if their AIC differs by less than this.
_TIE = 2.0


@dataclass(frozen=True)
class Selection:
    """Fits, best first; in the same order, their table and which are usable and pass the checks."""

    fits: list[FittedCurve]
    table: pd.DataFrame
    usable: Flags
    passing: Flags
    failures: list[str]

    @property
    def weights(self) -> Floats:
        return self.table["weight"].fillna(0).to_numpy()


def _row(fit: FittedCurve, places: Places, richness: Floats) -> dict[str, Any]:
    scores = estimate_criteria(fit)
    likelihood = scores.pop("log_likelihood")
    mean = fit.mean(places) if math.isfinite(fit.r2) else np.full(fit.n, np.nan)
    of_noise = fit.noise.summary(richness, mean, fit.freedom)
    return {
        "model": fit.model.name,
        "rss": fit.rss,
        "r2": fit.r2,
        **scores,
        "weight": math.nan,
        "flags": "; ".join(fit.flags),
        "delta": math.nan,
        "log_likelihood": likelihood,
        "n": fit.n,
        "n_parameters": fit.model.n_parameters,
        **residual_checks(fit, places, richness),
        **(of_noise if math.isfinite(fit.r2) else dict.fromkeys(of_noise, math.nan)),
        "formula": fit.model.formula,
        "parameters": " ".join(f"{name}={value:.8g}" for name, value in fit.parameters.items()),
    }


def select(
    models: Iterable[Model],
    noise: Noise,
    places: Places,
    richness: Floats,
    *,
    criterion: str,
    screen: bool,
) -> Selection:
    """Fits the models and weighs those that are usable; with `screen`, that pass the checks too."""
    fits, rows, failures = [], [], []
    for model in models:
        try:
            fit = estimate(model, noise, places, richness)
            rows.append(_row(fit, places, richness))
        except Exception as error:  # A user's model can raise anything.
            fit = no_estimate(model, noise, len(places), FAILED)
            rows.append(_row(fit, places, richness))
            failures.append(f"Model {model.name} failed: {type(error).__name__}: {error}")
        fits.append(fit)
    table = pd.DataFrame(rows)
    scores = table[criterion].to_numpy()
    weighed = usable = np.isfinite(scores) & [not {TOO_FEW, POLE} & set(f.flags) for f in fits]
    passing = usable & ~(table.filter(_CHECKS).to_numpy() < CHECK_LEVEL).any(axis=1)
    if usable.any():
        weighed = passing if screen and passing.any() else usable
        table["weight"] = akaike_weights(np.where(weighed, scores, np.inf))
        table["delta"] = scores - scores[weighed].min()
    # Models that reach one curve tie but for rounding, which must not order them.
    ranked = np.where(usable, scores, np.inf).round(6)
    order = np.lexsort((table["n_parameters"], ranked, ~weighed))
    table = table.iloc[order].reset_index(drop=True)
    return Selection([fits[i] for i in order], table, usable[order], passing[order], failures)


def parameter_rows(fit: FittedCurve, places: Places, level: float) -> Iterator[dict[str, Any]]:
    """Each parameter with its standard error and interval: Student's, if scatter is estimated."""
    t = t_quantile(level, fit.freedom if fit.noise.n_parameters else math.inf)
    for (name, value), se in zip(fit.parameters.items(), standard_errors(fit, places), strict=True):
        limits = {"se": se, "low": value - t * se, "high": value + t * se}
        yield {"model": fit.model.name, "parameter": name, "estimate": value, **limits}


def classic_row(noise: Noise, places: Places, richness: Floats) -> dict[str, Any]:
    """The power law beside the semi-log, and which of them fits better."""
    power, loga = (estimate(MODELS[name], noise, places, richness) for name in ("power", "loga"))
    row: dict[str, Any] = {"n": len(places), "better": "undefined", "rss_ratio": math.nan}
    difference = 2 * (loga.log_likelihood - power.log_likelihood)
    if math.isfinite(difference):
        floor = noise_floor(noise.response(richness))
        row["rss_ratio"] = max(power.rss, floor) / max(loga.rss, floor)
        if TOO_FEW not in power.flags:
            row["better"] = (
                "tie" if abs(difference) < _TIE else "loga" if difference > 0 else "power"
            )
    for fit in (power, loga):
        row |= {f"{fit.model.name}_{k}": v for k, v in (fit.parameters | {"r2": fit.r2}).items()}
    return row | ({"aic_difference": difference} if isinstance(noise, Skewed) else {})
