"""Simulated field observations with known λ and α, for the demo and for checks of calibration."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.fecundity.model import log_reduction
from sympatry.fecundity.result import FecundityFit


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


@dataclass(frozen=True)
class Simulated:
    """Observations of species s0, s1, …, and the parameters behind them as for `observe`."""

    observations: pd.DataFrame
    log_lambda: Floats
    alpha: Floats

    def true_lambda(self, table: pd.DataFrame) -> "pd.Series[float]":
        """The true value for each row of a fitted λ table."""
        return _look_up(np.exp(self.log_lambda), table, ["species"])

    def true_alpha(self, table: pd.DataFrame) -> "pd.Series[float]":
        """The true value for each row of a fitted α table."""
        return _look_up(self.alpha, table, ["focal", "neighbour"])

    def coverage(self, fit: FecundityFit) -> list[float]:
        """The shares of the true λ, and of the true α, that lie in the fit's intervals."""
        lambdas, alphas = fit.lambda_, fit.alpha.dropna(subset="alpha")
        pairs = (lambdas, self.true_lambda(lambdas)), (alphas, self.true_alpha(alphas))
        return [float(true.between(table["lower"], table["upper"]).mean()) for table, true in pairs]


def _look_up(values: Floats, table: pd.DataFrame, names: list[str]) -> "pd.Series[float]":
    species = (table[name].str[1:].astype(int) for name in names)
    return pd.Series(values[table["year"] - 1, table["plot"] - 1, *species], index=table.index)


@dataclass(frozen=True, kw_only=True)
class Survey:
    """A random community and how it is sampled.

    The parameters are of the sizes met in annual plants. They are not drawn from the priors, under
    which Bayesian intervals would be calibrated by construction.
    """

    species: int = 4
    years: int = 4
    plots: int = 5
    plants: int = 8  # of each species, in each year and plot
    seeds: float = 150.0
    alpha: float = 0.06
    phi: float = 3.0
    plot_effects: bool = True
    model: str = "ricker"

    def simulate(self, rng: np.random.Generator) -> Simulated:
        """One data set."""
        n, cells = self.species, (self.years, self.plots)

        def varied(average: Floats, least: float, most: float) -> Floats:
            by_year, by_plot = rng.uniform(least, most, (2, *average.shape))
            return average + crossed_effects(rng, *cells, by_year, by_plot * self.plot_effects)

        log_lambda = varied(rng.normal(np.log(self.seeds), 0.7, n), 0.1, 0.7)
        alpha = varied(rng.normal(self.alpha, self.alpha, (n, n)), 0.01, 0.1)
        if self.model != "ricker":
            # Facilitation could make the denominator negative.
            alpha = np.abs(alpha)
        observations = observe(
            rng,
            [f"s{i}" for i in range(n)],
            log_lambda=log_lambda,
            alpha=alpha,
            plants=np.full((*cells, n), float(self.plants)),
            density=np.geomspace(0.3, 4, n) * rng.lognormal(0, 0.4, (*cells, n)),
            phi=self.phi,
            model=self.model,
        )
        return Simulated(observations, log_lambda, alpha)
