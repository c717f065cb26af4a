"""Runs that grow without bound: where, and which species are to blame."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sympatry._wording import counted, some
from sympatry.persistence.kernel import HALVINGS, YEARS, Endings, Group, Schedule, simulate
from sympatry.persistence.landscape import Landscape, packed
from sympatry.study.study import Study

REMEDY = (
    "Fit the parameters again with competition only (`sympatry fecundity --competitive`; in "
    "Python, competitive=True)."
)
_STARTS, _SEED = 10, 0


@dataclass(frozen=True)
class Unbounded:
    """A group of plots in which some runs grew without bound.

    Attributes:
        group: Its position among those simulated: for single plots, in `Study.places`.
        share: The share of its runs that did.
        year: The median year in which they did.
        escaped: The species that went first, commonest first.
        unlimited: The species that can grow alone and do not limit themselves (α ≤ 0).
        pole: Whether most ended by 1 + C reaching 0, and not by passing 10¹² seeds.
        facilitated: Whether another species facilitates one of `escaped`.
    """

    group: int
    share: float
    year: int
    escaped: tuple[str, ...]
    unlimited: tuple[str, ...]
    pole: bool
    facilitated: bool

    @property
    def blamed(self) -> tuple[str, ...]:
        """The species that do not limit themselves, or failing those, the ones that escaped."""
        return self.unlimited or self.escaped

    @property
    def why(self) -> str:
        """The cause, as a clause."""
        one, names = len(self.blamed) == 1, some(self.blamed)
        if self.unlimited:
            return f"{names} {'does not limit itself' if one else 'do not limit themselves'}"
        if self.facilitated:
            return f"facilitation of {names} by other species outweighs self-limitation"
        return f"the self-limitation of {names} is too weak to hold under 10¹² seeds"


def find_unbounded(
    land: Landscape,
    species: Sequence[str],
    groups: Sequence[Group],
    runs: Endings,
    slots: NDArray[np.intp] | None = None,
) -> tuple[Unbounded, ...]:
    """Describes each group that has an unbounded run. `slots` are those of a packed landscape."""
    unbounded = runs.unbounded
    if not unbounded.any():
        return ()
    unlimited = (land.self_limitation <= 0) & (land.growth_when_alone() > 0)
    facilitated = np.asarray((land.alpha < 0).any(axis=(0, 3)))
    found = []
    for at in np.flatnonzero(unbounded.any(axis=1)).tolist():
        ended, plots = unbounded[at], list(groups[at].plots)
        escaped = [i for i, _ in Counter(runs.escaped[at, ended].tolist()).most_common()]
        suspects = unlimited[:, plots].any(axis=(0, 1)) & (runs.fates[at, 0] > 0)
        names = species if slots is None else [species[i] for i in slots[plots[0]]]
        years = np.sort(runs.escape_year[at, ended])
        found.append(
            Unbounded(
                at,
                len(years) / len(ended),
                int(years[len(years) // 2]),
                tuple(names[i] for i in escaped),
                tuple(names[i] for i in np.flatnonzero(suspects).tolist()),
                2 * int(runs.pole[at].sum()) > len(years),
                bool(facilitated[plots][:, escaped].any()),
            )
        )
    return tuple(found)


def unbounded_places(study: Study, *, threads: int = 1) -> tuple[Unbounded, ...]:
    """The places that grow without bound, each in its own environment. Quick, and not random."""
    land, slots = packed(study, (slice(at, at + 1) for at in range(len(study.places))))
    groups = [Group([place], place) for place in range(len(study.places))]
    schedule = Schedule(runs=_STARTS, seed=_SEED, halvings=HALVINGS, tested=YEARS)
    runs = simulate(land, land.highest_starts(), groups, schedule, threads=threads)
    return find_unbounded(land, study.species, groups, runs, slots)


def causes(found: Sequence[Unbounded]) -> str:
    """How soon and why some groups grow without bound, to follow "… grow without bound"."""
    year = sorted(each.year for each in found)[len(found) // 2]
    poles = sum(each.pole for each in found)
    how = "1 + C reaches 0" if 2 * poles > len(found) else "seeds pass 10¹²"
    opening = f": {how}, typically in {counted(year, 'year')}"
    if len(found) == 1:
        return f"{opening}, because {found[0].why}."
    tally = Counter(name for each in found for name in each.unlimited)
    others = [each for each in found if not each.unlimited]
    reasons = []
    if tally:
        where = f"in {len(found) - len(others):,} of them " if others else ""
        worst = some([name for name, _ in tally.most_common()], 5)
        if len(tally) > 1:
            worst += "; commonest first"
        reasons.append(
            f"{where}some species do not limit themselves, or even facilitate themselves ({worst})"
        )
    if others:
        reasons.append(f"in {len(others):,} of them, self-limitation is too weak: {others[0].why}")
    return f"{opening}, because {'; and '.join(reasons)}."


def about_unbounded(study: Study, found: Sequence[Unbounded]) -> str:
    """A sentence on how many places grow without bound and why, with the remedy if any do."""
    total = counted(len(study.sites), study.places[0].noun)
    if not found and len(study.sites) == 1:
        return "When the model is run, it does not grow without bound."
    if not found:
        return f"When the model is run, 0 of {total} with species grow without bound."
    verb = "grows" if len(found) == 1 else "grow"
    return (
        f"When the model is run, {len(found):,} of {total} with species {verb} without bound"
        f"{causes(found)} {REMEDY}"
    )
