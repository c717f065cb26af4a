"""How well chains have mixed, after Vehtari et al. (2021). Values are [chain, draw, quantity]."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from sympatry._checks import Flags, Floats


def diagnose(values: Floats, divergences: int) -> dict[str, float | int | bool]:
    """The worst R-hat and effective sample sizes, and whether all is well."""
    worst = float(r_hat(values).max())
    bulk, tail = float(bulk_ess(values).min()), float(tail_ess(values).min())
    return {
        "converged": bool(mixed(worst, min(bulk, tail))) and divergences == 0,
        "r_hat": worst,
        "ess_bulk": bulk,
        "ess_tail": tail,
        "divergences": divergences,
    }


def mixed(worst_r_hat: ArrayLike, least_ess: ArrayLike) -> Flags:
    """Whether chains meet the usual limits."""
    return np.asarray(np.less(worst_r_hat, 1.01) & np.greater_equal(least_ess, 400))


def r_hat(values: Floats) -> Floats:
    """The rank-normalised split R-hat: the worse of that for location and that for scale."""
    halves = _halved(values)
    folded = np.abs(halves - np.median(halves, axis=(0, 1)))
    return np.maximum(_ratio(_normal_scores(halves)), _ratio(_normal_scores(folded)))


def bulk_ess(values: Floats) -> Floats:
    """The effective sample size for the centre."""
    return _ess(_normal_scores(_halved(values)))


def tail_ess(values: Floats) -> Floats:
    """The lesser effective sample size of the 5% and 95% points."""
    low, high = np.quantile(values, [0.05, 0.95], axis=(0, 1))
    return np.minimum(*(_ess(_halved((values <= end).astype(float))) for end in (low, high)))


def _halved(values: Floats) -> Floats:
    half = values.shape[1] // 2
    return np.concatenate([values[:, :half], values[:, -half:]])


def _normal_scores(values: Floats) -> Floats:
    """Each value's rank among all chains, as a normal quantile. Ties share their mean rank."""
    pooled = values.reshape(-1, values.shape[2])
    scores = np.empty(pooled.shape)
    for k, column in enumerate(pooled.T):
        _, which, ties = np.unique(column, return_inverse=True, return_counts=True)
        rank = ties.cumsum() - (ties - 1) / 2
        scores[:, k] = ndtri((rank - 3 / 8) / (len(column) + 1 / 4))[which]
    return scores.reshape(values.shape)


def _variances(values: Floats) -> tuple[Floats, Floats]:
    """The variance within chains, and the estimate of the whole that adds that between them."""
    draws = values.shape[1]
    within = values.var(axis=1, ddof=1).mean(axis=0)
    whole = within * (draws - 1) / draws + values.mean(axis=1).var(axis=0, ddof=1)
    # A chain that never moved has no variance.
    return np.maximum(within, 1e-30), np.maximum(whole, 1e-20)


def _ratio(values: Floats) -> Floats:
    within, whole = _variances(values)
    return np.sqrt(whole / within)


def _ess(values: Floats) -> Floats:
    """N/(1 + 2·Σρ), summing the autocorrelations ρ in pairs while those fall and stay positive."""
    chains, draws, _ = values.shape
    spectrum = np.fft.rfft(values - values.mean(axis=1, keepdims=True), 2 * draws, axis=1)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2, axis=1)[:, :draws].mean(axis=0) / draws
    within, whole = _variances(values)
    correlation = 1 - (within - covariance) / whole
    correlation[0] = 1
    pairs = correlation[: draws // 2 * 2].reshape(draws // 2, 2, -1).sum(axis=1)
    time = 2 * np.maximum(np.minimum.accumulate(pairs, axis=0), 0).sum(axis=0) - 1
    return np.asarray(chains * draws / np.maximum(time, 1 / np.log10(chains * draws)))
