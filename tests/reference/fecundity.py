"""The fecundity model written plainly with SciPy."""

import warnings

import numpy as np
from scipy import stats

from sympatry import SympatryWarning, fit_fecundity


def quiet_fit(observations, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SympatryWarning)
        return fit_fecundity(observations, **{"seed": 1, **options})


def log_probability(seeds, mean, phi):
    return stats.nbinom.logpmf(seeds, phi, phi / (phi + mean))


def log_posterior(design, weights, spread, phi):
    """The density of the weights, σ and 1/√φ under the Ricker model, up to a constant."""
    priors = design.priors
    total = stats.halfnorm.logpdf(phi**-0.5, scale=priors.dispersion)
    for term, row in enumerate(weights):
        if term == 0:
            total += stats.norm.logpdf(row[0], np.log(design.seeds.mean()), priors.log_lambda_sd)
        else:
            total += stats.norm.logpdf(row[0], priors.alpha_mean, priors.alpha_sd)
        scale = priors.alpha_spread if term else priors.log_lambda_spread
        for sd, columns in zip(spread[term], design.groupings.values(), strict=True):
            total += stats.halfnorm.logpdf(sd, scale=scale)
            total += stats.norm.logpdf(row[columns], 0, sd).sum()
    terms = np.array([weights @ design.basis[cell] for cell in design.cell])
    mean = np.exp(terms[:, 0]) * np.exp(-(terms[:, 1:] * design.counts).sum(axis=1))
    return total + log_probability(design.seeds, mean, phi).sum()


def posterior_by_quadrature(seeds, counts):
    """Mean and standard deviation of log λ and of α: one neighbour, one plot, default priors."""
    centre = np.log(seeds.mean())
    log_lambda, alpha, dispersion = np.meshgrid(
        centre + np.linspace(-1.5, 2, 50), np.linspace(-0.5, 0.8, 50), np.linspace(0.02, 2, 30)
    )
    log_mass = (
        stats.norm.logpdf(log_lambda, centre, 2)
        + stats.norm.logpdf(alpha, 0, 0.5)
        + stats.halfnorm.logpdf(dispersion)
    )
    for y, n in zip(seeds, counts, strict=True):
        log_mass += log_probability(y, np.exp(log_lambda - alpha * n), dispersion**-2)
    mass = np.exp(log_mass - log_mass.max())
    means = [np.average(x, weights=mass) for x in (log_lambda, alpha)]
    squares = [np.average(x**2, weights=mass) for x in (log_lambda, alpha)]
    return means, np.sqrt(np.array(squares) - np.square(means))
