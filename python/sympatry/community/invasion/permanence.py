"""Whether x' = x∘(r − A·x) is permanent: proved, disproved or undecided.

Permanent means that every community that starts with all species ends up, and stays, between
bounds above 0 and below infinity that do not depend on the start.
"""

import itertools
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry._wording import some
from sympatry.community.domain import exact
from sympatry.community.kernel import System, invasion_signs, list_subsets
from sympatry.community.species_set import SpeciesSet

Masks = NDArray[np.uint64]


def _total_is_bounded(A: Floats, r: Floats) -> bool:
    """Whether some weighted total abundance falls when it is large, as in a food web.

    It does if weights c > 0 make every interaction a net loss, c[i]·A[i,j] + c[j]·A[j,i] ≥ 0, and
    each species either limits itself or, like a predator, declines when alone.
    """
    own = A.diagonal()
    if not ((own > 0) | ((own == 0) & (r < 0))).all():
        return False
    pairs = itertools.combinations(range(len(A)), 2)
    losses = ((i, Fraction(A[i, j]), j, Fraction(A[j, i])) for i, j in pairs)
    return exact.tightest_ratios(len(A), losses, strict=False) is not None


def _runaway_set(A: Floats, threads: int | None) -> int:
    """The mask of a set with abundances x > 0 at which no member is checked, A·x ≤ 0; or 0.

    Without one, growth is bounded whatever r is (the B-matrices of Hofbauer & Sigmund 1998). A
    minimal such set either has A⁻¹ ≤ 0, so that it is feasible at r = −1, or has a positive null
    vector, which is an equilibrium of its other members when the last is held at 1.
    """
    if (unlimited := np.flatnonzero(A.diagonal() <= 0)).size:
        return 1 << int(unlimited[0])
    for k in range(1, len(A)):
        block = np.ascontiguousarray(A[: k + 1, : k + 1])
        held = System(block, -block[:, k])
        for masks in list_subsets(System(block[:k, :k].copy(), -block[:k, k]), "feasible", threads):
            if (unchecked := masks[invasion_signs(held, masks)[:, k] >= 0]).size:
                return int(unchecked[0]) | 1 << k
    for masks in list_subsets(System(A, -np.ones(len(A))), "feasible", threads):
        if masks.size:
            return int(masks[0])
    return 0


def _disproof(chosen: SpeciesSet, r: Floats, masks: Masks, closed: Flags, stable: Flags) -> str:
    """Why the set cannot be permanent, or "". None of these needs the graph or bounded growth."""
    full = 2 ** len(r) - 1
    if (traps := masks[closed & (masks != full)]).size:
        if traps[-1] == 0:
            return "No species can grow when all are rare."
        if (ends := traps[np.isin(traps, masks[stable])]).size:
            sets = some([chosen.braced(int(mask)) for mask in ends[::-1]], 3)
            return (
                "A community that starts with all species can end at a stable equilibrium where "
                f"every absent species declines when rare: {sets}."
            )
        return (
            f"Every absent species declines when rare in {chosen.braced(int(traps[-1]))}. That "
            "equilibrium is not stable, but some starts pass as near to it as one likes, and "
            "permanence does not allow that."
        )
    sign, x = exact.solve(chosen.A, r)
    if sign == 0:
        return (
            "The matrix is singular, so the full set has either no equilibrium or a continuum of "
            "them. Permanence needs exactly one."
        )
    if lost := chosen.names([value <= 0 for value in x]):
        return (
            "Permanence needs an equilibrium with every species present, and there is none: "
            f"A⁻¹r is 0 or less for species {some(lost)}."
        )
    if sign < 0:
        return (
            "The equilibrium with every species present has det A < 0. It is unstable in a way "
            "that permanence does not allow."
        )
    return ""


def _zero_rate(chosen: SpeciesSet, r: Floats, masks: Masks, neutral: Masks) -> str:
    """The first invasion rate of 0, in words, or "".

    This also covers each singular subset with a continuum of equilibria, though it is not a node:
    the continuum ends at a smaller equilibrium, where the species that has vanished has rate 0.
    """
    if not neutral.any():
        return ""
    node = int(np.flatnonzero(neutral)[0])
    mask, invader = int(masks[node]), int(neutral[node]).bit_length() - 1
    joint = mask | 1 << invader
    members = [i for i in range(len(r)) if joint >> i & 1]
    singular = exact.solve(chosen.A[members][:, members], r[members])[0] == 0
    continuum = f" ({chosen.braced(joint)} has a continuum of equilibria)" if singular else ""
    return (
        f"The invasion rate of species {chosen.species[invader]} in {chosen.braced(mask)} is "
        f"exactly 0{continuum}, and the theorem needs every rate to have a sign."
    )


def _unbounded(chosen: SpeciesSet, r: Floats, threads: int | None) -> str:
    """Why growth cannot be shown to be bounded, or ""."""
    if _total_is_bounded(chosen.A, r) or not (runaway := _runaway_set(chosen.A, threads)):
        return ""
    if runaway.bit_count() == 1:
        cause = f"there is no self-limitation in {some(chosen.names(chosen.A.diagonal() <= 0))}"
    else:
        cause = f"facilitation matches or outweighs self-limitation in {chosen.braced(runaway)}"
    return f"The theorem needs bounded growth, which is not assured: {cause}."


def verdict(
    chosen: SpeciesSet,
    masks: Masks,
    invaders: Masks,
    neutral: Masks,
    stable: Flags,
    *,
    cyclic: bool,
    threads: int | None,
) -> tuple[str, str]:
    """The verdict and its reason, from each node's species, invaders and species with rate 0."""
    r = chosen.system.r
    if reason := _disproof(chosen, r, masks, (invaders | neutral) == 0, stable):
        return "not permanent", reason
    cycle = (
        "The graph has a cycle, and the signs of invasion rates cannot tell whether it attracts."
    )
    obstacles = [
        cycle if cyclic else "",
        _zero_rate(chosen, r, masks, neutral),
        _unbounded(chosen, r, threads),
    ]
    if any(obstacles):
        return "undecided", " ".join(filter(None, obstacles))
    return "permanent", (
        "Growth is bounded, the graph has no cycle, and every community that lacks a species can "
        "be invaded."
    )
