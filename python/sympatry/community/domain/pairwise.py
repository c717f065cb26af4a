"""Niche and fitness differences of each pair of species."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from sympatry._checks import Flags, Floats
from sympatry.community.domain import exact
from sympatry.community.kernel import System
from sympatry.community.species_set import SpeciesSet
from sympatry.results import intervals
from sympatry.study.cautions import named_gaps

_COLUMNS = {
    "niche_difference": "float64",
    "fitness_ratio": "float64",
    "feasible": "bool",
    "outcome": "str",
    "reason": "str",
}
_NEED_GROWTH = ["fitness_ratio", "feasible", "outcome"]
UNKNOWN = "unknown"


def _root(square: Fraction) -> float:
    return exact.rounded(exact.root(square))


def _fates(first: Any, second: Any, determinant: Any) -> dict[str, Any]:
    """Whether each fate is that of two species that can each live alone. None is if a rate is 0.

    `first` and `second` are their invasion rates: exact numbers, or arrays over draws and pairs.
    """
    # Mutual invasion with det ≤ 0 needs mutual facilitation that outweighs self-limitation.
    return {
        "coexistence": (first > 0) & (second > 0) & (determinant > 0),
        "first wins": (first > 0) & (second < 0),
        "second wins": (first < 0) & (second > 0),
        "priority effect": (first < 0) & (second < 0),
        "unbounded growth": (first > 0) & (second > 0) & (determinant <= 0),
    }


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
        held = (name for name, holds in _fates(*invades, determinant).items() if holds)
        row["outcome"] = "undefined" if unlimited or declining else next(held, "borderline")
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
    if chosen.draws and chosen.has_growth:
        table = _with_chances(table, chosen.draws)
    return table if chosen.unmeasured is None else _with_gaps(table, chosen, chosen.unmeasured)


def _with_chances(table: pd.DataFrame, draws: Sequence[System]) -> pd.DataFrame:
    """The table with the share of draws that give each outcome, and the most probable of those."""
    i, j = np.triu_indices(len(draws[0].r), 1)
    A, r = np.array([draw.A for draw in draws]), np.array([draw.r for draw in draws])
    # Each one's invasion rate where the other lives alone, times the other's α on itself.
    first = r[:, i] * A[:, j, j] - A[:, i, j] * r[:, j]
    second = r[:, j] * A[:, i, i] - A[:, j, i] * r[:, i]
    determinant = A[:, i, i] * A[:, j, j] - A[:, i, j] * A[:, j, i]
    lives_alone = (A.diagonal(axis1=1, axis2=2) > 0) & (r > 0)
    conditions = _fates(first, second, determinant)
    defined = lives_alone[:, i] & lives_alone[:, j]
    held = {name: condition & defined for name, condition in conditions.items()}
    held["undefined"] = ~np.any(list(held.values()), axis=0)
    if not held["unbounded growth"].any():
        del held["unbounded growth"]
    shares = pd.DataFrame({name: intervals.average(flags) for name, flags in held.items()})
    feasible = intervals.average((first * determinant > 0) & (second * determinant > 0))
    return table.assign(
        feasible=feasible > 0.5,
        outcome=shares.idxmax(axis=1).astype("str"),
        probability=shares.max(axis=1),
        **{f"p_{name.replace(' ', '_')}": shares[name] for name in held},
    )


def _with_gaps(table: pd.DataFrame, chosen: SpeciesSet, unmeasured: Flags) -> pd.DataFrame:
    """The table with each pair's unmeasured α named, and its outcome unknown if it has any.

    Numbers are kept where the fit predicted those α, and not where they are simply missing.
    """
    missing = unmeasured & (chosen.A == 0)
    named, blank = [], []
    for pair in itertools.combinations(range(len(chosen.species)), 2):
        cells = np.ix_(pair, pair)
        named.append("; ".join(named_gaps(unmeasured[cells], [chosen.species[i] for i in pair])))
        blank.append(missing[cells].any())
    table = table.assign(unmeasured=pd.Series(named, dtype="str"))
    table.loc[blank, table.select_dtypes(float).columns] = np.nan
    table.loc[blank, "reason"] = "an α was never measured"
    if "outcome" in table:
        table.loc[table["unmeasured"] != "", "outcome"] = UNKNOWN
    if "probability" in table:
        table.loc[table["unmeasured"] != "", "probability"] = np.nan
    return table
