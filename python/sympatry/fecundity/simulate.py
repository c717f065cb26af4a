"""Simulated field observations with known λ and α, for the demo and for checks of calibration."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.fecundity.model import log_reduction


def crossed_effects(
    rng: np.random.Generator, years: int, plots: int, by_year: Floats, by_plot: Floats
) -> Floats:
    """A year effect plus a plot effect, as [year, plot, …], with those standard deviations."""
    year = by_year * rng.standard_normal((years, 1, *by_year.shape))
    return year + by_plot * rng.standard_normal((1, plots, *by_plot.shape))


def observe(
    rng: np.random.Generator,
    species: Sequence[str],
    *,
    log_lambda: Floats,
    alpha: Floats,
    plants: Floats,
    density: Floats,
    phi: float,
    model: str = "ricker",
) -> pd.DataFrame:
    """One row for each focal plant, with years and plots numbered from 1.

    `alpha` is [year, plot, focal, neighbour]. `log_lambda`, `plants` (how many are sampled) and
    `density` (the mean count around a focal plant) are [year, plot, species].
    """
    sampled = np.repeat(np.arange(plants.size), plants.astype(int).ravel())
    year, plot, focal = np.unravel_index(sampled, plants.shape)
    # Plants grow in clumps, so the counts vary more than Poisson ones.
    counts = rng.poisson(rng.gamma(1.5, density[year, plot] / 1.5))
    crowding = (alpha[year, plot, focal] * counts).sum(axis=1)
    mean = np.exp(log_lambda[year, plot, focal] - log_reduction(crowding, model))
    columns = {
        "year": year + 1,
        "plot": plot + 1,
        "focal": np.array(species)[focal],
        "seeds": rng.negative_binomial(phi, phi / (phi + mean)),
    }
    return pd.DataFrame(columns | dict(zip(species, counts.T, strict=True)))
