"""The feasibility domain of every subset of some sizes, as one table."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations, islice
from typing import ClassVar

import numpy as np
import pandas as pd

from sympatry._checks import Floats, chosen_seed, real_number, whole_number
from sympatry._wording import JOIN, counted
from sympatry.community.domain import shares
from sympatry.community.domain.batches import Members, SubsetBatch
from sympatry.community.domain.result import SAAVEDRA
from sympatry.community.kernel import System
from sympatry.community.species_set import SpeciesSet, communities, gaps_among
from sympatry.errors import InputError
from sympatry.results import Result
from sympatry.runs.progress import Advance, progress
from sympatry.study.design import ALL, Place
from sympatry.study.parameters import Given, Vector, parameters

_MOST_ROWS = 5_000_000
_MOST_SECONDS = 2 * 3600
_SECONDS_PER_SOLVE, _SECONDS_PER_SAMPLED = 2e-6, 0.02
_AT_ONCE = 20_000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SubsetDomains(Result):
    """Every subset of the chosen sizes, with its verdict and the size of its domain.

    Attributes:
        subsets: A row for each subset, and for each treatment, year and plot where there are any:
            `size`, `species`, `omega` with its `omega_error` and, given r, whether it is `feasible`
            and its `centroid_angle` in degrees. With draws, `p_feasible` is the share of them in
            which it is feasible, and the other columns are those of the mean parameters.
    """

    subsets: pd.DataFrame = field(
        metadata={"about": "Each subset's feasibility, Ω and angle from its centroid in degrees."}
    )

    title: ClassVar[str] = "Feasibility domains of subsets"
    figures: ClassVar[str] = "domain"
    references: ClassVar[tuple[str, ...]] = (SAAVEDRA,)

    def by_place(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """Splits the table by treatment, year and plot.

        Yields:
            The name of each, which is "" if there is only one, and its rows.

        Examples:
            >>> from sympatry.community import subset_domains
            >>> found = subset_domains([[1, 0.5], [0.5, 1]], size=[1, 2])
            >>> [(name, len(rows)) for name, rows in found.by_place()]
            [('', 3)]
        """
        if keys := list(self.subsets.filter(Place._fields)):
            for levels, rows in self.subsets.groupby(keys, sort=False):
                named = zip(keys, levels, strict=True)
                yield ", ".join(f"{key} {level}" for key, level in named), rows
        else:
            yield "", self.subsets

    def findings(self) -> list[str]:
        """How many subsets of each size are feasible, and how large their domains are."""
        places = list(self.by_place())
        if len(places) > 6:
            places = [(f"{len(places):,} communities together", self.subsets)]
        found = []
        for name, rows in places:
            sizes = [self._of_size(own) for _, own in rows.groupby("size")]
            where = f" ({name})" if name else ""
            found.append(f"Subsets by their number of species{where}. {' '.join(sizes)}")
        return found

    @staticmethod
    def _of_size(rows: pd.DataFrame) -> str:
        verdict = counted(len(rows), "subset")
        if "p_feasible" in rows:
            verdict = (
                f"{rows['p_feasible'].sum():,.1f} of {len(rows):,} feasible on average over draws"
            )
        elif "feasible" in rows:
            verdict = f"{rows['feasible'].sum():,} of {len(rows):,} feasible"
        if gapped := int((rows.get("n_unmeasured", 0) > np.zeros(len(rows))).sum()):
            verdict += f" ({gapped:,} hold an α that was never measured)"
        return f"Size {rows['size'].iloc[0]}: {verdict}, median Ω {rows['omega'].median():.3g}."

    def methods(self) -> str:
        """A paragraph to adapt for a paper."""
        sizes = ", ".join(map(str, self.settings["size"]))
        return (
            f"For every subset of {sizes} species we measured the feasibility domain Ω, the share "
            "of directions of the growth rates r for which A·x = r has a positive solution "
            "(Saavedra et al. 2017): in closed form up to three species, and by randomised "
            f"quasi-Monte Carlo to a relative error of {self.settings['rtol']:g} beyond."
        )


def subset_domains(
    A: Given,
    r: "Vector | None" = None,
    *,
    size: int | Iterable[int],
    species: Iterable[Hashable] | None = None,
    rtol: float = 1e-3,
    seed: int | None = None,
    negate: bool = False,
    columns: Mapping[str, str] | None = None,
) -> SubsetDomains:
    """Judges every subset of some sizes, and measures its feasibility domain.

    The cost is the number of those subsets, so the pool may be large. Tables with a treatment,
    year or plot column give the subsets of each, and a draw column gives probabilities.

    Args:
        A: The interaction matrix, as for `feasibility_domain`.
        r: The growth rates. Without them only Ω is computed.
        size: The number of species in a subset, or several such numbers.
        species: The pool to take them from. By default, all.
        rtol: The relative standard error at which sampling stops, beyond three species.
        seed: The seed for sampling. By default a new one, which is recorded.
        negate: Reverse the sign of A, for tables in which negative is competition.
        columns: For files, the header of the column that has each role.

    Returns:
        One table, `subsets`.

    Raises:
        InputError: The input is not valid, or there are too many subsets.

    Examples:
        >>> from sympatry.community import subset_domains
        >>> A = [[1, 0.5, 0.5], [0.5, 1, 0.5], [2, 0.5, 1]]
        >>> subset_domains(A, [1, 1, 1], size=2).subsets["feasible"].tolist()
        [True, False, True]
    """
    given = size if isinstance(size, Iterable) and not isinstance(size, str) else [size]
    sizes = sorted({whole_number(each, "size", at_least=1) for each in given})
    rtol, seed = real_number(rtol, "rtol", above=0, below=1), chosen_seed(seed)
    pools = communities(parameters(A, growth=r, negate=negate, columns=columns), species)
    total = _refuse_too_many(list(pools.values()), sizes, rtol)

    keys = [
        key for key in ("treatment", "year", "plot") if any(getattr(p, key) != ALL for p in pools)
    ]
    blocks = []
    with progress("Subsets", total) as advance:
        for number, (place, pool) in enumerate(pools.items()):
            for members in _subsets(len(pool.species), sizes):
                rows = _rows(pool, members, rtol, (seed, number), advance)
                blocks.append(pd.DataFrame({key: getattr(place, key) for key in keys} | rows))
    first = next(iter(pools.values()))
    own = {key: value for key, value in first.settings.items() if key not in keys}
    sampled = sizes[-1] > shares.CLOSED_FORM
    return SubsetDomains(
        subsets=(table := pd.concat(blocks, ignore_index=True)),
        settings={"size": sizes, "rtol": rtol, "seed": seed if sampled else None} | own,
        inputs=first.inputs,
        notes=tuple(n for n in first.notes if all(n in pool.notes for pool in pools.values())),
        cautions=(*dict.fromkeys(c for p in pools.values() for c in p.cautions), *_cautions(table)),
    )


def _refuse_too_many(pools: list[SpeciesSet], sizes: list[int], rtol: float) -> int:
    """The number of subsets, if they can be done."""
    counts = {k: sum(math.comb(len(pool.species), k) for pool in pools) for k in sizes}
    if not sizes or not all(counts.values()):
        most = max(len(pool.species) for pool in pools)
        raise InputError(f"size must be from 1 to {most}, the number of species; got {sizes}.")
    if (total := sum(counts.values())) > _MOST_ROWS:
        raise InputError(
            f"There are {total:,} subsets of those sizes, and the table's limit is {_MOST_ROWS:,}. "
            "Choose fewer species (--species) or a smaller size, or count the feasible ones with "
            "`sympatry census --max-size`."
        )
    sampled = sum(count for k, count in counts.items() if k > shares.CLOSED_FORM)
    seconds = total * (1 + len(pools[0].draws)) * _SECONDS_PER_SOLVE
    seconds += sampled * _SECONDS_PER_SAMPLED * max(0.25, min(1e-3 / rtol, 100))
    if seconds > _MOST_SECONDS:
        raise InputError(
            f"These {total:,} subsets would take about {seconds / 3600:,.0f} hours. Choose fewer "
            "species (--species) or fewer draws, or sizes up to 3, whose Ω needs no sampling."
        )
    return total


def _subsets(n: int, sizes: list[int]) -> Iterator[Members]:
    for size in sizes:
        every = combinations(range(n), size)
        while chunk := list(islice(every, max(1, _AT_ONCE // size))):
            yield np.array(chunk, dtype=np.intp)


def _rows(
    pool: SpeciesSet, members: Members, rtol: float, stream: tuple[int, int], advance: Advance
) -> dict[str, object]:
    # Rates of 0 would leave every verdict to exact arithmetic.
    system = pool.system if pool.has_growth else System(pool.A, np.ones(len(pool.A)))
    batch, names = SubsetBatch(system, members), list(map(str, pool.species))
    size = members.shape[1]
    singular, feasible = batch.verdicts()
    closed = size <= shares.CLOSED_FORM
    omega: Floats = np.where(singular, 0, batch.closed_omega() if closed else np.nan)
    error = np.zeros(len(members))
    for i in np.flatnonzero((batch.thin | (not closed)) & ~singular):
        # A stream for each subset, so that its Ω does not depend on the other sizes asked for.
        rng = np.random.default_rng([*stream, *members[i].tolist()])
        share = shares.omega(batch.matrices[i], rtol, rng)
        omega[i], error[i] = share.value, share.error
        advance(0)
    rows: dict[str, object] = {
        "size": size,
        "species": [JOIN.join([names[i] for i in row]) for row in members.tolist()],
    }
    if pool.has_growth:
        rows["feasible"] = feasible
        if pool.draws:
            shares_of = np.zeros(len(members))
            for draw in pool.draws:
                shares_of += SubsetBatch(draw, members).verdicts()[1]
                advance(0)
            rows["p_feasible"] = shares_of / len(pool.draws)
            rows["feasible"] = 2 * shares_of > len(pool.draws)
        rows["centroid_angle"] = np.where(singular, np.nan, batch.centroid_angles())
    advance(len(members))
    rows |= {"omega": omega, "omega_error": error, "n_unmeasured": 0}
    if pool.unmeasured is not None:
        rows["n_unmeasured"] = gaps_among(members, pool.unmeasured)
    return rows


def _cautions(table: pd.DataFrame) -> Iterator[str]:
    if unknown := int(table["omega"].isna().sum()):
        yield f"Ω is missing for {counted(unknown, 'subset')}, singular to within rounding."
    if rough := int((table["omega_error"] > 0.1 * table["omega"]).sum()):
        yield f"Ω rests on a few sampled points in {counted(rough, 'subset')}, and may be too low."
