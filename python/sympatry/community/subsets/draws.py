"""A census over posterior draws: the share of them that gives each verdict."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sympatry._wording import JOIN
from sympatry.community.kernel import SubsetCounts
from sympatry.community.species_set import SpeciesSet, gaps_in
from sympatry.community.subsets.scope import Scope
from sympatry.runs.progress import progress

_MOST_ROWS = 1 << 20


def _kinds(scope: Scope) -> list[str]:
    kinds = ["feasible", "saturated"]
    return [*kinds, "stable", "saturated_stable"] if scope.stability else kinds


def by_draw(scope: Scope, found: Sequence[SubsetCounts]) -> pd.DataFrame:
    """The counts in each draw, in the draws' order."""
    columns = {kind: [getattr(each, f"n_{kind}") for each in found] for kind in _kinds(scope)}
    columns["communities"] = [each.n_communities for each in found]
    return pd.DataFrame(columns | {"largest": [each.largest for each in found]})


def by_species(scope: Scope, found: Sequence[SubsetCounts]) -> dict[str, list[int]]:
    """In how many draws each species is in a subset of each kind, and all are feasible together."""
    together = [each.pair | each.multispecies for each in found]
    counts = {
        "draws_in_community": [sum(mask >> i & 1 for mask in together) for i in range(scope.n)],
        "draws_all_feasible": [sum(int(each.feasible_by_size[-1]) for each in found)],
    }
    for kind in ["saturated", "saturated_stable"] if scope.stability else ["saturated"]:
        holding = [getattr(each, f"{kind}_with") for each in found]
        counts[f"draws_in_{kind}"] = np.count_nonzero(holding, axis=0).tolist()
    return counts


def by_subset(
    scope: Scope, chosen: SpeciesSet, found: Sequence[SubsetCounts]
) -> pd.DataFrame | None:
    """The probabilities of each subset that is ever feasible; None if there are too many."""
    held = sum(each.n_feasible for each in found)
    if not scope.can_list(found) or min(held, scope.n_subsets) > _MOST_ROWS:
        return None
    counts = {}
    with progress("Draws", len(_kinds(scope))) as advance:
        for kind in _kinds(scope):
            counts[kind] = scope.occurrences(chosen.draws, kind)
            advance(1)
    subsets = list(counts["feasible"])
    table = pd.DataFrame(
        {
            "size": [len(subset) for subset in subsets],
            "species": [JOIN.join(str(chosen.species[i]) for i in subset) for subset in subsets],
        }
    )
    for kind, times in counts.items():
        table[f"p_{kind}"] = np.divide([times.get(subset, 0) for subset in subsets], len(found))
    if chosen.unmeasured is not None:
        table["n_unmeasured"] = gaps_in(subsets, range(scope.n), chosen.unmeasured)
    order = ["p_saturated", "size", "p_feasible"]
    return table.sort_values(order, ascending=False, kind="stable", ignore_index=True)
