"""The tables of each plot's counts, and of its communities one by one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._wording import JOIN
from sympatry.coexistence.assessment import Assessment
from sympatry.coexistence.rules import Evidence
from sympatry.coexistence.tables.gaps import has_gaps
from sympatry.community.kernel import invasion_signs
from sympatry.community.species_set import gaps_within
from sympatry.persistence.unbounded import Unbounded
from sympatry.study.study import Study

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


def plot_summary(found: Assessment) -> pd.DataFrame:
    """For each place, its numbers of species, and of subsets of each kind that was counted."""
    study, method = found.study, found.method
    seen = np.where(np.isnan(study.abundance), np.nan, study.abundance > 0)
    richness = found.counted.share.sum(axis=1)
    summary = study.place_rows().assign(
        species=study.modelled().sum(axis=1),
        observed=seen.sum(axis=1) if study.species else np.nan,
        coexisting=richness if found.simulated else np.rint(richness).astype(np.int64),
    )
    wanted = (_COUNTS if method.counts else {}) | (_STABILITY if method.stability else {})
    tallies = found.tallies()
    if method.counts and any(tally.n_fragile for _, tally in tallies):
        wanted["fragile"] = "n_fragile"
    uncounted = np.asarray(study.modelled().any(axis=1))
    uncounted[[site.place for site, _ in tallies]] = False
    for column, attribute in wanted.items():
        values = np.zeros(len(summary), dtype=np.int64)
        for site, tally in tallies:
            values[site.place] = getattr(tally, attribute)
        summary[column] = pd.arrays.IntegerArray(values, uncounted) if uncounted.any() else values
    return summary


def can_list_all(found: Assessment) -> bool:
    """Whether every counted community can be listed, rather than only each plot's largest."""
    total = sum(tally.n_communities for _, tally in found.tallies())
    subsets = sum(1 << len(site.species) for site, _ in found.tallies())
    return not total or (total <= MOST_LISTED and subsets <= MOST_WALKED)


def community_table(found: Assessment) -> pd.DataFrame:
    """A row for each community: by place, then largest first, then by species."""
    study = found.study
    complete = can_list_all(found)
    kinds = [
        "saturated",
        *(["stable", "borderline"] if found.method.stability and complete else []),
    ]
    places, sizes, members, gaps = [], [], [], []
    verdicts: dict[str, list[bool]] = {kind: [] for kind in kinds}
    for own in found.evidence:
        if own.tally is None or not own.tally.n_communities:
            continue
        site = own.site
        masks = _communities(own) if complete else np.array(own.tally.largest_sets, dtype=np.uint64)
        flags = site.flags(masks)
        order = np.lexsort([*~flags.T[::-1], -flags.sum(axis=1)])
        masks, flags = masks[order], flags[order]
        names = np.array(study.species, dtype=object)[site.species]
        places += [site.place] * len(masks)
        sizes += flags.sum(axis=1).tolist()
        members += [JOIN.join(names[row]) for row in flags]
        gaps += gaps_within(flags, study.unmeasured(site)).tolist()
        for kind in kinds:
            verdicts[kind] += _are(kind, masks, own).tolist()
    table = study.place_rows().iloc[places].reset_index(drop=True)
    table = table.assign(
        size=np.array(sizes, dtype=np.int64),
        species=pd.Series(members, dtype=str),
        **{kind: np.array(values, dtype=bool) for kind, values in verdicts.items()},
    )
    return table.assign(n_unmeasured=np.array(gaps, np.int64)) if has_gaps(study) else table


def unbounded_table(study: Study, escapes: Sequence[Unbounded]) -> pd.DataFrame:
    """A row for each place that grows without bound."""
    table = study.place_rows().iloc[[escape.group for escape in escapes]].reset_index(drop=True)
    return table.assign(
        share_of_starts=[escape.share for escape in escapes],
        years=[escape.year for escape in escapes],
        species=[JOIN.join(escape.blamed) for escape in escapes],
        reason=[escape.why for escape in escapes],
    )


def _listed(found: Evidence, kind: str) -> Masks:
    return np.concatenate([np.empty(0, np.uint64), *found.subsets(kind)])


def _communities(found: Evidence) -> Masks:
    """The feasible sets of two or more species, but for pairs that do not interact."""
    masks = _listed(found, "feasible")
    flags = found.site.flags(masks)
    links = (found.system.A != 0) & ~np.eye(flags.shape[1], dtype=bool)
    linked = (flags @ links & flags).any(axis=1)
    kept: Masks = masks[(flags.sum(axis=1) > 2) | linked]
    return kept


def _are(kind: str, masks: Masks, found: Evidence) -> NDArray[np.bool_]:
    if not getattr(found.tally, f"n_{kind}"):
        return np.zeros(len(masks), dtype=bool)
    if kind == "saturated" and not found.tolerance:
        return np.asarray((invasion_signs(found.system, masks) <= 0).all(axis=1))
    return np.isin(masks, _listed(found, kind))
