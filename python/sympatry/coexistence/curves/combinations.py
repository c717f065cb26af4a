"""Every combination of plots, listed one by one while they are few."""

from itertools import combinations

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry.coexistence.curves.closed_form import Occupancy

MOST_PLOTS = 12
# Unions of tied sets to try in one year before settling for bounds.
_MOST_UNIONS = 2_000_000


def all_combinations(n_plots: int) -> list[tuple[int, ...]]:
    """The non-empty combinations, by size and then in lexical order."""
    return [c for k in range(1, n_plots + 1) for c in combinations(range(n_plots), k)]


def combined_richness(share: Floats | Flags) -> Floats:
    """The richness of each of `all_combinations`, averaged over the ways to break ties."""
    absent = np.ones((1, share.shape[1]))
    for plot in share:
        absent = np.vstack([absent, absent * (1.0 - plot)])
    order = [sum(1 << plot for plot in chosen) for chosen in all_combinations(len(share))]
    richness: Floats = (1 - absent).sum(axis=1)[order]
    return richness


def tie_range(occupancy: Occupancy) -> tuple[Floats, Floats] | None:
    """The least and greatest richness of each of `all_combinations` over the ways to break ties.

    None if there are too many ways to try.
    """
    options = []
    for plot, share in enumerate(occupancy.share):
        ties = occupancy.ties.get(plot)
        if ties is None:
            sets = [np.flatnonzero(share)]
        elif ties.sets is None:
            return None
        else:
            sets = [ties.species[flags] for flags in ties.sets]
        options.append([sum(1 << int(i) for i in members) for members in sets])

    # Many choices give the same union, so each combination extends the distinct unions of a
    # smaller one.
    unions: dict[tuple[int, ...], set[int]] = {(): {0}}
    least, greatest, tried = [], [], 0
    for chosen in all_combinations(len(options)):
        before, added = unions[chosen[:-1]], options[chosen[-1]]
        tried += len(before) * len(added)
        if tried > _MOST_UNIONS:
            return None
        unions[chosen] = {union | members for union in before for members in added}
        sizes = [union.bit_count() for union in unions[chosen]]
        least.append(min(sizes))
        greatest.append(max(sizes))
    return np.array(least, dtype=np.float64), np.array(greatest, dtype=np.float64)
