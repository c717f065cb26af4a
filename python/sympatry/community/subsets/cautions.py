"""What to be careful of in a census."""

from collections.abc import Iterator, Sequence

from sympatry._wording import counted, some
from sympatry.community.kernel import SubsetCounts
from sympatry.community.species_set import SpeciesSet
from sympatry.community.subsets.scope import Scope
from sympatry.results.cautions import grave

_REMEDY = "Give --tolerance 1e-12 (tolerance= in Python)"


def _about_rounding(chosen: SpeciesSet, found: SubsetCounts) -> Iterator[str]:
    if not found.checked:
        yield (
            "The checkpoint is from a release that did not look for fragile subsets, nor count "
            "those both saturated and stable. Run without it to learn of either."
        )
        return
    if found.n_fragile:
        text = (
            "Fragile subsets, which are feasible only if the last digits of A and r are exact: "
            f"{found.n_fragile:,} of the {found.n_feasible:,} feasible."
        )
        if found.fragile_largest:
            left = f"the largest community has {found.firm_largest} species"
            text += f" Without them {left if found.firm_largest else 'there is no community'}."
        if found.fragile_roles:
            names = chosen.names(found.fragile_roles >> i & 1 for i in range(len(chosen.species)))
            text += f" Being in a pair or a larger community rests on them for {some(names)}."
        text += (
            " Ties cause this, and so does a matrix built from fewer resources or traits than "
            f"species. {_REMEDY} to leave them out."
        )
        yield grave(text) if found.fragile_largest or found.fragile_roles else text
    if found.n_fragile_saturated:
        yield (
            f"The count of saturated subsets rests on the last digits of A and r for "
            f"{counted(found.n_fragile_saturated, 'subset')}, where an invasion rate or an "
            f"abundance is 0 within rounding. {_REMEDY} to take those as 0."
        )


def about_unlimited(chosen: SpeciesSet) -> Iterator[str]:
    """A caution that names the species without self-limitation."""
    unlimited = [own <= 0 for own in chosen.A.diagonal().tolist()]
    if any(unlimited):
        yield (
            f"Species that do not limit themselves (A[i, i] ≤ 0): {sum(unlimited)} of "
            f"{len(unlimited)} ({some(chosen.names(unlimited))}). They can grow without bound, "
            "and can leave no subset safe from invasion. Check that positive entries of A mean "
            "competition, or judge the others with --species."
        )


def cautions(
    chosen: SpeciesSet, scope: Scope, found: SubsetCounts, draws: Sequence[SubsetCounts]
) -> Iterator[str]:
    """The cautions on what was found in the chosen system and in its draws, gravest first."""
    yield from _about_rounding(chosen, found)
    yield from chosen.cautions
    if fragile := sum(each.n_fragile > 0 for each in draws):
        yield (
            f"In {fragile:,} of {counted(len(draws), 'draw')} some subsets are feasible only if "
            f"the last digits of A and r are exact. {_REMEDY} to leave them out."
        )
    if singular := scope.n_subsets - found.n_solvable:
        within, cause = "", "Zeros in the matrix, or identical species, cause this."
        if scope.tolerance:
            within = " within the tolerance"
            cause = "Zeros, identical species, or fewer resources than species cause this."
        yield (
            f"Singular subsets{within}, which have no single equilibrium and count as not "
            f"feasible: {singular:,} of {scope.n_subsets:,}. {cause}"
        )
    yield from about_unlimited(chosen)
    if found.n_borderline:
        yield (
            f"Feasible subsets too near the edge of stability to tell: {found.n_borderline:,}. "
            "They are not counted as stable."
        )
