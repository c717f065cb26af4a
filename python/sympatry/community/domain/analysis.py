"""The feasibility domain of a set of species: the growth rates at which all have an equilibrium."""

import math
from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import pandas as pd

from sympatry._checks import Floats, chosen_seed, real_number
from sympatry._wording import counted, some
from sympatry.community.domain import angles, shares
from sympatry.community.domain.batches import SubsetBatch
from sympatry.community.domain.pairwise import pairwise_differences
from sympatry.community.domain.result import FeasibilityDomain
from sympatry.community.domain.sampling import Share
from sympatry.community.species_set import SpeciesSet, choose
from sympatry.errors import InputError
from sympatry.runs.progress import progress
from sympatry.study.parameters import Given, Vector

MOST_SPECIES = 100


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
            f"No self-limitation (α on itself is 0 or less) in species {some(unlimited)}. A "
            "feasible equilibrium need not be stable, and here it may well not be."
        )
    if chosen.r is not None and not chosen.r.any():
        cautions.append("Every growth rate is 0, so r has no direction and no angle is defined.")
    measured = pairs[pairs["unmeasured"] == ""] if "unmeasured" in pairs else pairs
    differences = measured.filter(["niche_difference", "fitness_ratio"])
    if undefined := int(differences.isna().any(axis=1).sum()):
        cautions.append(
            f"The niche difference or fitness ratio is undefined for {undefined} of "
            f"{counted(len(pairs), 'pair')}, since both assume competition. The table of pairs "
            "gives each reason."
        )
    return cautions


def _imprecise(whole: Share, positive: Share, pairs: Share, rtol: float) -> list[str]:
    cautions = []
    if math.isnan(positive.log) and not math.isnan(whole.log):
        cautions.append(
            "No sampled point had every growth rate positive, so the share among positive r is "
            "unknown. It is not 0, and it is less than 2ⁿΩ."
        )
    measured = {"Ω": whole, "The share among positive r": positive, "The pairs' share": pairs}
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
    A: Given,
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
            competition. An array, a labelled DataFrame or the path of a table. Or `Parameters`, a
            fit or its folder, whose draws give probabilities.
        r: Growth rates: an array, a labelled Series or a path. Without them, only what depends on
            A alone is computed.
        species: The names (indices, for arrays) of the species to analyse, at most 100. By
            default, all.
        rtol: The relative standard error at which sampling stops.
        seed: The seed for sampling. By default a new one, which is recorded.
        negate: Reverse the sign of A, for tables in which negative is competition.
        columns: For files, the header of the column that has each role.

    Returns:
        Ω, the species' distances to exclusion, and each pair's niche and fitness differences.

    Raises:
        InputError: The input is not valid, or has too many species.

    Examples:
        >>> from sympatry import feasibility_domain
        >>> found = feasibility_domain([[1, 0.5], [0.5, 1]], [1, 1])
        >>> found.feasible, round(found.omega, 4)
        (True, 0.1024)
    """
    rtol, seed = real_number(rtol, "rtol", above=0, below=1), chosen_seed(seed)
    chosen = choose(A, r, species, columns, negate=negate)
    n = len(chosen.species)
    if n > MOST_SPECIES:
        raise InputError(
            f"The feasibility domain is limited to {MOST_SPECIES} species. These {n:,} would take "
            f"{n**3:,} exact steps for their pairs alone, and the sampled shares would not be "
            "reliable. Choose a smaller set with species= (--species), or take every pair or "
            "triplet with --size."
        )
    solution = angles.equilibrium(chosen.A, np.ones(n) if chosen.r is None else chosen.r)
    singular = solution is None
    whole, positive, all_pairs = _shares(chosen.A, rtol, seed, singular=singular)
    table, feasible, centroid_angle = _position(chosen, solution)
    pairs, p_feasible = pairwise_differences(chosen), _chance_feasible(chosen)
    cautions = _cautions(chosen, singular, pairs) + _imprecise(whole, positive, all_pairs, rtol)
    return FeasibilityDomain(
        omega=whole.value,
        omega_error=whole.error,
        log10_omega=whole.log / math.log(10),
        positive_share=positive.value,
        positive_share_error=positive.error,
        pairs_share=all_pairs.value,
        pairs_share_error=all_pairs.error,
        singular=singular,
        feasible=feasible if p_feasible is None else p_feasible > 0.5,
        centroid_angle=centroid_angle,
        species=table,
        pairs=pairs,
        matrix=pd.DataFrame(chosen.A, index=chosen.species, columns=chosen.species),
        p_feasible=p_feasible,
        settings={"rtol": rtol, "seed": seed if n > shares.CLOSED_FORM else None} | chosen.settings,
        inputs=chosen.inputs,
        notes=chosen.notes,
        cautions=chosen.cautions + tuple(cautions),
    )


def _shares(A: Floats, rtol: float, seed: int, *, singular: bool) -> tuple[Share, Share, Share]:
    """Ω, the share among positive r, and the share in which every pair is feasible."""
    streams = np.random.default_rng(seed).spawn(3)
    whole = positive = Share.exactly(0)
    with progress("Feasibility domain", 3) as advance:
        if not singular:
            whole = shares.omega(A, rtol, streams[0])
            advance(1)
            positive = shares.positive_share(A, whole, rtol, streams[1])
            advance(1)
        return whole, positive, positive if len(A) == 2 else shares.pairs_share(A, rtol, streams[2])


def _position(
    chosen: SpeciesSet, solution: tuple[Floats, Floats] | None
) -> tuple[pd.DataFrame, bool | None, float]:
    """The table of species, whether r is in the domain, and its angle from the centroid."""
    A, r, undefined = chosen.A, chosen.r, np.full(len(chosen.species), np.nan)
    centroid = undefined if solution is None else angles.centroid(A)
    table = pd.DataFrame({"species": chosen.species, "centroid": centroid})
    if r is None:
        return table, None, math.nan
    x, signs = solution or (undefined, undefined)
    distances = angles.exclusion_distances(A, r, signs) if solution else (undefined, undefined)
    return (
        table.assign(growth=r, equilibrium=x, distance=distances[0], face_distance=distances[1]),
        bool((signs > 0).all()),
        angles.angle(r, centroid) if solution else math.nan,
    )


def _chance_feasible(chosen: SpeciesSet) -> float | None:
    if not (chosen.draws and chosen.has_growth):
        return None
    everyone = np.arange(len(chosen.species))[None]
    return float(np.mean([SubsetBatch(draw, everyone).verdicts()[1] for draw in chosen.draws]))
