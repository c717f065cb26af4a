"""The seed-bank map, a year and a species at a time, in logs."""

import math

import numpy as np


class Unbounded(Exception):
    pass


def crowding(land, e, plot, focal, log_seeds, area=1.0):
    total = 0.0
    for j, log_n in enumerate(log_seeds):
        alpha = land.alpha[e, plot, focal, j]
        if not math.isnan(alpha) and log_n > -math.inf:
            log_plants = log_n + math.log(land.germination[e, plot, j] / area)
            total += (
                alpha * math.exp(log_plants) if land.model.linear else math.exp(alpha * log_plants)
            )
    return total


def log_reduction(shape, C):
    if math.isinf(shape):
        return C
    if 1 + C / shape <= 0:
        raise Unbounded
    return shape * math.log1p(C / shape)


def log(x):
    return math.log(x) if x > 0 else -math.inf


def log_arrivals(land, made, distance):
    """Where the seeds would land if all of them dispersed."""
    plots = range(len(made))
    arriving = np.full(made.shape, -math.inf)
    for source in plots:
        reach = [
            -math.dist(land.positions[source], land.positions[p]) / distance if distance else 0.0
            for p in plots
        ]
        for p in plots:
            share = reach[p] - np.logaddexp.reduce(reach)
            arriving[p] = np.logaddexp(arriving[p], made[source] + share)
    return arriving


def year(land, e, log_seeds, dispersal, area, distance=None):
    """Next year's log seeds, plots × species."""
    plots, n = log_seeds.shape
    banked, made = np.full((2, plots, n), -math.inf)
    for p, i in zip(*np.nonzero(log_seeds > -math.inf), strict=True):
        g, s, seeds = land.germination[e, p, i], land.survival[e, p, i], land.fecundity[e, p, i]
        banked[p, i] = log_seeds[p, i] + log((1 - g) * s)
        if seeds > 0:
            C = crowding(land, e, p, i, log_seeds[p], area)
            made[p, i] = log_seeds[p, i] + log(g * seeds) - log_reduction(land.model.shape, C)
    arriving = log_arrivals(land, made, distance) + log(dispersal)
    after = np.logaddexp(banked, np.logaddexp(made + log(1 - dispersal), arriving))
    if (np.logaddexp.reduce(after, axis=0) > math.log(1e12)).any():
        raise Unbounded
    return after


def year_by_chance(rng, land, e, plants, seeds, dispersal, dispersion, distance=None):
    """Next year's seeds, plots × species, from this year's: a plant and a seed at a time."""
    after = np.zeros(seeds.shape, dtype=int)
    plots = range(len(seeds))
    for p, i in zip(*np.nonzero(seeds), strict=True):
        after[p, i] += (rng.random(seeds[p, i] - plants[p, i]) < land.survival[e, p, i]).sum()
        germinated = [log(x / g) for x, g in zip(plants[p], land.germination[e, p], strict=True)]
        C = crowding(land, e, p, i, germinated)
        mean = land.fecundity[e, p, i] / math.exp(log_reduction(land.model.shape, C))
        size = dispersion[i]
        made = rng.negative_binomial(size, size / (size + mean), plants[p, i]).sum()
        source = np.array([[0.0 if q == p else -math.inf] for q in plots])
        landing = np.exp(log_arrivals(land, source, distance)[:, 0]) * dispersal
        landing[p] += 1 - dispersal
        after[:, i] += rng.multinomial(made, landing)
    return after


def trajectory(land, plants, environments, dispersal=0.0, area=1.0, distance=None):
    """Log seeds in each of the years; it stops short if the run becomes unbounded."""
    path = [np.vectorize(log)(plants / land.germination[environments[0]])]
    try:
        for e in environments[:-1]:
            path.append(year(land, e, path[-1], dispersal, area, distance))
    except Unbounded:
        pass
    return np.array(path)
