"""The tables of each plot's counts, and of its communities one by one."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._wording import JOIN
from sympatry.coexistence.assessment import Assessment
from sympatry.community.kernel import System, Tally, invasion_signs, list_subsets
from sympatry.study.study import Site

Masks = NDArray[np.uint64]

MOST_LISTED = 200_000
# Listing walks the subsets again, on this machine and without checkpoints.
MOST_WALKED = 2**32

_COUNTS = {
    "feasible": "n_feasible",
    "saturated": "n_saturated",
    "communities": "n_communities",
    "largest": "largest",
}
_STABILITY = {
    "stable": "n_stable",
    "stable_communities": "n_stable_communities",
    "borderline": "n_borderline",
}


def plot_summary(found: Assessment, *, counts: bool, stability: bool) -> pd.DataFrame:
    """For each place, its numbers of species, and of subsets of each kind that was counted."""
    study = found.study
    seen = np.where(np.isnan(study.abundance), np.nan, study.abundance > 0)
    summary = study.place_rows().assign(
        species=study.modelled().sum(axis=1),
        observed=seen.sum(axis=1) if study.species else np.nan,
        coexisting=np.rint(found.counted.share.sum(axis=1)).astype(np.int64),
    )
    wanted = (_COUNTS if counts else {}) | (_STABILITY if stability else {})
    for column, attribute in wanted.items():
        values = np.zeros(len(summary), dtype=np.int64)
        for site, tally in zip(study.sites, found.tallies, strict=True):
            values[site.place] = getattr(tally, attribute)
        summary[column] = values
    return summary


def can_list_all(found: Assessment) -> bool:
    """Whether every community can be listed, rather than only each plot's largest."""
    total = sum(tally.n_communities for tally in found.tallies)
    return not total or (total <= MOST_LISTED and found.study.n_subsets() <= MOST_WALKED)


def community_table(found: Assessment, *, stability: bool, threads: int | None) -> pd.DataFrame:
    """A row for each community: by place, then largest first, then by species."""
    study = found.study
    complete = can_list_all(found)
    kinds = ["saturated", *(["stable", "borderline"] if stability and complete else [])]
    places, sizes, members = [], [], []
    verdicts: dict[str, list[bool]] = {kind: [] for kind in kinds}
    for site, system, tally in zip(study.sites, found.systems, found.tallies, strict=True):
        if not tally.n_communities:
            continue
        largest = np.array(tally.largest_sets, dtype=np.uint64)
        masks = _communities(site, system, threads) if complete else largest
        flags = site.flags(masks)
        order = np.lexsort([*~flags.T[::-1], -flags.sum(axis=1)])
        masks, flags = masks[order], flags[order]
        names = np.array(study.species, dtype=object)[site.species]
        places += [site.place] * len(masks)
        sizes += flags.sum(axis=1).tolist()
        members += [JOIN.join(names[row]) for row in flags]
        for kind in kinds:
            verdicts[kind] += _are(kind, masks, system, tally, threads).tolist()
    table = study.place_rows().iloc[places].reset_index(drop=True)
    return table.assign(
        size=np.array(sizes, dtype=np.int64),
        species=pd.Series(members, dtype=str),
        **{kind: np.array(values, dtype=bool) for kind, values in verdicts.items()},
    )


def _listed(system: System, kind: str, threads: int | None) -> Masks:
    return np.concatenate([np.empty(0, np.uint64), *list_subsets(system, kind, threads=threads)])


def _communities(site: Site, system: System, threads: int | None) -> Masks:
    """The feasible sets of two or more species, but for pairs that do not interact."""
    masks = _listed(system, "feasible", threads)
    flags = site.flags(masks)
    sizes = flags.sum(axis=1)
    links = (system.A != 0) & ~np.eye(len(site.species), dtype=bool)
    linked = (flags @ links & flags).any(axis=1)
    kept: Masks = masks[(sizes > 2) | linked]
    return kept


def _are(
    kind: str, masks: Masks, system: System, tally: Tally, threads: int | None
) -> NDArray[np.bool_]:
    if not getattr(tally, f"n_{kind}"):
        return np.zeros(len(masks), dtype=bool)
    if kind == "saturated":
        return np.asarray((invasion_signs(system, masks) <= 0).all(axis=1))
    return np.isin(masks, _listed(system, kind, threads))
