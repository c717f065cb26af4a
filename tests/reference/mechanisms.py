"""The terms of a species' growth over a landscape, with E parted from C by crossing them all."""

import itertools

import numpy as np

from reference.persistence import crowding, log_reduction


def terms(land, path, environments, focal, moves, settling=0):
    """One species' eight ε among the log seeds of `path`, after its first `settling` years.

    `moves` is D, the share of each plot's new seeds (column) that ends in each plot.
    """
    plots = range(len(moves))
    rates = np.stack([land.fecundity, land.germination, land.survival], axis=-1)
    E = rates[environments, :, focal]
    C = np.array(
        [
            [crowding(land, e, p, focal, N[p]) for p in plots]
            for e, N in zip(environments, path, strict=True)
        ]
    )

    def parts(rates, C):
        seeds, g, s = rates
        return (1 - g) * s, g * seeds * np.exp(-log_reduction(land.model.shape, C))

    def r(pairs):
        return np.log(np.mean([sum(parts(*pair)) for pair in pairs]))

    shares, growth = np.full(len(plots), 1 / len(plots)), []
    for rates_now, C_now, seeds in zip(E, C, path, strict=True):
        if np.isfinite(seeds[:, focal]).any():
            shares = np.exp(seeds[:, focal] - np.logaddexp.reduce(seeds[:, focal]))
        kept, made = np.transpose([parts(*pair) for pair in zip(rates_now, C_now, strict=True)])
        shares = kept * shares + moves @ (made * shares)
        growth.append(np.log(shares.sum()))
        shares /= shares.sum()

    E, C, full = E[settling:], C[settling:], np.mean(growth[settling:])
    mean_E, mean_C, years = E.mean(axis=(0, 1)), C.mean(), list(zip(E, C, strict=True))
    baseline = r([(mean_E, mean_C)])
    environment = np.mean([r(itertools.product(e, [mean_C])) for e in E]) - baseline
    competition = np.mean([r(itertools.product([mean_E], c)) for c in C]) - baseline
    even = np.mean([r(zip(e, c, strict=True)) for e, c in years])
    same_year = np.mean([r(itertools.product(e, c)) for e, c in years])
    same_plot = np.mean([r(zip(e, c, strict=True)) for e in E for c in C])
    apart = np.mean([r(itertools.product(e, c)) for e in E for c in C])
    interaction = apart - baseline - environment - competition
    storage = same_year - apart, same_plot - apart, even - same_year - same_plot + apart
    return np.array([baseline, environment, competition, interaction, *storage, full - even])
