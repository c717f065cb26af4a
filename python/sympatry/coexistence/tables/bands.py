"""Bands, effect sizes and p-values from replicate curves."""

from collections.abc import Mapping
from itertools import groupby

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.coexistence.assessment import OPEN
from sympatry.coexistence.replicates import NULLS, SEED_RATES, Reruns
from sympatry.coexistence.roles import ROLE_NAMES, ROLES
from sympatry.results import intervals
from sympatry.study.design import ALL, Key
from sympatry.study.study import Study

_KEYS = ["treatment", "year", "n_plots", "area"]
# Equal richness, summed in another order, differs by far less than this.
_TIE = 1e-9


def band(curves: Floats, interval: float, prefix: str) -> dict[str, Floats]:
    """The mean of replicates (rows), and the central interval that holds that share of them.

    A replicate that is NaN at a point, having grown without bound, is left out there.
    """
    _, low, high = intervals.band(curves, interval)
    return {f"{prefix}mean": intervals.average(curves), f"{prefix}low": low, f"{prefix}high": high}


def rise_table(study: Study, curves: Floats, interval: float) -> pd.DataFrame:
    """The ends of the posterior curve and the rise between them, by year and over all years.

    `curves` has a row for each draw. `probability` is that the curve rises at all.
    """
    surveys, rows = study.surveys(), []
    for (treatment, year), span in _spans(study).items():
        runs = [run for run in surveys.values() if span.start <= run.start < span.stop]
        first = curves[:, [run.start for run in runs]].mean(axis=1)
        last = curves[:, [run.stop - 1 for run in runs]].mean(axis=1)
        rise = last - first
        row: dict[str, object] = {"treatment": treatment, "year": year}
        row["n_plots"] = max(run.stop - run.start for run in runs)
        for name, values in {"one_plot": first, "all_plots": last, "rise": rise}.items():
            _, low, high = intervals.band(values, interval)
            prefix = "" if name == "rise" else f"{name}_"
            row[name] = float(intervals.average(values))
            row |= {f"{prefix}low": float(low), f"{prefix}high": float(high)}
        known = rise[~np.isnan(rise)]
        rows.append(
            row | {"probability": float(intervals.average(known > OPEN)), "draws": len(known)}
        )
    table = pd.DataFrame(rows)
    return table if "treatment" in study.survey_columns() else table.drop(columns="treatment")


def against_null(real: Floats, null: Floats, interval: float) -> dict[str, Floats]:
    """Standardised effect sizes, and add-one p-values: (1 + as extreme) / (1 + replicates).

    `p_lower` is small when the real value is below the null's, and `p_upper` when it is above.
    """
    n, summary = (~np.isnan(null)).sum(axis=0), band(null, interval, "null_")
    squares = np.nansum((null - summary["null_mean"]) ** 2, axis=0)
    spread = np.sqrt(squares / np.where(n > 1, n - 1, np.nan))
    trials = np.where((n > 0) & ~np.isnan(real), 1 + n, np.nan)
    lower = (1 + (null <= real + _TIE).sum(axis=0)) / trials
    upper = (1 + (null >= real - _TIE).sum(axis=0)) / trials
    return {
        "coexisting": real,
        **summary,
        "null_sd": np.where(spread <= _TIE, 0, spread),
        "effect_size": (real - summary["null_mean"]) / np.where(spread > _TIE, spread, np.nan),
        "p_lower": lower,
        "p_upper": upper,
        "p_two_sided": np.minimum(1, 2 * np.minimum(lower, upper)),
    }


def null_tables(
    study: Study, curve: pd.DataFrame, reruns: Mapping[str, Reruns], interval: float
) -> dict[str, pd.DataFrame]:
    """The curve against each null: point by point, and in mean height by year and overall."""
    real, spans = curve["coexisting"].to_numpy(), _spans(study)
    keys = pd.DataFrame(list(spans), columns=["treatment", "year"])[study.survey_columns()]
    points, tests = [], []
    for name in NULLS:
        null = reruns[name].curves
        points.append(_labelled(curve, "null", name).assign(**against_null(real, null, interval)))
        both = np.vstack([real, null])
        heights = np.column_stack([_height(both[:, rows]) for rows in spans.values()])
        test = against_null(heights[0], heights[1:], interval)
        tests.append(keys.assign(null=name).filter(["null", *keys]).assign(**test))
    return {
        "nulls": pd.concat(points, ignore_index=True),
        "null_tests": pd.concat(tests, ignore_index=True),
    }


def _spans(study: Study) -> dict[tuple[Key, str], slice]:
    """The rows of the curve in each year of each treatment, and in all of its years."""
    spans: dict[tuple[Key, str], slice] = {}
    for treatment, group in groupby(study.surveys().items(), key=lambda item: item[0][0]):
        years = {(treatment, str(year)): rows for (_, year), rows in group}
        runs = list(years.values())
        spans |= years | {(treatment, ALL): slice(runs[0].start, runs[-1].stop)}
    return spans


def _height(curves: Floats) -> Floats:
    """The mean of each curve over the points that the first one has."""
    known = ~np.isnan(curves[0])
    if not known.any():
        return np.full(len(curves), np.nan)
    return np.asarray((curves if known.all() else curves[:, known]).mean(axis=1))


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
    table = study.species_rows().assign(**dict(zip(ROLES, shares, strict=True)))
    undecided = (1 - shares.sum(axis=0)).round(12)
    return table.assign(undecided=undecided) if undecided.any() else table


def likeliest_roles(roles: pd.DataFrame, posterior: Reruns) -> pd.DataFrame:
    """The table of roles with each the most probable one, and each species' chance of counting."""
    shares = posterior.role_shares.reshape(-1, len(ROLES))
    shares = np.column_stack([shares, 1 - shares.sum(axis=1)])
    names = np.array(ROLE_NAMES, dtype=object)[shares.argmax(axis=1)]
    roles = roles.assign(role=names, probability=shares.max(axis=1))
    if posterior.counted is None:
        return roles
    return roles.assign(p_coexisting=posterior.counted.ravel())


def _labelled(curve: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
    return curve.assign(**{column: name}).filter([column, *_KEYS])
