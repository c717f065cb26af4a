"""Simulated surveys and experiments with known λ and α, for tests and benchmarks of the fits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sympatry._checks import Floats
from sympatry.fecundity.result import FecundityFit
from sympatry.fecundity.simulate import crossed_effects, expected_seeds, observe
from sympatry.models import model_named


@dataclass(frozen=True)
class Trial:
    """Simulated observations, and for each table of a fit, its keys and `true` value."""

    observations: pd.DataFrame
    truth: dict[str, pd.DataFrame]

    def coverage(self, fit: FecundityFit) -> dict[str, float]:
        """For each table that the fit has, the share of true values that lie in its intervals."""
        shares = {}
        for name, true in self.truth.items():
            if (table := getattr(fit, name)) is not None:
                rows = table.merge(true, on=[key for key in true if key in table])
                # Without pooling, a pair never seen together has no interval.
                rows = rows.dropna(subset="lower")
                shares[name] = float(rows["true"].between(rows["lower"], rows["upper"]).mean())
        return shares


@dataclass(frozen=True, kw_only=True)
class FieldSurvey:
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
    competitive: bool = False
    multiplied: bool = False  # whether years and plots multiply α, rather than add to it
    model: str = "ricker"

    def simulate(self, rng: np.random.Generator) -> Trial:
        """One data set."""
        n, cells = self.species, (self.years, self.plots)
        names = [f"s{i}" for i in range(n)]

        def varied(average: Floats, least: float, most: float) -> Floats:
            by_year, by_plot = rng.uniform(least, most, (2, *average.shape))
            return average + crossed_effects(rng, *cells, by_year, by_plot * self.plot_effects)

        log_lambda = varied(rng.normal(np.log(self.seeds), 0.7, n), 0.1, 0.7)
        if self.multiplied:
            alpha = np.exp(varied(rng.normal(np.log(self.alpha), 0.8, (n, n)), 0.1, 0.7))
        else:
            alpha = varied(rng.normal(self.alpha, self.alpha, (n, n)), 0.01, 0.1)
        if self.competitive or model_named(self.model).saturates:
            # Facilitation could make a denominator negative.
            alpha = np.abs(alpha)
        observations = observe(
            rng,
            names,
            log_lambda=log_lambda,
            alpha=alpha,
            plants=np.full((*cells, n), float(self.plants)),
            density=np.geomspace(0.3, 4, n) * rng.lognormal(0, 0.4, (*cells, n)),
            phi=self.phi,
            model=self.model,
        )
        places = {"year": range(1, self.years + 1), "plot": range(1, self.plots + 1)}
        truth = {
            "lambda_": _keyed(np.exp(log_lambda), **places, species=names),
            "alpha": _keyed(alpha, **places, focal=names, neighbour=names),
        }
        return Trial(observations, truth)


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """A competition experiment, in which each row has one neighbour species at a set density.

    Attributes:
        treatments: How many. Each has its own λ and α.
        alpha: The range from which each α is drawn, evenly in its logarithm.
        gradient: Whether λ and α depend on a covariate, `rain`, that runs from −2 to 2.
        totals: Whether a row's seeds are those of several `plants`.
        multiplied: Whether the covariate multiplies α, rather than adding to it.
    """

    species: int = 3
    treatments: int = 1
    densities: tuple[int, ...] = (0, 0, 1, 2, 4, 8, 16, 32)
    replicates: int = 3
    seeds: float = 1000.0
    alpha: tuple[float, float] = (0.02, 1.0)
    phi: float = 1.5
    gradient: bool = False
    totals: bool = False
    multiplied: bool = True
    model: str = "beverton-holt"

    def simulate(self, rng: np.random.Generator) -> Trial:
        """One data set."""
        n, shape = self.species, (self.treatments, self.species)
        names = np.array([f"s{i}" for i in range(n)])
        log_lambda = rng.normal(np.log(self.seeds), 0.5, shape)
        alpha = np.exp(rng.uniform(np.log(self.alpha[0]), np.log(self.alpha[1]), (*shape, n)))
        rise = rng.normal(0, 0.3, shape) * self.gradient
        tilt = (rng.normal(0, 0.15, (*shape, 1)) + rng.normal(0, 0.1, (*shape, n))) * self.gradient

        def alpha_at(rain: Floats) -> Floats:
            change = np.multiply.outer(rain, tilt)
            added = alpha + alpha.mean() * change
            return np.asarray(alpha * np.exp(change) if self.multiplied else added)

        sizes = (*shape, n, len(self.densities), self.replicates)
        level, focal, neighbour, density, _ = np.indices(sizes).reshape(len(sizes), -1)
        counts = np.eye(n)[neighbour] * np.array(self.densities)[density, None]
        rain = rng.uniform(-2, 2, len(focal))
        plants = rng.integers(1, 21, len(focal)) if self.totals else np.ones(len(focal))
        mean = plants * expected_seeds(
            log_lambda[level, focal] + rise[level, focal] * rain,
            alpha_at(rain)[np.arange(len(rain)), level, focal],
            counts,
            self.model,
        )
        columns = {
            **({"treatment": level + 1} if self.treatments > 1 else {}),
            "focal": names[focal],
            "seeds": rng.negative_binomial(self.phi, self.phi / (self.phi + mean)),
            **({"focal_plants": plants} if self.totals else {}),
            **({"rain": rain} if self.gradient else {}),
            **dict(zip(names, counts.T, strict=True)),
        }
        rains = np.array(RAINS)
        truth = _of_treatments(names, log_lambda, alpha)
        if self.gradient:
            truth = _of_gradient(names, log_lambda[0] + np.outer(rains, rise[0]), alpha_at(rains))
        return Trial(pd.DataFrame(columns), truth)


# Where an `Experiment` knows the truth along its gradient, under its first treatment.
RAINS = (-1.5, 0.0, 1.5)


def _keyed(values: Floats, **keys: ArrayLike) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(
        [np.asarray(k).tolist() for k in keys.values()], names=[*keys]
    )
    return pd.DataFrame({"true": values.ravel()}, index=index).reset_index()


def _of_treatments(names: ArrayLike, log_lambda: Floats, alpha: Floats) -> dict[str, pd.DataFrame]:
    levels = np.arange(1, len(alpha) + 1)
    later = {"treatment": levels[1:], "reference": levels[:1], "focal": names}
    contrasts = [
        _keyed(log_lambda[1:] - log_lambda[0], **later),
        _keyed(alpha[1:] - alpha[0], **later, neighbour=names),
    ]
    return {
        "lambda_": _keyed(np.exp(log_lambda), treatment=levels, species=names),
        "alpha": _keyed(alpha, treatment=levels, focal=names, neighbour=names),
        "contrasts": pd.concat(contrasts),
    }


def _of_gradient(names: ArrayLike, log_lambda: Floats, alpha: Floats) -> dict[str, pd.DataFrame]:
    points = [f"rain={rain:g}" for rain in RAINS]
    return {
        "lambda_gradient": _keyed(np.exp(log_lambda), treatment=points, species=names),
        "alpha_gradient": _keyed(alpha[:, 0], treatment=points, focal=names, neighbour=names),
    }
