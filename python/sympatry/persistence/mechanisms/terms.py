"""The terms of a species' mean log growth, after Ellner, Snyder, Adler & Hooker (2019)."""

import math

import numpy as np

from sympatry._checks import Floats
from sympatry.persistence.mechanisms.arena import Arena

TERMS = ("baseline", "environment", "competition", "interaction", "storage")
# These are 0 in one plot.
SPATIAL_TERMS = ("spatial_storage", "joint_storage", "fitness_density")
ALL_TERMS = (*TERMS, *SPATIAL_TERMS)


def own_terms(arena: Arena, averages: Floats) -> Floats:
    """Each species' own ε, as groups × runs × species × `ALL_TERMS`, from the kernel's averages.

    A seed becomes w(E, C) = (1 − g)·s + g·λ / F(C) seeds, with E = (λ, g, s). Plots are averaged
    inside the logarithm and years outside it, and a bar is a mean over both.
    """
    crowding, at_mean, apart, same_year, same_plot, even, full, _ = np.moveaxis(averages, 2, 0)
    land, weights = arena.land, np.array(arena.climate.weights)
    shape = land.model.shape
    # log F(C̄): exact up to the pole, where the model's own `log_reduction` is eased for fitting.
    reduction = crowding if math.isinf(shape) else shape * np.log1p(crowding / shape)

    def at_mean_crowding(bank: Floats, seeds: Floats) -> Floats:
        growth: Floats = np.logaddexp(np.log(bank), np.log(seeds) - reduction)
        return growth

    # log w(Ē, C̄). A mean of ones may miss 1 by rounding, which must not make a seed bank.
    rates = land.fecundity, land.germination, land.survival
    fecundity, g, s = (weights @ rate.mean(axis=1) for rate in rates)
    baseline = at_mean_crowding(np.where(1 - g < 1e-12, 0, 1 - g) * s, g * fecundity)

    # The mean over years of log mean w(E, C̄).
    banks = ((1 - land.germination) * land.survival).mean(axis=1)
    yields = (land.germination * land.fecundity).mean(axis=1)
    years = zip(weights, banks, yields, strict=True)
    varying = sum(weight * at_mean_crowding(bank, seeds) for weight, bank, seeds in years)

    environment = varying - baseline
    competition = at_mean - baseline
    terms = {
        "baseline": baseline,
        "environment": environment,
        "competition": competition,
        "interaction": apart - baseline - environment - competition,
        "storage": same_year - apart,
        "spatial_storage": same_plot - apart,
        "joint_storage": (even - same_year) - (same_plot - apart),
        "fitness_density": full - even,
    }
    return np.stack([terms[name] for name in ALL_TERMS], axis=-1)


def drift(averages: Floats) -> Floats:
    """Groups × runs × species: by how much growth in the later years passes that in all of them."""
    *_, full, late = np.moveaxis(averages, 2, 0)
    return np.asarray(late - full)
