"""The nested curve and Shapley values, by listing every order of the plots and of the causes."""

from itertools import permutations

import numpy as np


def orders(count, positions=None):
    """For each first plot, every order of the others; with `positions`, those nearest first."""
    for first in range(count):
        every = [(first, *rest) for rest in permutations(set(range(count)) - {first})]
        if positions is not None:
            away = np.linalg.norm(positions - positions[first], axis=1)
            every = [order for order in every if (np.diff(away[list(order)]) > -1e-9).all()]
        yield every


def mean_over_orders(value, count, positions=None):
    """The mean of `value(plots)` for the first k = 1…count plots of an order."""
    by_first = [
        np.mean([[value(order[:k]) for k in range(1, count + 1)] for order in every], axis=0)
        for every in orders(count, positions)
    ]
    return np.mean(by_first, axis=0)


def gains(survivors, count, positions=None):
    """Number of plots × (pool, λ, α). `survivors(pool, λ, α)` gives a set, from three plots."""

    def curve(causes):
        def richness(plots):
            made = ([plot if cause in causes else plots[0] for cause in range(3)] for plot in plots)
            return len(set().union(*(survivors(*parts) for parts in made)))

        return mean_over_orders(richness, count, positions)

    total = np.zeros((count, 3))
    for order in permutations(range(3)):
        for step, cause in enumerate(order):
            total[:, cause] += (curve(order[: step + 1]) - curve(order[:step])) / 6
    return total
