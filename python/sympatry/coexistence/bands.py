"""Bands, effect sizes and p-values from replicate curves."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.coexistence.replicates import NULLS, SEED_RATES, Reruns
from sympatry.coexistence.roles import ROLES
from sympatry.study.design import ALL
from sympatry.study.study import Study

_KEYS = ["year", "n_plots", "area"]
# Equal richness, summed in another order, differs by far less than this.
_TIE = 1e-9


def band(curves: Floats, interval: float, prefix: str) -> dict[str, Floats]:
    """The mean of replicates (rows), and the central interval that holds that share of them."""
    low, high = np.quantile(curves, [(1 - interval) / 2, (1 + interval) / 2], axis=0)
    return {f"{prefix}mean": curves.mean(axis=0), f"{prefix}low": low, f"{prefix}high": high}


def against_null(real: Floats, null: Floats, interval: float) -> dict[str, Floats]:
    """Standardised effect sizes, and add-one p-values: (1 + as extreme) / (1 + replicates).

    `p_lower` is small when the real value is below the null's, and `p_upper` when it is above.
    """
    n = len(null)
    spread = null.std(axis=0, ddof=1) if n > 1 else np.full(real.shape, np.nan)
    lower = (1 + (null <= real + _TIE).sum(axis=0)) / (1 + n)
    upper = (1 + (null >= real - _TIE).sum(axis=0)) / (1 + n)
    return {
        "coexisting": real,
        **band(null, interval, "null_"),
        "null_sd": np.where(spread <= _TIE, 0, spread),
        "effect_size": (real - null.mean(axis=0)) / np.where(spread > _TIE, spread, np.nan),
        "p_lower": lower,
        "p_upper": upper,
        "p_two_sided": np.minimum(1, 2 * np.minimum(lower, upper)),
    }


def null_tables(
    study: Study, curve: pd.DataFrame, reruns: Mapping[str, Reruns], interval: float
) -> dict[str, pd.DataFrame]:
    """The curve against each null: point by point, and in mean height by year and overall."""
    real = curve["coexisting"].to_numpy()
    spans = {str(year): rows for (_, year), rows in study.surveys().items()} | {ALL: slice(None)}
    points, tests = [], []
    for name in NULLS:
        null = reruns[name].curves
        points.append(_labelled(curve, "null", name).assign(**against_null(real, null, interval)))
        both = np.vstack([real, null])
        heights = np.column_stack([both[:, rows].mean(axis=1) for rows in spans.values()])
        test = against_null(heights[0], heights[1:], interval)
        tests.append(pd.DataFrame({"null": name, "year": list(spans), **test}))
    return {
        "nulls": pd.concat(points, ignore_index=True),
        "null_tests": pd.concat(tests, ignore_index=True),
    }


def seed_rate_table(
    curve: pd.DataFrame, reruns: Mapping[str, Reruns], interval: float
) -> pd.DataFrame:
    """The coexistence curve under each scenario, and its change from the real one."""
    blocks = []
    for name in SEED_RATES:
        block = _labelled(curve, "scenario", name).assign(
            **band(reruns[name].curves, interval, "shifted_")
        )
        blocks.append(block.assign(change=block["shifted_mean"] - curve["coexisting"]))
    return pd.concat(blocks, ignore_index=True)


def role_probabilities(study: Study, posterior: Reruns) -> pd.DataFrame:
    """The share of draws in which each species has each role, in each place."""
    shares = posterior.role_shares.reshape(-1, len(ROLES)).T
    return study.species_rows().assign(**dict(zip(ROLES, shares, strict=True)))


def _labelled(curve: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
    return curve.assign(**{column: name})[[column, *_KEYS]]
