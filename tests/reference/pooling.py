"""The density of the pooled model's kernel, written plainly with SciPy."""

import numpy as np
from scipy import special, stats

from sympatry.fecundity.pooling.layout import lay_out
from sympatry.fecundity.reading.observations import read_observations
from sympatry.fecundity.specification import Specification
from sympatry.models import MODELS

LINKS = {"plain": lambda x: x, "log": np.exp, "soft-log": lambda x: (np.exp(x) - 1 + x) / 2}


def layout_of(table, model="ricker", covariates=(), **options):
    data = read_observations(table, covariates=covariates)
    specification = Specification(model=MODELS[model], priors={}, pooled=True, **options)
    return lay_out(specification, [focal.beside_all() for focal in data.focals], data.neighbours)


def log_probabilities(model, effects, phi):
    """Of each plant's seeds."""
    theta, found = model.loadings.toarray() @ effects, []
    for seeds, offset, rate, counts in zip(
        model.seeds, model.offset, model.rate, model.neighbours.toarray(), strict=True
    ):
        species, near = model.owner[rate], counts > 0
        alpha = model.unit * LINKS[model.link](model.centre + theta[near])
        crowding = (counts[near] ** alpha if model.power else alpha * counts[near]).sum()
        if np.isinf(model.shape):
            fall = crowding
        else:
            base = 1 + crowding / model.shape
            fall = model.shape * (np.log(base) if base > 0.1 else np.log(0.1) + 10 * base - 1)
        mean, size = np.exp(offset + effects[species] + theta[rate] - fall), phi[species]
        found.append(stats.nbinom.logpmf(seeds, size, size / (size + mean)))
    return np.array(found)


def log_prior(model, effects, hypers):
    grown, sds = np.append(np.exp(hypers), 1), []
    for scale, (*narrow, wide, gate) in zip(model.group_scale, model.group_hypers, strict=True):
        far = grown[wide] * special.expit(hypers[gate]) if gate < len(hypers) else 0
        sds.append(np.hypot(scale * grown[narrow].prod(), far))
    normal = model.hyper_sd > 0
    return (
        stats.norm.logpdf(effects, 0, np.array(sds)[model.group]).sum()
        + stats.norm.logpdf(hypers[normal], model.hyper_mean[normal], model.hyper_sd[normal]).sum()
        + (stats.t.logpdf(grown[:-1][~normal], 3) + hypers[~normal]).sum()
    )


def chance_that_two_plots_differ(first, second):
    """By quadrature, for one species with no neighbours, under the default priors."""
    centre, dispersion = np.log(np.mean([*first, *second])), np.linspace(0.1, 1.6, 40)
    logs = np.linspace(-2, 2, 161)
    size, mean = dispersion[:, None, None] ** -2, np.exp(centre + logs)[:, None]
    a, b = (stats.nbinom.pmf(y, size, size / (size + mean)).prod(axis=2) for y in (first, second))
    # [log λ of the first plot, that of the second]
    likelihood = np.einsum("d,da,db->ab", stats.halfnorm.pdf(dispersion), a, b)
    alike = stats.norm.pdf(logs, 0, 2) @ likelihood.diagonal()
    middle, gap = np.add.outer(logs, logs) / 2, np.subtract.outer(logs, logs)
    differ = []
    for sd in stats.t.ppf(np.linspace(0.505, 0.995, 50), 3):
        prior = stats.norm.pdf(middle, 0, np.sqrt(4 + sd**2 / 2)) * stats.norm.pdf(
            gap, 0, sd * 2**0.5
        )
        differ.append((prior * likelihood).sum() * (logs[1] - logs[0]))
    return np.mean(differ) / (np.mean(differ) + alike)
