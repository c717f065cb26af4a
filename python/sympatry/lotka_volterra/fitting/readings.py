"""What a table's readings show of their own scale."""

import numpy as np

from sympatry._checks import Floats


def usual_sizes(values: Floats) -> Floats:
    """Each column's high abundance: near its greatest, yet not set by one wild reading."""
    sizes = [np.quantile(x[x > 0], 0.95) if (x > 0).any() else np.nan for x in values.T]
    return np.where(np.isnan(sizes), np.nanmedian(sizes), sizes)


def background(values: Floats) -> float:
    """How high a reading of nothing may be. Chance takes it as far above 0 as below."""
    return 1.5 * abs(float(np.fmin.reduce(values, axis=None, initial=0)))


def are_nominal(first: Floats) -> bool:
    """Whether first samples are amounts that were sown. Measured ones would seldom repeat."""
    sown = first[first > 0]
    return len(sown) >= 4 and 2 * len(np.unique(sown)) <= len(sown)
