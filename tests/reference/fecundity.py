"""The fecundity model written plainly with SciPy."""

import warnings

import numpy as np
from scipy import linalg, optimize, special, stats

from sympatry import SympatryWarning, fit_fecundity
from sympatry.fecundity.reading.observations import read_observations
from sympatry.fecundity.specification import Specification
from sympatry.models import MODELS

MEANS = {
    "ricker": lambda alpha, n: np.exp(-(alpha * n).sum(axis=-1)),
    "beverton-holt": lambda alpha, n: 1 / (1 + (alpha * n).sum(axis=-1)),
    "law-watkinson": lambda alpha, n: 1 / (1 + ((n + (n == 0)) ** alpha * (n > 0)).sum(axis=-1)),
}


def said(fit, words):
    return any(words in caution for caution in fit.cautions)


def first_design(table, model="ricker", covariates=(), priors=None, **options):
    """The model of a table's first species."""
    focal = read_observations(table, covariates=covariates).focals[0]
    return Specification(model=MODELS[model], priors=priors or {}, **options).design(focal)


def jacobian(design, free):
    """The derivatives of each plant's log mean by the flattened free weights, by differences."""
    steps = 1e-6 * np.eye(free.size).reshape(-1, *free.shape)
    log_mean = lambda at: design.log_mean(design.mix(at))  # noqa: E731
    return np.transpose([(log_mean(free + h) - log_mean(free - h)) / 2e-6 for h in steps])


def quiet_fit(observations, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SympatryWarning)
        return fit_fecundity(observations, **{"seed": 1, **options})


def unpooled_fit(observations, **options):
    return quiet_fit(observations, pooling="none", **options)


def log_probability(seeds, mean, phi):
    return stats.nbinom.logpmf(seeds, phi, phi / (phi + mean))


def log_posterior(design, free, spread, phi):
    """The density of the free weights, σ and 1/√φ, up to a constant, with one covariate or none."""
    priors, plants, scale, sigmas = design.priors, design.plants, design.scale, iter(spread)
    total = stats.halfnorm.logpdf(phi**-0.5, scale=priors.dispersion)
    for term, row in enumerate(free):
        if term == 0:
            centre = np.log(plants.seeds.sum() / np.exp(plants.offset).sum())
            total += stats.norm.logpdf(row[0], centre, priors.log_lambda_sd)
        else:
            total += stats.norm.logpdf(row[0], scale.mean, scale.sd)
        for columns, sd in zip(design.groupings.values(), sigmas, strict=False):
            total += stats.halfnorm.logpdf(
                sd, 0, scale.spread if term else priors.log_lambda_spread
            )
            total += stats.norm.logpdf(row[columns], 0, sd).sum()
    weights = free.copy()
    if design.n_covariates:
        of_lambda, shared, *own = free[:, 1]
        sd = next(sigmas)
        total += stats.norm.logpdf(
            [of_lambda, shared], 0, [priors.log_lambda_spread, scale.spread]
        ).sum()
        total += stats.halfnorm.logpdf(sd, 0, scale.spread) + stats.norm.logpdf(own, 0, sd).sum()
        weights[1:, 1] = shared + own @ linalg.helmert(len(own) + 1)
    terms = np.array([weights @ plants.cells.basis[cell] for cell in plants.cell])
    mean = MEANS[design.model.name](scale.alpha(terms[:, 1:]), plants.counts)
    return (
        total + log_probability(plants.seeds, np.exp(terms[:, 0] + plants.offset) * mean, phi).sum()
    )


def competitive_quantiles(seeds, counts, model, prior_sd):
    """The 5%, 50% and 95% points of α by quadrature: one neighbour, one plot, a lognormal prior."""
    logs = np.linspace(-14, 3, 170)
    return _quantiles(
        seeds, counts, model, np.exp(logs), stats.norm.logpdf(logs, np.log(0.1), prior_sd)
    )


def free_quantiles(seeds, counts):
    """The same under Beverton–Holt with its default prior, where α may be negative."""
    theta = np.sinh(np.linspace(-0.27, 2.6, 300))
    sd = optimize.brentq(lambda x: (np.exp(x) - 1 + x) / 20 - 1.5, 0, 9)
    log_prior = stats.norm.logpdf(theta, 0, sd) + np.log(np.gradient(theta))
    return _quantiles(seeds, counts, "beverton-holt", (np.exp(theta) - 1 + theta) / 20, log_prior)


def _quantiles(seeds, counts, model, alphas, log_prior):
    centre = np.log(seeds.mean())
    log_lambda = centre + np.linspace(-1, 3, 60)[:, None]
    dispersion = np.linspace(0.4, 1.4, 12)
    log_mass = log_prior[:, None, None] + stats.norm.logpdf(log_lambda, centre, 2)
    log_mass, phi = log_mass + stats.halfnorm.logpdf(dispersion), dispersion**-2
    for n, ys in seeds.groupby(counts):
        mean = np.exp(log_lambda) * MEANS[model](alphas[:, None, None, None], np.array([n]))
        ways = sum(special.gammaln(y + phi) - special.gammaln(phi) + phi * np.log(phi) for y in ys)
        log_mass += ways + ys.sum() * np.log(mean) - (ys.sum() + len(ys) * phi) * np.log(phi + mean)
    mass = np.exp(log_mass - log_mass.max()).sum(axis=(1, 2))
    return np.interp([0.05, 0.5, 0.95], (mass.cumsum() - mass / 2) / mass.sum(), alphas)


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
