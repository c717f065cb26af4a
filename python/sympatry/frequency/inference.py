"""p-values from a null, false-discovery control, and intervals for rates."""

import numpy as np

from sympatry._checks import Floats

FDR_METHODS = ("bh", "storey", "none")
# Patterns this close, relative to 1 + their size, differ only by the order of a sum.
_TIE = 1e-9
_STOREY_LAMBDA = 0.5


def p_values(observed: Floats, null: Floats, *, published: bool = False) -> Floats:
    """For each pattern, the share of its row of `null` that is as low; NaN if undefined."""
    margin = _TIE * (1 + np.abs(observed))
    defined = (~np.isnan(null)).sum(axis=-1)
    if published:
        p = (null < (observed - margin)[..., None]).sum(axis=-1) / max(1, null.shape[-1])
    else:
        p = (1 + (null <= (observed + margin)[..., None]).sum(axis=-1)) / (1 + defined)
    return np.where(np.isnan(observed) | (defined == 0), np.nan, p)


def q_values(p: Floats, method: str) -> Floats:
    """False-discovery rates for the p-values that are defined.

    Storey's are Benjamini and Hochberg's times the share of true nulls, estimated as
    (1 + #{p > λ}) / (m·(1 − λ)) (Storey, Taylor & Siegmund 2004).
    """
    q, tested = p.copy(), ~np.isnan(p)
    if method != "none" and tested.sum() > 1:
        from scipy.stats import false_discovery_control

        q[tested] = false_discovery_control(p[tested])
        if method == "storey":
            above = int((p > _STOREY_LAMBDA).sum())
            q *= min(1.0, (1 + above) / (int(tested.sum()) * (1 - _STOREY_LAMBDA)))
    return q


def share_interval(successes: float, trials: float) -> tuple[float, float, float]:
    """A share and its 95% Clopper–Pearson interval."""
    from scipy.special import betaincinv

    if trials == 0:
        return np.nan, np.nan, np.nan
    failures = trials - successes
    low = betaincinv(successes, failures + 1, 0.025) if successes > 0 else 0
    high = betaincinv(successes + 1, failures, 0.975) if failures > 0 else 1
    return successes / trials, float(low), float(high)


def mean_share_interval(shares: Floats) -> tuple[float, float, float]:
    """The mean of independent shares and its 95% interval, at their effective sample size.

    Species in one community do not die out independently, so they are not counted as trials (Korn &
    Graubard 1998).
    """
    if len(shares) == 0:
        return np.nan, np.nan, np.nan
    mean, trials = float(shares.mean()), float(len(shares))
    if np.ptp(shares) > 0:
        trials *= max(1.0, mean * (1 - mean) / float(shares.var(ddof=1)))
    return mean, *share_interval(mean * trials, trials)[1:]
