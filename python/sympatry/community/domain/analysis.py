"""The feasibility domain of a set of species: the growth rates at which all have an equilibrium."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from sympatry._checks import chosen_seed, real_number
from sympatry._wording import some
from sympatry.community.domain import angles, shares
from sympatry.community.domain.pairwise import pairwise_differences
from sympatry.community.domain.sampling import Share
from sympatry.community.labelled import Matrix, Vector
from sympatry.community.species_set import SpeciesSet, choose
from sympatry.errors import InputError
from sympatry.results import Result
from sympatry.runs.progress import progress

MOST_SPECIES = 100


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FeasibilityDomain(Result):
    """The size of a feasibility domain, and where the growth rates lie in it.

    Errors are standard errors, and 0 for closed forms. Angles are in degrees. What is undefined is
    NaN, and `cautions` says why.

    Attributes:
        omega: Ω, the share of all directions of r for which the set is feasible.
        omega_error: Its error.
        log10_omega: Its logarithm, which holds values too small for a double.
        positive_share: The share of the directions with every r > 0 for which it is feasible.
        positive_share_error: Its error.
        pairs_share: The share of those directions for which every pair is feasible.
        pairs_share_error: Its error.
        singular: Whether A is singular, in exact arithmetic. The domain is then flat, and Ω is 0.
        feasible: Whether A⁻¹r > 0, in exact arithmetic; None without r.
        centroid_angle: The angle between r and the domain's centroid.
        species: Each species' `centroid` coordinate and, given r, its `growth` rate, `equilibrium`
            abundance, signed `distance` to exclusion and `face_distance`.
        pairs: Each pair's `niche_difference` and, given r, its `fitness_ratio` (first over second),
            whether it is `feasible`, and its `outcome`; with the `reason` for any undefined value.
        matrix: A, for the species analysed.
    """

    omega: float
    omega_error: float
    log10_omega: float
    positive_share: float
    positive_share_error: float
    pairs_share: float
    pairs_share_error: float
    singular: bool
    feasible: bool | None
    centroid_angle: float
    species: pd.DataFrame = field(
        metadata={
            "about": "Each species' distance to exclusion, in degrees: the least turn of r that "
            "brings its equilibrium to 0 (distance), or does so with no other below 0 "
            "(face_distance)."
        }
    )
    pairs: pd.DataFrame = field(
        metadata={"about": "Niche difference (1 − ρ) and fitness ratio (first over second)."}
    )
    matrix: pd.DataFrame = field(metadata={"report": False})

    title: ClassVar[str] = "Feasibility domain"
    figures: ClassVar[str] = "domain"
    _stored_as: ClassVar[str] = "coexistence.FeasibilityDomain"
    references: ClassVar[tuple[str, ...]] = (
        "Saavedra et al. (2017), Ecological Monographs: the structural approach to coexistence.",
        "Godoy & Levine (2014), Ecology: niche and fitness differences of annual plants.",
        "Botev (2017), Journal of the Royal Statistical Society B: minimax tilting, used for Ω "
        "beyond three species.",
    )
    _derived: ClassVar[dict[str, dict[str, Any]]] = {
        "summary": {"about": "The size of the domain, with standard errors; the angle in degrees."}
    }

    @property
    def differential(self) -> float:
        """The community–pair differential: `positive_share` minus `pairs_share`."""
        return self.positive_share - self.pairs_share

    @property
    def differential_error(self) -> float:
        """Its standard error."""
        return math.hypot(self.positive_share_error, self.pairs_share_error)

    @property
    def summary(self) -> pd.DataFrame:
        """The single numbers as a table: quantity, value, standard_error."""
        relative = self.omega_error / self.omega if self.omega > 0 else math.nan
        rows = [
            ("omega", self.omega, self.omega_error),
            ("log10_omega", self.log10_omega, relative / math.log(10)),
            ("positive_share", self.positive_share, self.positive_share_error),
            ("pairs_share", self.pairs_share, self.pairs_share_error),
            ("differential", self.differential, self.differential_error),
            ("centroid_angle", self.centroid_angle, math.nan),
        ]
        return pd.DataFrame(rows, columns=["quantity", "value", "standard_error"])

    def findings(self) -> list[str]:
        """The domain's size, the effect of indirect interactions, and the species most at risk."""
        return [*self._size(), *self._position(), *self._pair_outcomes()]

    def _size(self) -> list[str]:
        n = len(self.species)
        if self.singular:
            return [f"The matrix of these {n} species is singular: the domain is flat, and Ω = 0."]
        if math.isnan(self.omega):
            return ["Ω could not be measured."]
        size = f"{self.omega:.4g}" if self.omega > 1e-300 else f"10^{self.log10_omega:.3f}"
        found = [
            f"The set of {n} species is feasible for a share Ω = {size} of all directions of the "
            f"growth rates. Species that did not interact would have {0.5**n:.4g}."
        ]
        if not math.isnan(self.positive_share):
            found.append(f"Among positive growth rates the share is {self.positive_share:.4g}.")
        if n > 2 and not math.isnan(self.differential):
            if abs(self.differential) <= 3 * self.differential_error:
                meaning = "no clear difference"
            else:
                easier = "easier" if self.differential > 0 else "harder"
                meaning = f"feasibility is {easier} for the whole set than for all its pairs"
            found.append(
                f"The share in which every pair is feasible is {self.pairs_share:.4g}, so the "
                f"community–pair differential is {self.differential:.3g}: {meaning}."
            )
        return found

    def _position(self) -> list[str]:
        if self.feasible is None or self.singular:
            return []
        place = f"The given growth rates lie {'inside' if self.feasible else 'outside'} the domain"
        if not math.isnan(self.centroid_angle):
            place += f", {self.centroid_angle:.3g}° from its centroid"
        found = [place + "."]
        table = self.species
        if not self.feasible:
            lost = table["species"][table["equilibrium"] <= 0]
            found.append(f"The equilibrium abundance is 0 or less for species {some(list(lost))}.")
        elif table["distance"].notna().all():
            nearest = table["distance"].min()
            names = table["species"][np.isclose(table["distance"], nearest, rtol=1e-9, atol=0)]
            found.append(f"Nearest to exclusion, at {nearest:.3g}°: species {some(list(names))}.")
        return found

    def _pair_outcomes(self) -> list[str]:
        if "outcome" not in self.pairs or self.pairs.empty:
            return []
        outcomes = self.pairs["outcome"].replace(["first wins", "second wins"], "exclusion")
        counts = (f"{name} {n}" for name, n in outcomes.value_counts(sort=False).items())
        return [f"Outcomes of the pairs, each on its own: {', '.join(counts)}."]


def _cautions(chosen: SpeciesSet, singular: bool, pairs: pd.DataFrame) -> list[str]:
    A, cautions = chosen.A, []
    if singular:
        idle = chosen.names(np.minimum(np.abs(A).max(axis=0), np.abs(A).max(axis=1)) == 0)
        cause = f" The row or column of {some(idle)} is all zeros." if idle else ""
        cautions.append(
            "A singular matrix has no equilibrium or infinitely many, so the centroid and the "
            f"distances are undefined.{cause} Choose a smaller set of species; the census lists "
            "the feasible ones."
        )
    elif (condition := shares.condition(A)) > shares.WORST_CONDITION:
        cautions.append(
            f"The matrix is singular to within rounding (condition number {condition:.1g}), so "
            "distances and sampled shares are undefined. Leave out a species whose effects are a "
            "combination of the others'."
        )
    if unlimited := chosen.names(A.diagonal() <= 0):
        cautions.append(
            f"No self-limitation (α on itself is 0 or less) in {some(unlimited)}. A feasible "
            "equilibrium need not be stable, and here it may well not be."
        )
    if chosen.r is not None and not chosen.r.any():
        cautions.append("Every growth rate is 0, so r has no direction and no angle is defined.")
    if undefined := int(
        pairs.filter(["niche_difference", "fitness_ratio"]).isna().any(axis=1).sum()
    ):
        cautions.append(
            f"The niche difference or fitness ratio is undefined for {undefined} of {len(pairs)} "
            "pairs, since both assume competition. The table of pairs gives each reason."
        )
    return cautions


def _imprecise(measured: dict[str, Share], rtol: float) -> list[str]:
    cautions = []
    for name, share in measured.items():
        if share.relative_error > 0.1:
            cautions.append(
                f"{name} rests on a few sampled points: it may be many times too low, whatever its "
                "standard error says."
            )
        elif share.relative_error > 2 * rtol:
            cautions.append(
                f"{name} has a relative standard error of {share.relative_error:.1g}, not the "
                f"{rtol:g} asked for: sampling stopped at its limit."
            )
    return cautions


def feasibility_domain(
    A: Matrix,
    r: "Vector | None" = None,
    *,
    species: Iterable[Hashable] | None = None,
    rtol: float = 1e-3,
    seed: int | None = None,
    negate: bool = False,
    columns: Mapping[str, str] | None = None,
) -> FeasibilityDomain:
    """Measures the cone of growth rates r for which A·x = r has a solution x > 0.

    Ω is the chance that A⁻¹z > 0 for a standard normal z (Saavedra et al. 2017, who scale it by
    2ⁿ). It has a closed form up to three species. Beyond that it is estimated by randomised
    quasi-Monte Carlo, to the same relative error however small it is.

    Args:
        A: The effect of each neighbour (column) on each focal species (row); positive is
            competition. An array, a labelled DataFrame or the path of a table.
        r: Growth rates: an array, a labelled Series or a path. Without them, only what depends on
            A alone is computed.
        species: The names (indices, for arrays) of the species to analyse, at most 100. By
            default, all.
        rtol: The relative standard error at which sampling stops.
        seed: The seed for sampling. By default a new one, which is recorded.
        columns: For files, the header of the column that has each role.

    Raises:
        InputError: The input is not valid, or has too many species.
    """
    rtol = real_number(rtol, "rtol", above=0, below=1)
    seed = chosen_seed(seed)
    chosen = choose(A, r, species, columns, negate=negate)
    A, r, n = chosen.A, chosen.r, len(chosen.species)
    if n > MOST_SPECIES:
        raise InputError(
            f"The feasibility domain is limited to {MOST_SPECIES} species. These {n:,} would take "
            f"{n**3:,} exact steps for their pairs alone, and the sampled shares would not be "
            "reliable. Choose a smaller set with species= (--species)."
        )

    solution = angles.equilibrium(A, np.ones(n) if r is None else r)
    streams = np.random.default_rng(seed).spawn(3)
    whole = positive = Share.exactly(0)
    with progress("Feasibility domain", 3) as advance:
        if solution is not None:
            whole = shares.omega(A, rtol, streams[0])
            advance(1)
            positive = shares.positive_share(A, whole, rtol, streams[1])
            advance(1)
        all_pairs = positive if n == 2 else shares.pairs_share(A, rtol, streams[2])

    undefined = np.full(n, np.nan)
    centroid = undefined if solution is None else angles.centroid(A)
    table = pd.DataFrame({"species": chosen.species, "centroid": centroid})
    feasible, centroid_angle = None, math.nan
    if r is not None:
        feasible, x, distances = False, undefined, (undefined, undefined)
        if solution is not None:
            x, signs = solution
            feasible, centroid_angle = bool((signs > 0).all()), angles.angle(r, centroid)
            distances = angles.exclusion_distances(A, r, signs)
        table = table.assign(
            growth=r, equilibrium=x, distance=distances[0], face_distance=distances[1]
        )

    pairs = pairwise_differences(chosen)
    cautions = _cautions(chosen, solution is None, pairs) + _imprecise(
        {"Ω": whole, "The share among positive r": positive, "The pairs' share": all_pairs}, rtol
    )
    if math.isnan(positive.log) and not math.isnan(whole.log):
        cautions.append(
            "No sampled point had every growth rate positive, so the share among positive r is "
            "unknown. It is not 0, and it is less than 2ⁿΩ."
        )
    return FeasibilityDomain(
        omega=whole.value,
        omega_error=whole.error,
        log10_omega=whole.log / math.log(10),
        positive_share=positive.value,
        positive_share_error=positive.error,
        pairs_share=all_pairs.value,
        pairs_share_error=all_pairs.error,
        singular=solution is None,
        feasible=feasible,
        centroid_angle=centroid_angle,
        species=table,
        pairs=pairs,
        matrix=pd.DataFrame(A, index=chosen.species, columns=chosen.species),
        settings={"rtol": rtol, "seed": seed if n > shares.CLOSED_FORM else None} | chosen.settings,
        inputs=chosen.inputs,
        notes=chosen.notes,
        cautions=chosen.cautions + tuple(cautions),
    )
