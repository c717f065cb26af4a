"""Which of the power law and the semi-log fits richness better, and how surely."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Floats
from sympatry.sar import Fit, fit_model
from sympatry.sar.fitting.estimate import TOO_FEW
from sympatry.sar.fitting.noise import noise_floor
from sympatry.sar.inference import akaike_weights, criteria, t_quantile

POWER, SEMI_LOG, TIE, NO_FIT = "power law", "semi-log", "tie", "no fit"
FORMS = {"power": POWER, "loga": SEMI_LOG}

FEWEST_AREAS = 4
_LEVEL = 0.95
_RESAMPLES = 1000


@dataclass(frozen=True)
class Comparison:
    """One scenario's curve (columns by area), its verdict (one row) and its models (a row each)."""

    curve: dict[str, NDArray[Any]]
    verdict: dict[str, Any]
    models: list[dict[str, Any]]


def refit(area: Floats, richness: Floats, copies: Floats, z: float) -> tuple[Floats, Floats]:
    """z and the ratio of residual sums of squares, for many resamples of the pools at once.

    The semi-log is linear, and Gauss–Newton steps from a nearby z soon settle the power law.

    Args:
        area: The areas.
        richness: A row for each pool and a column for each area; NaN for islands left out.
        copies: A row for each resample: how many times it holds each pool.
        z: The exponent that fits the pools as they are.
    """
    values = np.nan_to_num(richness)
    weight, total = copies @ ~np.isnan(richness), copies @ values
    mean = total / np.maximum(weight, 1)
    within = copies @ (values**2).sum(axis=1) - np.vecdot(total, mean)

    def without(direction: Floats, curve: Floats) -> tuple[Floats, Floats]:
        """The weighted regression of a curve on one direction: its slope, and what is left."""
        slope = np.vecdot(weight * direction, curve) / np.vecdot(weight * direction, direction)
        return slope, curve - slope[:, None] * direction

    exponent, level = np.full(len(copies), z), np.ones_like(mean)
    with np.errstate(all="ignore"):
        _, x = without(level, level * np.log(area))
        _, semi_log = without(x, without(level, mean)[1])
        for _ in range(6):
            shape = np.exp(exponent[:, None] * x)
            c, power = without(shape, mean)
            step = without(without(shape, shape * x)[1], power)[0] / c
            exponent += step
            if not (np.abs(step) > 1e-5).any():
                break
        squares = [within + np.vecdot(weight * left, left) for left in (power, semi_log)]
        return exponent, squares[0] / squares[1]


def _interval(estimate: float, values: Floats, pools: int) -> Floats:
    """The central interval of resamples; one that could not be fitted counts against both ends."""
    tail, failed = (1 - _LEVEL) / 2, ~np.isfinite(values)
    low = np.quantile(np.where(failed, -np.inf, values), tail, method="lower")
    high = np.quantile(np.where(failed, np.inf, values), 1 - tail, method="higher")
    # A percentile interval from few pools is too narrow; this widens it to Student's.
    widening = math.sqrt(pools / (pools - 1)) * t_quantile(_LEVEL, pools - 1) / 1.959964
    reach = np.array([min(low - estimate, 0), max(high - estimate, 0)], dtype=np.float64)
    return estimate + widening * reach


def _intervals(area: Floats, richness: Floats, z: float, ratio: float, seed: int) -> dict[str, Any]:
    """Whole pools are resampled, since the islands of one pool are not independent."""
    pools, rng = len(richness), np.random.default_rng(seed)
    batches = 1 + _RESAMPLES * max(richness.shape) // 1_000_000
    draws = (
        rng.integers(pools, size=(len(batch), pools)) + pools * np.arange(len(batch))[:, None]
        for batch in np.array_split(np.arange(_RESAMPLES), min(batches, _RESAMPLES))
    )
    copies = (np.bincount(d.ravel(), minlength=d.size).reshape(d.shape) for d in draws)
    exponents, ratios = np.hstack(
        [refit(area, richness, batch.astype(float), z) for batch in copies]
    )
    with np.errstate(all="ignore"):
        ratio_ends = np.exp(_interval(math.log(ratio), np.log(ratios), pools))
    ends = [*_interval(z, exponents, pools), *ratio_ends]
    return dict(zip(["z_low", "z_high", "ratio_low", "ratio_high"], ends, strict=True))


def _model_rows(fits: list[Fit], floor: float) -> list[dict[str, Any]]:
    scores = criteria(np.maximum([fit.rss for fit in fits], floor), fits[0].n, 2)
    # Both forms have two parameters, so every criterion gives the same weights.
    scores["weight"] = akaike_weights(scores["aic"])
    return [
        {"model": fit.model, "rss": fit.rss, "r2": fit.r2}
        | {name: float(scores[name][i]) for name in ("aic", "aicc", "bic", "weight")}
        | {"c": fit.parameters["c"], "z": fit.parameters["z"], "n": fit.n}
        for i, fit in enumerate(fits)
    ]


def _over_pools(richness: Floats) -> dict[str, NDArray[Any]]:
    """The mean and spread of richness at each area, over the islands that did not diverge."""
    pools = np.count_nonzero(~np.isnan(richness), axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.nansum(richness, axis=0) / pools
        spread = np.nansum((richness - mean) ** 2, axis=0) / np.where(pools > 1, pools - 1, np.nan)
    return {"mean": mean, "sd": np.sqrt(spread), "n_pools": pools}


def compare(area: Floats, richness: Floats, species: int, seed: int) -> Comparison:
    """Fits both forms to a scenario's islands.

    Args:
        area: The areas.
        richness: A row for each pool and a column for each area; NaN where the island diverged.
        species: The size of the pool.
        seed: Seeds the resampling of pools.
    """
    # An island that keeps the whole pool shows only that the pool was too small.
    fitted = richness < species
    n_fitted = fitted.sum(axis=0)
    curve = {"area": area} | _over_pools(richness)
    curve |= {"n_fitted": n_fitted} | {model: np.full(len(area), np.nan) for model in FORMS}
    verdict: dict[str, Any] = {"verdict": NO_FIT}
    verdict |= dict.fromkeys(["z", "z_low", "z_high", "ratio", "ratio_low", "ratio_high"], math.nan)
    verdict["n_fitted"] = int(n_fitted.sum())
    used = n_fitted > 0
    if used.sum() < FEWEST_AREAS:
        return Comparison(curve, verdict, [])
    areas = np.broadcast_to(area, richness.shape)[fitted]
    fits = [fit_model(model, areas, richness[fitted]) for model in FORMS]
    if any(set(fit.flags) - {TOO_FEW} for fit in fits):
        return Comparison(curve, verdict, [])

    for fit in fits:
        curve[fit.model][used] = fit.predict(area[used])
    floor = noise_floor(richness[fitted])
    models = _model_rows(fits, floor)
    z, ratio = fits[0].parameters["z"], max(fits[0].rss, floor) / max(fits[1].rss, floor)
    verdict |= {"z": z, "ratio": ratio}
    if np.nansum(curve["sd"][used]) > 0:
        verdict |= _intervals(
            area[used], np.where(fitted, richness, np.nan)[:, used], z, ratio, seed
        )
        tied = verdict["ratio_low"] <= 1 <= verdict["ratio_high"]
    else:
        # Pools that are all alike count as one, and the usual rule for AIC decides.
        tied = used.sum() * abs(math.log(ratio)) < 2
    verdict["verdict"] = TIE if tied else POWER if ratio < 1 else SEMI_LOG
    return Comparison(curve, verdict, models)
