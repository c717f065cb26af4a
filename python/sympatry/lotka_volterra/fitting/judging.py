"""Whether interactions predict what was left out better than simpler rules do."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats

FULL, BASELINE = "interactions", "no interactions"
MEAN, UNCHANGED = "each species' mean", "no change"
STEPS, SERIES, CULTURES, COMMUNITIES = "single steps", "whole series", "cultures", "communities"

# The chance of being told "better" where species do not interact is at most this.
FALSE_ALARMS = 0.05
# An error in log abundance counts for no more than this, so that one cannot decide the test.
_WORST = 5.0


@dataclass(frozen=True)
class LeftOut:
    """Values that were left out of the fit, and what was predicted for them.

    Attributes:
        over: What each prediction spans.
        table: Has `left_out`, `observed`, `predicted` and `baseline`. Errors are taken on the scale
            log(x + `offset`).
        rivals: What each other rule predicted.
        units: A number for each row, shared by those whose errors may go together.
    """

    over: str
    table: pd.DataFrame
    rivals: Mapping[str, Floats]
    units: NDArray[np.intp]


def log_errors(table: pd.DataFrame, predicted: "Floats | pd.Series[float]") -> Floats:
    """Absolute errors. An abundance that is predicted to be impossible is infinitely wrong."""
    shifted = np.asarray(predicted + table["offset"])
    observed = np.asarray(table["observed"].clip(lower=0) + table["offset"])
    logs = np.log(shifted, out=np.full(len(table), np.inf), where=shifted > 0)
    return np.asarray(np.abs(logs - np.log(observed)))


def checks(left_out: LeftOut) -> pd.DataFrame:
    """The errors of the model, with interactions and without."""
    rows, table = [], left_out.table
    for model, column in ((FULL, "predicted"), (BASELINE, "baseline")):
        errors = log_errors(table, table[column])
        possible = np.isfinite(errors)
        rows.append(
            {
                "model": model,
                "median_error": np.median(errors),
                "rms_error": pd.Series(errors[possible] ** 2).mean() ** 0.5,
                "n_values": len(table),
                "n_left_out": table["left_out"].nunique(),
                "n_infeasible": table["left_out"][table[column] + table["offset"] <= 0].nunique(),
            }
        )
    return pd.DataFrame(rows)


def comparisons(every: Iterable[LeftOut]) -> pd.DataFrame:
    """A one-sided paired t-test against each rival, on the absolute errors of each unit."""
    rows = []
    for left_out in every:
        table = left_out.table
        units = np.unique(left_out.units, return_inverse=True)[1]
        ours = np.minimum(log_errors(table, table["predicted"]), _WORST)
        for rival, predicted in {BASELINE: table["baseline"].to_numpy(), **left_out.rivals}.items():
            theirs = np.minimum(log_errors(table, predicted), _WORST)
            gains = np.bincount(units, theirs - ours) / np.bincount(units)
            rows.append(
                (left_out.over, rival, ours.mean(), theirs.mean(), len(gains), _p_value(gains))
            )
    return pd.DataFrame(rows, columns=["over", "rival", "error", "rival_error", "units", "p_value"])


def _p_value(gains: Floats) -> float:
    from scipy.special import stdtr

    if len(gains) < 2:
        return np.nan
    # Gains as small as the integrator's own error are none.
    error = max(gains.std(ddof=1) / np.sqrt(len(gains)), 1e-4)
    return float(stdtr(len(gains) - 1, -gains.mean() / error))


def deciding(compared: pd.DataFrame) -> "pd.Series[float]":
    """The comparison that decides: the least clear of those over the first kind of span.

    Since every rival must be beaten, the false alarms of several tests do not add up.
    """
    first = compared[compared["over"] == compared["over"].iloc[0]]
    least_clear = int(first["p_value"].fillna(1).to_numpy().argmax())
    row: pd.Series[float] = first.iloc[least_clear]
    return row


def is_better(compared: pd.DataFrame) -> bool:
    """Whether interactions beat every rival."""
    return bool(deciding(compared)["p_value"] < FALSE_ALARMS)
