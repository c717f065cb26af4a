"""Simulated field observations with known λ and α, for the demo."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import Floats
from sympatry.models import model_named


def crossed_effects(
    rng: np.random.Generator, years: int, plots: int, by_year: Floats, by_plot: Floats
) -> Floats:
    """A year effect plus a plot effect, as [year, plot, …], with those standard deviations."""
    year = by_year * rng.standard_normal((years, 1, *by_year.shape))
    return year + by_plot * rng.standard_normal((1, plots, *by_plot.shape))


def expected_seeds(log_lambda: Floats, alpha: Floats, counts: ArrayLike, model: str) -> Floats:
    """Each plant's mean seeds, from its own log λ, and its α and counts as [plant, neighbour]."""
    record = model_named(model)
    crowding = record.pressure.value(alpha, np.asarray(counts, dtype=float), np).sum(axis=1)
    return np.exp(log_lambda - record.log_reduction(crowding))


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
    mean = expected_seeds(log_lambda[year, plot, focal], alpha[year, plot, focal], counts, model)
    columns = {
        "year": year + 1,
        "plot": plot + 1,
        "focal": np.array(species)[focal],
        "seeds": rng.negative_binomial(phi, phi / (phi + mean)),
    }
    return pd.DataFrame(columns | dict(zip(species, counts.T, strict=True)))
