"""Niche and fitness differences of each pair of species."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import pandas as pd

from sympatry._checks import Floats
from sympatry.community.domain import exact
from sympatry.community.kernel import System
from sympatry.community.species_set import SpeciesSet

_COLUMNS = {
    "niche_difference": "float64",
    "fitness_ratio": "float64",
    "feasible": "bool",
    "outcome": "str",
    "reason": "str",
}
_NEED_GROWTH = ["fitness_ratio", "feasible", "outcome"]
_DRAWN = ("coexistence", "first wins", "second wins", "priority effect", "unbounded growth")
_LIKELY = 0.9


def _root(square: Fraction) -> float:
    return exact.rounded(exact.root(square))


def _outcome(invades: tuple[Fraction, Fraction], determinant: Fraction) -> str:
    """The fate of two species that can each live alone, from their invasion rates."""
    first, second = invades
    if first == 0 or second == 0:
        return "borderline"
    if first > 0 and second > 0:
        # Mutual invasion with det ≤ 0 needs mutual facilitation that outweighs self-limitation.
        return "coexistence" if determinant > 0 else "unbounded growth"
    if first < 0 and second < 0:
        return "priority effect"
    return "first wins" if first > 0 else "second wins"


def _pair(A: Floats, r: Floats | None, names: tuple[object, object]) -> dict[str, object]:
    """One row of the table, from a 2 × 2 matrix."""
    (a, b), (c, d) = exact.rational(A)
    both = ((0, 1), (1, 0))
    unlimited = [f"{names[i]} does not limit itself" for i in (0, 1) if A[i, i] <= 0]
    facilitated = [f"{names[j]} facilitates {names[i]}" for i, j in both if A[i, j] < 0]
    reasons = unlimited + facilitated
    row: dict[str, object] = {
        "niche_difference": math.nan if reasons else 1 - _root(b * c / (a * d))
    }
    if r is not None:
        p, q = map(Fraction, r.tolist())
        declining = [f"{names[i]} cannot grow alone" for i in (0, 1) if r[i] <= 0]
        reasons += declining
        reasons += [f"{names[j]} has no effect on {names[i]}" for i, j in both if A[i, j] == 0]
        determinant = a * d - b * c
        invades = (p * d - b * q, q * a - c * p)
        row["fitness_ratio"] = math.nan if reasons else _root(p * p * d * c / (q * q * a * b))
        row["feasible"] = all(rate * determinant > 0 for rate in invades)
        row["outcome"] = "undefined" if unlimited or declining else _outcome(invades, determinant)
    return row | {"reason": "; ".join(reasons)}


def pairwise_differences(chosen: SpeciesSet) -> pd.DataFrame:
    """A row for each pair (Chesson 2013; Godoy & Levine 2014), with why any value is undefined.

    With i first and j second, the niche overlap is ρ = √(αij·αji / (αii·αjj)) and the fitness ratio
    is κi/κj = (ri/rj)·√(αjj·αji / (αii·αij)). The pair coexists when ρ < κi/κj < 1/ρ. That holds
    only for competitors: two negative α give a real ρ too, but one that predicts nothing.
    """
    rows = []
    for i, j in itertools.combinations(range(len(chosen.species)), 2):
        names = chosen.species[i], chosen.species[j]
        r = None if chosen.r is None else chosen.r[[i, j]]
        pair = _pair(chosen.A[[i, j]][:, [i, j]], r, names)
        rows.append({"first": names[0], "second": names[1]} | pair)
    kinds = {k: v for k, v in _COLUMNS.items() if chosen.r is not None or k not in _NEED_GROWTH}
    table = pd.DataFrame(rows, columns=["first", "second", *kinds]).astype(kinds)
    return _with_chances(table, chosen.draws) if chosen.draws and chosen.has_growth else table


def _with_chances(table: pd.DataFrame, draws: Sequence[System]) -> pd.DataFrame:
    """The table with the share of draws that give each outcome, and no outcome that is in doubt."""
    i, j = np.triu_indices(len(draws[0].r), 1)
    counts = np.zeros((len(_DRAWN), len(i)))
    for draw in draws:
        A, r = draw.A, draw.r
        first, second = r[i] * A[j, j] - A[i, j] * r[j], r[j] * A[i, i] - A[j, i] * r[i]
        limited = (A.diagonal() > 0) & (r > 0)
        bounded = A[i, i] * A[j, j] > A[i, j] * A[j, i]
        counts += (limited[i] & limited[j]) & np.array(
            [
                (first > 0) & (second > 0) & bounded,
                (first > 0) & (second < 0),
                (first < 0) & (second > 0),
                (first < 0) & (second < 0),
                (first > 0) & (second > 0) & ~bounded,
            ]
        )
    shares = dict(zip(_DRAWN, counts / len(draws), strict=True))
    shares["undefined"] = 1 - counts.sum(axis=0) / len(draws)
    if not shares["unbounded growth"].any():
        del shares["unbounded growth"]
    outcome = np.select([share >= _LIKELY for share in shares.values()], list(shares), "uncertain")
    columns = {f"p_{name.replace(' ', '_')}": share for name, share in shares.items()}
    return table.assign(outcome=outcome, **columns)
